"""What happens: the two engines, replications and metrics with intervals."""

from .days import draw_days
from .estimates import Estimate, Sample
from .results import Simulation
from .simulation import SlowEngineWarning, simulate

__all__ = ["Estimate", "Sample", "Simulation", "SlowEngineWarning", "draw_days", "simulate"]
