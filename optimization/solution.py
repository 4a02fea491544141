"""The result of every solve on plain numbers."""

import math
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, TypeVar

from .budget import relative_gap

Plan = TypeVar("Plan")
Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True)
class Solution(Generic[Plan]):
    """A plan and how good it is known to be.

    `optimal` is proved, to the gap reported. `feasible` is a plan without that proof. `infeasible`
    is proved too, and `message` gives the cause. `unknown` has neither a plan nor a proof.
    """

    status: Status
    plan: Plan | None = None
    objective: float | None = None
    bound: float | None = None
    message: str = ""
    heuristic: bool = False
    effort: dict[str, Any] = field(default_factory=dict)
    """Counts such as nodes, cuts and rounds. Never timings, which would differ from run to run."""

    @classmethod
    def bounded(
        cls, plan: Plan | None, objective: float, bound: float, tolerance: float = 1e-9, **more: Any
    ) -> "Solution[Plan]":
        """The best plan of a minimizing search, whose status follows from its lower bound."""
        known = bound if math.isfinite(bound) else None
        if plan is None:
            return cls("infeasible" if bound == math.inf else "unknown", bound=known, **more)
        bound = min(bound, objective)
        status: Status = "optimal" if relative_gap(objective, bound) <= tolerance else "feasible"
        return cls(status, plan, objective, bound if math.isfinite(bound) else None, **more)

    @property
    def gap(self) -> float | None:
        """The relative distance to the bound; None if there is no bound."""
        if self.objective is None or self.bound is None:
            return 0.0 if self.status == "optimal" else None
        return relative_gap(self.objective, self.bound)
