"""Project tasks for skilled agents."""

PLUGINS: list[object] = []
