"""Multi-skill staffing and scheduling."""

PLUGINS: list[object] = []
