"""Cross-trained agents under threshold policies."""

PLUGINS: list[object] = []
