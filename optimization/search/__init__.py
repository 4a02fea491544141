"""Searches with the simulator in the loop."""

from .roster_search import roster_search
from .tuning import tune_policy

PLUGINS = [roster_search, tune_policy]

__all__ = ["roster_search", "tune_policy"]
