"""What is studied: the scenario model, its files and the bundled examples."""

from .distributions import Distribution
from .errors import InputError
from .files import bundled_scenarios, load_scenario, save_scenario
from .model import Scenario

__all__ = [
    "Distribution",
    "InputError",
    "Scenario",
    "bundled_scenarios",
    "load_scenario",
    "save_scenario",
]
