"""Cross-trained agents under threshold policies: the rules, their models and the search."""

from ...validation.models.busy_periods import approximate_figures, busy_period
from ...validation.models.cross_trained import CrossTrained, QueueFigures, Unstable
from ...validation.models.cross_trained_chain import (
    cross_trained_chain,
    exact_figures,
    high_pool_demand,
)
from .methods import tune_thresholds
from .rules import cycle_stealing, preemptive_threshold, prioritized_cycle_stealing, separate
from .search import Choice, QuadraticCost, search_thresholds

PLUGINS = [
    preemptive_threshold,
    prioritized_cycle_stealing,
    cycle_stealing,
    separate,
    busy_period,
    cross_trained_chain,
    tune_thresholds,
]

__all__ = [
    "Choice",
    "CrossTrained",
    "QuadraticCost",
    "QueueFigures",
    "Unstable",
    "approximate_figures",
    "exact_figures",
    "high_pool_demand",
    "search_thresholds",
]
