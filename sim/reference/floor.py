"""The floor of the center: its queues and agents, and the moves between them."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
import simpy

from ..facility import Facility
from ..structs import Struct
from .calendar import AGENT_DUE, Due
from .people import Agent, Call, order_of_arrival


class Floor:
    """The state of one replication. It keeps the view and the time averages true."""

    def __init__(self, facility: Facility, tally: Struct, agent_due: Callable[[Any], None]) -> None:
        self.env = simpy.Environment()
        self.view, self.arrays = facility.new_view()
        self._tally, self._agent_due = tally, agent_due
        self._restarts = facility.scenario.preemption == "restart"
        self.classes, self.pools = facility.speed.shape
        self.speed: list[list[float]] = facility.speed.tolist()
        self._changeover = facility.changeover.tolist()
        self._least_worked = facility.pools["least_worked"].tolist()

        # Memory views write to the view's arrays several times faster than NumPy does.
        live: dict[str, Any] = {name: memoryview(values) for name, values in self.arrays.items()}
        self.waiting, self.in_system, self.queued = (
            live["waiting"],
            live["in_system"],
            live["queued"],
        )
        self.arrived, self.serving = live["arrived"], live["serving"]
        self.head_arrival, self._idle_since = live["head_arrival"], live["idle_since"]
        self._idle, self._busy, self._back = live["idle"], live["busy"], live["back"]
        self.on_duty = live["on_duty"]

        self.queues: list[deque[Call]] = [deque() for _ in range(self.classes + self.pools)]
        self.total_waiting = self.total_present = 0
        self.records: list[tuple[Any, ...]] = []
        self.staff = [self._hire(facility, pool) for pool in range(self.pools)]
        self.off_duty = [deque(agents) for agents in self.staff]
        self.idle: list[deque[Agent]] = [deque() for _ in self.staff]
        self.back_room: list[deque[Agent]] = [deque() for _ in self.staff]
        self.head_count = [0] * self.pools
        self.interrupted = False

        # For each class and pool: when it was last accounted for, then its areas since the tick.
        self._class_areas = [[0.0] * 4 for _ in range(self.classes)]
        self._pool_areas = [[0.0] * 4 for _ in range(self.pools)]
        self.row = 0

    def _hire(self, facility: Facility, pool: int) -> list[Agent]:
        first, end = facility.pools[["first_agent", "end_agent"]][pool].tolist()
        title, entry = list(facility.scenario.pools.items())[pool]
        names = entry.names or [f"{title} {place + 1}" for place in range(end - first)]
        return [Agent(first + place, pool, name, self.view) for place, name in enumerate(names)]

    # Time averages. Each account comes before any change to the counts that it reads.

    def account_class(self, call_class: int) -> None:
        """Add up a class's areas to now."""
        areas, now = self._class_areas[call_class], self.view.now
        if elapsed := now - areas[0]:
            present = self.in_system[call_class]
            areas[0] = now
            areas[1] += elapsed * self.waiting[call_class]
            areas[2] += elapsed * present
            areas[3] += elapsed * (present * present)

    def account_pool(self, pool: int) -> None:
        """Add up a pool's areas to now."""
        areas, now = self._pool_areas[pool], self.view.now
        if elapsed := now - areas[0]:
            areas[0] = now
            areas[1] += elapsed * self._busy[pool]
            areas[2] += elapsed * self.on_duty[pool]
            areas[3] += elapsed * self._back[pool]

    def turn_to_row(self, row: int) -> None:
        """Move the areas into the tally, and go on in another of its rows."""
        ledgers = (
            (self.account_class, self._class_areas, self._tally.classes, "queue system square"),
            (self.account_pool, self._pool_areas, self._tally.pools, "busy duty back"),
        )
        for account, all_areas, cells, names in ledgers:
            for index in range(len(all_areas)):
                account(index)
            for name, column in zip(names.split(), np.array(all_areas).T[1:], strict=True):
                cells[f"{name}_time"][self.row] += column
            for areas in all_areas:
                areas[1:] = 0.0, 0.0, 0.0
        self._tally.classes["queue_growth"][self.row] += self.view.waiting
        self._tally.classes["queue_growth"][row] -= self.view.waiting
        self.row = row

    def count(self, cells: str, name: str, index: int) -> None:
        """Add one to a sum of the tally's `classes` or `pools`."""
        getattr(self._tally, cells)[name][self.row, index] += 1

    # Calls

    def enter(self, call: Call) -> None:
        """Let a call in, at the back of its queue."""
        self.account_class(call.call_class)
        self.in_system[call.call_class] += 1
        self.total_present += 1
        self.queues[call._queue].append(call)
        call._is_waiting, call._queued_at = True, call.arrival
        self._count_waiting(call, 1)

    def leave_queue(self, call: Call) -> None:
        """Take a call out of its queue."""
        self.account_class(call.call_class)
        self.queues[call._queue].remove(call)
        call.wait += self.view.now - call._queued_at
        call._is_waiting = call._may_abandon = False
        self._count_waiting(call, -1)

    def _count_waiting(self, call: Call, change: int) -> None:
        self.waiting[call.call_class] += change
        self.total_waiting += change
        if call._queue < self.classes:
            queue = self.queues[call._queue]
            self.head_arrival[call._queue] = queue[0].arrival if queue else math.inf
        else:
            self.queued[call._queue - self.classes] += change

    def depart(self, call: Call, outcome: int) -> None:
        """Take a call out of the system."""
        self.in_system[call.call_class] -= 1
        self.total_present -= 1
        self.record(call, outcome)

    def record(self, call: Call, outcome: int) -> None:
        """Keep a call's record, in the order of `RECORD_FIELDS`."""
        self.records.append((
            call.id, call.attempt, call.is_retry, call.call_class, call.period, call.arrival,
            call.start, self.view.now, call.wait, call._work, outcome, call.pool, call.agent,
            call.preemptions,
        ))  # fmt: skip

    # Agents

    def make_idle(self, agent: Agent) -> None:
        """Put an agent at the back of their pool's idle line."""
        line = self.idle[agent.pool]
        agent.is_idle, agent.since = True, self.view.now
        if not line:
            self._idle_since[agent.pool] = agent.since
        line.append(agent)
        self._idle[agent.pool] = len(line)

    def next_idle(self, pool: int) -> Agent:
        """The idle agent whose turn it is."""
        line = self.idle[pool]
        return min(line, key=lambda agent: agent.worked) if self._least_worked[pool] else line[0]

    def take_idle(self, agent: Agent) -> Agent:
        """Take an agent out of the idle line."""
        line = self.idle[agent.pool]
        line.remove(agent)
        agent.is_idle = False
        self._idle[agent.pool] = len(line)
        self._idle_since[agent.pool] = line[0].since if line else math.inf
        return agent

    def send_back(self, pool: int) -> None:
        """Send an idle agent to the back room."""
        self.back_room[pool].append(self.take_idle(self.next_idle(pool)))
        self._back[pool] += 1

    def take_from_back(self, pool: int) -> Agent:
        """Take the agent who has been in the back room longest."""
        self._back[pool] -= 1
        return self.back_room[pool].popleft()

    def release(self, agent: Agent) -> None:
        """Make an agent available, or let them go if the pool is over its head count."""
        if self.on_duty[agent.pool] > self.head_count[agent.pool]:
            self._send_off(agent)
        else:
            self.make_idle(agent)

    def _send_off(self, agent: Agent) -> None:
        agent.is_on_duty, agent.last_class = False, None
        self.on_duty[agent.pool] -= 1
        self.off_duty[agent.pool].append(agent)

    def match_head_count(self, pool: int) -> None:
        """Bring agents on duty, or send off those who are not on a call."""
        self.account_pool(pool)
        while self.on_duty[pool] < self.head_count[pool]:
            agent = self.off_duty[pool].popleft()
            agent.is_on_duty = True
            self.on_duty[pool] += 1
            self.make_idle(agent)
        while self.on_duty[pool] > self.head_count[pool] and self.back_room[pool]:
            self._send_off(self.take_from_back(pool))
        while self.on_duty[pool] > self.head_count[pool] and self.idle[pool]:
            self._send_off(self.take_idle(self.next_idle(pool)))

    def set_timer(self, agent: Agent, time: float) -> None:
        """Have an agent fall due, in place of any earlier timer."""
        agent._timer = Due(self.env, time, AGENT_DUE + agent.id, self._agent_due, agent)

    def stop_working(self, agent: Agent) -> None:
        """End an agent's busy spell."""
        agent.is_busy = False
        agent.worked += self.view.now - agent.since
        self._busy[agent.pool] -= 1

    # Service

    def begin_service(self, call: Call, agent: Agent) -> None:
        """Put a call that is in no queue through to an idle agent."""
        now, call_class, pool = self.view.now, call.call_class, agent.pool
        self.account_pool(pool)
        self.take_idle(agent)
        duration = call._remaining / self.speed[call_class][pool]
        if agent.last_class != call_class and agent.last_class is not None:
            duration += self._changeover[call_class][pool]
        if call.agent < 0:
            call.start = now
        call.pool, call.agent = pool, agent.id
        agent.call, agent.last_class, agent.is_busy = call, call_class, True
        agent.since, agent._finish = now, now + duration
        self._busy[pool] += 1
        self.serving[call_class, pool] += 1
        self.view.started += 1
        self.set_timer(agent, agent._finish)

    def end_service(self, agent: Agent) -> Call:
        """Part an agent from their call."""
        call, agent.call = agent.call, None
        assert call is not None
        self.account_class(call.call_class)
        self.serving[call.call_class, agent.pool] -= 1
        return call

    def work_left(self, agent: Agent) -> float:
        """The work left on an agent's call. A changeover is no work on it."""
        assert agent.call is not None
        speed = self.speed[agent.call.call_class][agent.pool]
        return min(agent.call._remaining, (agent._finish - self.view.now) * speed)

    def interrupt(self, agent: Agent) -> Call:
        """Take an agent off a call, which keeps the work done."""
        self.account_pool(agent.pool)
        left = self.work_left(agent)
        call = self.end_service(agent)
        call._remaining, agent._timer, self.interrupted = left, None, True
        self.stop_working(agent)
        self.make_idle(agent)
        return call

    def preempt(self, agent: Agent) -> None:
        """Put an agent's call back in its queue, in the order of arrival."""
        call = self.interrupt(agent)
        call.preemptions += 1
        if self._restarts:
            call._remaining = call._work
        queue = self.queues[call._queue]
        ahead = (
            n for n, other in enumerate(queue) if order_of_arrival(other) > order_of_arrival(call)
        )
        queue.insert(next(ahead, len(queue)), call)
        call._is_waiting, call._queued_at = True, self.view.now
        self._count_waiting(call, 1)

    def newest_in_service(self, pool: int, fits: Callable[[Call], bool]) -> Agent | None:
        """The agent of a pool whose call arrived last, among the calls that fit."""
        found = {order_of_arrival(a.call): a for a in self.staff[pool] if a.call and fits(a.call)}
        return found[max(found)] if found else None
