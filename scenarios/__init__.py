"""What is studied: the scenario model, its files and the bundled examples."""

from typing import TYPE_CHECKING, Any

from .distributions import Distribution
from .errors import InputError
from .files import bundled_scenarios, load_scenario, save_scenario
from .model import Scenario

if TYPE_CHECKING:
    from .fitting import fit

__all__ = [
    "Distribution",
    "InputError",
    "Scenario",
    "bundled_scenarios",
    "fit",
    "load_scenario",
    "save_scenario",
]


def __getattr__(name: str) -> Any:
    if name == "fit":  # it brings in pandas, which a simulation has no need of
        from .fitting import fit

        return fit
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
