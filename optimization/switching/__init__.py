"""When cross-trained agents should move between a front room and a back room."""

from ...validation.models.two_rooms import Performance, TwoRooms, two_rooms
from .instances import random_facilities
from .methods import switching, switching_heuristic, switching_milp, switching_search
from .milp import milp_switching
from .problem import Limits, SwitchingPlan
from .search import Strategy
from .solve import best_switching, heuristic_switching

PLUGINS = [two_rooms, switching, switching_search, switching_heuristic, switching_milp]

__all__ = [
    "Limits",
    "Performance",
    "Strategy",
    "SwitchingPlan",
    "TwoRooms",
    "best_switching",
    "heuristic_switching",
    "milp_switching",
    "random_facilities",
]
