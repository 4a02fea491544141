"""Staffing and shifts when the arrival rate is uncertain."""

PLUGINS: list[object] = []
