"""A scenario from a center's own history."""

from .fitter import fit
from .laws import FittedLaw
from .result import Fit

__all__ = ["Fit", "FittedLaw", "fit"]
