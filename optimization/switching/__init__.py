"""Switching between a front room and a back room."""

PLUGINS: list[object] = []
