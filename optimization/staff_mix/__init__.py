"""The cheapest mix of specialists and cross-trained workers."""

PLUGINS: list[object] = []
