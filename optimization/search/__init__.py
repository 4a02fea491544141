"""Searches with the simulator in the loop."""

PLUGINS: list[object] = []
