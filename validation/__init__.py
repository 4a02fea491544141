"""Is it true: analytic models, and their comparison with simulation."""

from .assumptions import Assumption, NotApplicable
from .comparison import Comparison, compare
from .contract import analytic_model, predict
from .daily import daily_results
from .erlang_formulas import ErlangQueue, erlang_b, erlang_c
from .policy_check import check_policy
from .sizing import agents_needed, erlang, rate_carried, with_shrinkage
from .verdicts import Validation, validate

__all__ = [
    "Assumption",
    "Comparison",
    "ErlangQueue",
    "NotApplicable",
    "Validation",
    "agents_needed",
    "analytic_model",
    "check_policy",
    "compare",
    "daily_results",
    "erlang",
    "erlang_b",
    "erlang_c",
    "predict",
    "rate_carried",
    "validate",
    "with_shrinkage",
]
