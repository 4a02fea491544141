"""Calls and agents."""

import math
from typing import Any

from ...policies import View


class Call:
    """One attempt of one caller."""

    # Most calls keep most of these, so they are set only when they change.
    attempt = retries = is_retry = preemptions = period = _queue = 0
    start = math.nan
    wait = 0.0
    pool = agent = -1
    _is_waiting = _may_abandon = False
    _work: float
    _remaining: float
    _queued_at: float

    def __init__(self, caller: int, call_class: int, key: int, arrival: float) -> None:
        self.id, self.call_class, self._key, self.arrival = caller, call_class, key, arrival

    def __repr__(self) -> str:
        return f"Call(id={self.id}, call_class={self.call_class}, arrival={self.arrival:g})"


def order_of_arrival(call: Call) -> tuple[float, int]:
    """A sort key, with ties by caller."""
    return call.arrival, call.id


class Agent:
    """One agent, on duty or not."""

    def __init__(self, number: int, pool: int, name: str, view: View) -> None:
        self.id, self.pool, self.name, self._view = number, pool, name, view
        self.call: Call | None = None
        self.is_idle = self.is_busy = self.is_on_duty = False
        self.last_class: int | None = None
        self.since = self.worked = self._finish = 0.0
        self.answered = 0
        self._timer: Any = None

    def __repr__(self) -> str:
        return f"Agent({self.name})"

    @property
    def elapsed(self) -> float:
        """The time spent on the current call and its wrap-up."""
        return self._view.now - self.since if self.is_busy else 0.0

    @property
    def workload(self) -> float:
        """All the time spent on calls so far, the current one included."""
        return self.worked + self.elapsed
