"""Staffing and shifts when the day's busyness is uncertain."""

from .adjustable import adjustable_roster
from .ambiguity import Ambiguity
from .daily_level import daily_level_roster, period_level_roster
from .demand import Demand, ErlangStandard, Outcomes, Standard
from .estimator import estimate_busyness
from .head_count import (
    SingleShift,
    best_single_shift,
    blending_gain,
    overflow_single_shift,
    score_single_shift,
    tune_shortfall_cost,
)
from .policies import ForeseenUpdate, MiddayUpdate, front_by_estimate, front_by_true_rate
from .pool_split import PoolSplit, best_pool_split
from .recourse import baseline_roster, recourse_roster, two_stage_roster
from .robust import Understaffing, robust_roster
from .scores import FormulaScore
from .shift_methods import daily_service, robust_shifts, shift_update
from .shift_set import ShiftPlan, ShiftSet, score_shifts
from .single_methods import single_shift, three_pools

PLUGINS = [
    single_shift,
    three_pools,
    shift_update,
    robust_shifts,
    daily_service,
    MiddayUpdate,
    ForeseenUpdate,
    front_by_estimate,
    front_by_true_rate,
]

__all__ = [
    "Ambiguity",
    "Demand",
    "ErlangStandard",
    "FormulaScore",
    "Outcomes",
    "PoolSplit",
    "ShiftPlan",
    "ShiftSet",
    "SingleShift",
    "Standard",
    "Understaffing",
    "adjustable_roster",
    "baseline_roster",
    "best_pool_split",
    "best_single_shift",
    "blending_gain",
    "daily_level_roster",
    "estimate_busyness",
    "overflow_single_shift",
    "period_level_roster",
    "recourse_roster",
    "robust_roster",
    "score_shifts",
    "score_single_shift",
    "tune_shortfall_cost",
    "two_stage_roster",
]
