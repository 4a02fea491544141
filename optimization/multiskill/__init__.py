"""Multi-skill staffing and scheduling in one stochastic program, after Bodur and Luedtke (2014)."""

from ...validation.models.fluid import multi_skill_fluid
from .bounds import IntegralityBounds, SamplingBounds, integrality_bounds, sampled_schedule
from .frontier import FrontierPoint, schedule_frontier
from .generator import chain_scenario
from .methods import multi_skill, multi_skill_frontier, multi_skill_two_step
from .problem import MultiSkill, Schedule
from .routing import lp_tracking, shadow_routing
from .solve import best_schedule, root_bound, two_step_schedule

PLUGINS = [
    multi_skill,
    multi_skill_frontier,
    multi_skill_two_step,
    multi_skill_fluid,
    shadow_routing,
    lp_tracking,
]

__all__ = [
    "FrontierPoint",
    "IntegralityBounds",
    "MultiSkill",
    "SamplingBounds",
    "Schedule",
    "best_schedule",
    "chain_scenario",
    "integrality_bounds",
    "root_bound",
    "sampled_schedule",
    "schedule_frontier",
    "two_step_schedule",
]
