"""The events of the SimPy engine. `docs/mechanics.md` gives their order at one instant."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from simpy.core import StopSimulation

from ...policies import View
from ...scenarios import limits
from ...scenarios.streams import branch, uniform
from ..briefing import Briefing
from ..days import CHANCE
from ..facility import Facility
from ..faults import ENDLESS_WAKING, OVERFULL, Runaway
from ..records import ABANDONED, ANSWERED, BLOCKED, FIRST_DIALED, LEFT_OVER, RECORD
from ..sampling import BALK, PATIENCE, WORK, WRAP_UP, draw
from ..structs import Struct
from ..tally import tally_calls
from ..workload import Workload
from . import calendar
from .calendar import Due
from .decisions import Decisions
from .floor import Floor
from .people import Call
from .returns import Returns

_RECORDS_BETWEEN_PAUSES = 1024


class SimPyEngine:
    """Runs replications of one facility, one after another."""

    view: View

    def __init__(
        self, facility: Facility, briefing: Briefing, workload: Workload, tally: Struct
    ) -> None:
        self._facility, self._briefing, self._workload = facility, briefing, workload
        self._scenario, self._tally = facility.scenario, tally
        self._classes = list(facility.scenario.classes.values())

    def run(self, keep: Callable[[Any], None] | None, pause: Callable[[float], None]) -> bool:
        """Run the workload's replication. Returns whether a call was ever held from an agent.

        `keep` gets the records in batches, and `pause` the time, often enough to stop the run.
        """
        facility, self._keep, self._pause = self._facility, keep, pause
        floor = self._floor = Floor(facility, self._tally, self._agent_due)
        self._env, self.view = floor.env, floor.view
        self.view._chance_key = branch(self._workload.key, CHANCE)
        decisions = self._decisions = Decisions(facility, self._briefing, floor)
        self._returns = Returns(facility, self._workload, floor, decisions, self._return)
        self._is_open = self._dial_due = self._decision_pending = False
        self._alarm_booked, self._last_wake, self._stalled_wakes = math.inf, -1.0, 0
        self._arrivals = enumerate(self._read_workload())
        self._book_arrival()
        Due(self._env, 0.0, calendar.TICK, self._tick, 0)
        self._env.run()
        self._wind_up()
        return decisions.refused

    def agent_totals(self, agent: int) -> tuple[float, int]:
        """An agent's workload and calls answered in the last replication."""
        found = next(member for pool in self._floor.staff for member in pool if member.id == agent)
        return found.worked, found.answered

    # Arrivals

    def _read_workload(self) -> Iterator[tuple[float, int, float, float, int]]:
        while True:
            count = self._workload.refill()
            yield from self._workload.block[:count].tolist()

    def _book_arrival(self) -> None:
        caller, (arrival, call_class, work, patience, key) = next(self._arrivals)
        if arrival < math.inf:
            call = Call(caller, call_class, key, arrival)
            call._work = work
            Due(self._env, arrival, calendar.ARRIVAL, self._arrival, (call, patience))

    def _arrival(self, event: Any) -> None:
        self._book_arrival()
        self._admit(*event._value)

    def _return(self, event: Any) -> None:
        call, laws, period = event._value, self._facility.laws, self.view.period
        self.view.now = call.arrival
        if call.id >= FIRST_DIALED and not call.attempt:
            self._returns.pending_dials[call.call_class] -= 1
        if self._is_open or not (call.is_retry or self._scenario.closing != "finish"):
            call._work = draw(laws, call.call_class, WORK, period, call._key)
            self._admit(call, draw(laws, call.call_class, PATIENCE, period, call._key))

    def _admit(self, call: Call, patience: float) -> None:
        floor, decisions = self._floor, self._decisions
        self.view.now = call.arrival
        call.period, call._remaining, call._queue = self.view.period, call._work, call.call_class
        floor.arrived[call.call_class] += 1
        if len(floor.records) >= _RECORDS_BETWEEN_PAUSES:
            self._flush()
        if floor.total_present >= self._facility.lines:
            self._returns.retry(call)
            floor.record(call, BLOCKED)
            return
        if decisions.has_pool_queues:
            call._queue = floor.classes + decisions.pool_for(call.call_class)
        floor.enter(call)
        decisions.dispatch()
        if call.agent < 0:
            self._settle(call, patience)
        elif dialer := self._classes[call.call_class].outbound:
            self._dial_due = dialer.per_agent is None
        if self._dial_due or self.view._alarm < math.inf:
            self._follow_up()

    def _settle(self, call: Call, patience: float) -> None:
        """A call that was not answered at once is blocked, balks or waits."""
        floor, balk = self._floor, self._classes[call.call_class].balk
        may_balk = balk and floor.waiting[call.call_class] > balk.queue
        if floor.total_waiting > self._facility.waiting_room:
            self._lose(call, BLOCKED)
            self._decisions.dispatch()
        elif balk and may_balk and uniform(call._key, BALK) < balk.probability:
            self._lose(call, ABANDONED)
            self._decisions.dispatch()
        elif floor.total_present > limits.CALLS_PRESENT:
            raise Runaway(OVERFULL)
        elif patience < math.inf:
            call._may_abandon = True
            Due(self._env, call.arrival + patience, calendar.DEADLINE, self._deadline, call)

    def _deadline(self, event: Any) -> None:
        if event._value._may_abandon:
            self.view.now = self._env.now
            self._lose(event._value, ABANDONED)
            self._decide(calendar.DECISION_AFTER_LOSS)

    def _lose(self, call: Call, outcome: int) -> None:
        self._floor.leave_queue(call)
        if self._classes[call.call_class].retry and outcome in (ABANDONED, BLOCKED):
            self._returns.retry(call)
        self._floor.depart(call, outcome)

    # Agents

    def _agent_due(self, event: Any) -> None:
        """A call, a wrap-up or the walk to the front room is over."""
        floor, agent = self._floor, event._value
        if agent._timer is not event:
            return
        self.view.now = self._env.now
        floor.account_pool(agent.pool)
        if agent.call and (wrap_up := self._finish_call(agent)):
            floor.set_timer(agent, self.view.now + wrap_up)
        else:
            if agent.is_busy:
                floor.stop_working(agent)
            floor.release(agent)
            self._dial_due = bool(self._returns.dialers)
        self._decide(calendar.DECISION)

    def _finish_call(self, agent: Any) -> float:
        """The caller leaves. Returns the agent's wrap-up time."""
        call = self._floor.end_service(agent)
        entry = self._classes[call.call_class]
        agent.answered += 1
        if entry.transfer:
            self._returns.transfer(call)
        self._floor.depart(call, ANSWERED)
        if entry.wrap_up is None:
            return 0.0
        return float(draw(self._facility.laws, call.call_class, WRAP_UP, call.period, call._key))

    # Decisions

    def _decide(self, rank: int) -> None:
        """Dispatch, once the other events of this instant that come before `rank` are done."""
        if self._decision_pending:
            return
        if self._env.peek() == self.view.now:
            self._decision_pending = True
            Due(self._env, self.view.now, rank, self._dispatch)
        else:
            self._dispatch()

    def _dispatch(self, event: Any = None) -> None:
        self._decision_pending = False
        self._decisions.dispatch()
        if self._dial_due or self.view._alarm < math.inf:
            self._follow_up()

    def _follow_up(self) -> None:
        if self._dial_due and self._is_open:
            self._returns.dial()
        self._dial_due = False
        if math.inf > self.view._alarm != self._alarm_booked:
            self._alarm_booked = self.view._alarm
            Due(self._env, self._alarm_booked, calendar.DECISION, self._wake)

    def _wake(self, event: Any) -> None:
        view = self.view
        if view._alarm != self._env.now or self._decision_pending:
            return
        self._stalled_wakes = (self._stalled_wakes + 1) * (view.now == self._last_wake)
        if self._stalled_wakes > limits.STALLED_EVENTS:
            raise Runaway(ENDLESS_WAKING)
        view.now = self._last_wake = self._env.now
        self._dispatch()

    # The clock

    def _tick(self, event: Any) -> None:
        facility, floor, index = self._facility, self._floor, event._value
        time, period, row, is_open, closes, reviews, dials = facility.ticks[index].tolist()
        self.view.now, self.view.period, self._is_open = time, period, is_open
        floor.turn_to_row(row)
        self._show_period(index, period)
        if reviews:
            self._briefing.review(index, self.view)
        floor.head_count = self._briefing.head_counts[index].tolist()
        for pool in range(floor.pools):
            floor.match_head_count(pool)
            if self._scenario.shift_end == "hand_back":
                self._hand_back(pool)
        if closes:
            self._clear_queues()
        if index + 1 < len(facility.ticks):
            Due(
                self._env,
                facility.ticks["time"].item(index + 1),
                calendar.TICK,
                self._tick,
                index + 1,
            )
        elif self._scenario.closing == "stop":
            raise StopSimulation(None)
        self._dial_due |= bool(dials and self._returns.dialers)
        self._decide(calendar.DECISION)

    def _show_period(self, tick: int, period: int) -> None:
        facility, arrays = self._facility, self._floor.arrays
        arrays["rostered"][:] = facility.rostered[tick]
        arrays["arrival_rate"][:] = facility.arrival_rates[:, period]
        arrays["patience_rate"][:] = facility.patience_rates[:, period]
        classes, pools = np.nonzero(facility.speed)
        handling = facility.mean_service[classes, period] / facility.speed[classes, pools]
        handling += facility.mean_wrap_up[classes, period]
        arrays["service_rate"][classes, pools] = 1 / np.maximum(handling, 1e-100)

    def _hand_back(self, pool: int) -> None:
        floor = self._floor
        while floor.on_duty[pool] > floor.head_count[pool]:
            leaver = floor.newest_in_service(pool, lambda call: True)
            if leaver is None:
                return
            floor.preempt(leaver)
            floor.match_head_count(pool)

    def _clear_queues(self) -> None:
        """Every waiting call leaves. One that was preempted had its answer."""
        for queue in self._floor.queues:
            while queue:
                self._lose(queue[0], LEFT_OVER if queue[0].agent < 0 else ANSWERED)

    def _wind_up(self) -> None:
        floor = self._floor
        self._clear_queues()
        for agent in (agent for pool in floor.staff for agent in pool if agent.is_busy):
            if agent.call:
                agent.answered += 1
                floor.depart(floor.end_service(agent), ANSWERED)
            floor.stop_working(agent)
        self._flush()

    def _flush(self) -> None:
        records = np.array(self._floor.records, RECORD)
        self._floor.records.clear()
        tally_calls(self._tally, records)
        if self._keep:
            self._keep(records)
        self._pause(self.view.now)
