"""How many specialists and cross-trained agents a front room and a back room need."""

from .methods import (
    cross_trained_only,
    specialists_only,
    staff_mix,
    staff_mix_benders,
    staff_mix_recipe,
)
from .mixes import Costs, Mix
from .solve import (
    benders_mix,
    cheapest_mix,
    cost_case,
    cross_trained_mix,
    recipe_mix,
    specialist_mix,
)

PLUGINS = [staff_mix, staff_mix_benders, staff_mix_recipe, cross_trained_only, specialists_only]

__all__ = [
    "Costs",
    "Mix",
    "benders_mix",
    "cheapest_mix",
    "cost_case",
    "cross_trained_mix",
    "recipe_mix",
    "specialist_mix",
]
