"""Jobs on one facility over a long horizon."""

PLUGINS: list[object] = []
