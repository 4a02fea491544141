"""Routing by optimization, call by call."""

PLUGINS: list[object] = []
