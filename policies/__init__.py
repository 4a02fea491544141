"""Who decides: the contracts that plugins meet, and the built-in policies."""

from .parameters import ByClass, ByPair, ByPool, ClassOrder, Foreseen, Memory, Number, Numbers
from .registry import installed_plugins
from .rules import (
    CLOSED,
    NEVER,
    OPEN,
    PolicyError,
    Rule,
    agent_choice_rule,
    allocation_rule,
    queue_rule,
    routing_rule,
    shift_rule,
    switching_rule,
    threshold_rule,
)
from .view import Center, Day, View

__all__ = [
    "CLOSED",
    "NEVER",
    "OPEN",
    "ByClass",
    "ByPair",
    "ByPool",
    "Center",
    "ClassOrder",
    "Day",
    "Foreseen",
    "Memory",
    "Number",
    "Numbers",
    "PolicyError",
    "Rule",
    "View",
    "agent_choice_rule",
    "allocation_rule",
    "installed_plugins",
    "queue_rule",
    "routing_rule",
    "shift_rule",
    "switching_rule",
    "threshold_rule",
]
