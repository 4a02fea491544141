"""What happens: the two engines, replications and metrics with intervals."""

from .days import draw_days
from .estimates import Estimate, Sample
from .results import Simulation
from .simulation import SlowEngineWarning, simulate
from .steady_state import batch_means, find_warmup

__all__ = [
    "Estimate",
    "Sample",
    "Simulation",
    "SlowEngineWarning",
    "batch_means",
    "draw_days",
    "find_warmup",
    "simulate",
]
