"""SimPy's event calendar, with events at exact times and in a stated order."""

from collections.abc import Callable
from heapq import heappush
from typing import Any

import simpy

# The order of events at one instant. Agents and returning callers add their number to the rank.
TICK, AGENT_DUE, DECISION, DEADLINE, DECISION_AFTER_LOSS, RETURN = (
    0,
    1,
    *(2**k for k in range(40, 44)),
)
ARRIVAL = 2**62


class Due(simpy.Event):
    """An event that is certain to happen, at a time and with a rank among simultaneous ones.

    A `Timeout` takes a delay, and now + (time - now) is not always the time. Like `Timeout`, this
    sets the fields of a triggered event itself, because it is made for every event of a run.
    """

    def __init__(
        self, env: Any, time: float, rank: int, callback: Callable[[Any], None], value: Any = None
    ) -> None:
        self.env, self.callbacks, self._value, self._ok = env, [callback], value, True
        heappush(env._queue, (time, rank, next(env._eid), self))
