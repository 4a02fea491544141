"""Is it true: analytic models, and their comparison with simulation."""

from .assumptions import Assumption, NotApplicable
from .contract import analytic_model, predict
from .erlang_formulas import ErlangQueue, erlang_b, erlang_c
from .sizing import agents_needed, erlang, rate_carried, with_shrinkage
from .verdicts import Validation, validate

__all__ = [
    "Assumption",
    "ErlangQueue",
    "NotApplicable",
    "Validation",
    "agents_needed",
    "analytic_model",
    "erlang",
    "erlang_b",
    "erlang_c",
    "predict",
    "rate_carried",
    "validate",
    "with_shrinkage",
]
