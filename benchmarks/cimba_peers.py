"""The workloads in Cimba. Each `peer_*(load)` gives `run(minutes, seed)`."""

import cimba as cb  # before Numba compiles anything, or Cimba's types come too late
import numpy as np
from workloads import MEAN_PATIENCE, MEAN_SERVICE, WARMUP, Tally


def peer_cimba(load):
    """A spawned process per call, with a timer that interrupts the wait for an agent."""

    class Scores(cb.Model):
        calls: cb.Output[float]
        counted: cb.Output[float]
        abandoned: cb.Output[float]
        waited: cb.Output[float]

        @cb.on_start
        def clear(self):
            self.calls = self.counted = self.abandoned = self.waited = 0.0

    class Call(cb.Model):
        first: cb.Ref[cb.Resource]
        second: cb.Ref[cb.Resource]
        scores: cb.Ref[Scores]
        rank: int
        overflows: bool

        @cb.process
        def visit(self):
            arrived, me = cb.now(), cb.this_process()
            me.timer_set(cb.random.exponential(MEAN_PATIENCE), -17)
            if self.overflows:
                granted = cb.acquire_any((self.first, self.second), self.rank)
            else:
                granted = self.first.acquire(1, self.rank)
            self.scores.calls += 1
            if cb.now() >= WARMUP:
                self.scores.counted += 1
                self.scores.abandoned += granted < 0
                self.scores.waited += cb.now() - arrived
            if granted >= 0:
                me.timers_clear()
                cb.hold(cb.random.exponential(MEAN_SERVICE))
                if granted == 0:
                    self.first.release(1)
                else:
                    self.second.release(1)
            cb.release(self)

    class Source(cb.Model):
        first: cb.Ref[cb.Resource]
        second: cb.Ref[cb.Resource]
        scores: Scores
        mean_gap: cb.Param[float]
        rank: cb.Param[int]
        overflows: cb.Param[bool]

        @cb.process
        def arrivals(self):
            while True:
                cb.hold(cb.random.exponential(self.mean_gap))
                cb.spawn(
                    Call,
                    first=self.first,
                    second=self.second,
                    scores=self.scores,
                    rank=self.rank,
                    overflows=self.overflows,
                )

    class Center(cb.Model):
        specialists: cb.Resource
        generalists: cb.Resource
        sources: list[Source]

    def run(minutes, seed):
        center, sources = Center(), []
        center.specialists = cb.Resource(capacity=load.agents[0])
        center.generalists = cb.Resource(capacity=load.agents[-1])
        for kind, rate in enumerate(load.rates):
            source = Source()
            source.overflows = kind == 0 and not load.single_skill
            source.first = center.specialists if source.overflows else center.generalists
            source.second = center.generalists
            source.scores, source.mean_gap, source.rank = Scores(), 1 / rate, kind
            sources.append(source)
        center.sources = sources
        return run_cimba(load, center, [source.scores for source in sources], minutes, seed)

    return run


def peer_cimba_events(load):
    """Cimba as a bare calendar. A call's abandonment is settled when it reaches the queue head."""
    ring, last_pool = 4096, len(load.agents) - 1

    class Line(cb.Model):
        mean_gap: cb.Param[float]
        arrived: cb.Array[float] = cb.Array(ring)
        head: int = 0
        tail: int = 0
        calls: cb.Output[float]
        counted: cb.Output[float]
        abandoned: cb.Output[float]
        waited: cb.Output[float]

        @cb.on_start
        def clear(self):
            self.calls = self.counted = self.abandoned = self.waited = 0.0

        @cb.function
        def add(self, wait: float, abandoned: bool) -> None:
            self.calls += 1
            if cb.now() >= WARMUP:
                self.counted += 1
                self.abandoned += abandoned
                self.waited += wait

        @cb.function
        def take(self) -> bool:
            while self.head < self.tail:
                wait = cb.now() - self.arrived[self.head % ring]
                patience = cb.random.exponential(MEAN_PATIENCE)
                self.head += 1
                self.add(min(wait, patience), wait > patience)
                if wait <= patience:
                    return True
            return False

    class Center(cb.Model):
        lines: list[Line]
        closing: cb.Param[float]  # scheduled events outlive the window, so arrivals stop here
        idle: cb.Array[int] = cb.Array(list(load.agents))

        @cb.process
        def open_lines(self):
            cb.schedule(self.arrive_a, cb.random.exponential(self.lines[0].mean_gap))
            if last_pool:
                cb.schedule(self.arrive_b, cb.random.exponential(self.lines[1].mean_gap))

        @cb.function
        def serve(self, pool: int) -> None:
            if pool == 0:
                cb.schedule(self.finish_first, cb.random.exponential(MEAN_SERVICE))
            else:
                cb.schedule(self.finish_second, cb.random.exponential(MEAN_SERVICE))

        @cb.function
        def admit(self, kind: int) -> None:
            line = self.lines[kind]
            for pool in range(kind, last_pool + 1):
                if self.idle[pool]:
                    self.idle[pool] -= 1
                    line.add(0.0, False)
                    self.serve(pool)
                    return
            line.arrived[line.tail % ring] = cb.now()
            line.tail += 1

        @cb.function
        def free(self, pool: int) -> None:
            if self.lines[pool].take() or (pool == 1 and self.lines[0].take()):
                self.serve(pool)
            else:
                self.idle[pool] += 1

        @cb.event
        def arrive_a(self):
            if cb.now() < self.closing:
                cb.schedule(self.arrive_a, cb.random.exponential(self.lines[0].mean_gap))
                self.admit(0)

        @cb.event
        def arrive_b(self):
            if cb.now() < self.closing:
                cb.schedule(self.arrive_b, cb.random.exponential(self.lines[1].mean_gap))
                self.admit(1)

        @cb.event
        def finish_first(self):
            self.free(0)

        @cb.event
        def finish_second(self):
            self.free(1)

    def run(minutes, seed):
        center, lines = Center(), [Line() for _ in load.rates]
        for line, rate in zip(lines, load.rates, strict=True):
            line.mean_gap = 1 / rate
        center.lines, center.closing = lines, minutes
        return run_cimba(load, center, lines, minutes, seed)

    return run


def run_cimba(load, model, scorers, minutes, seed):
    """Run one trial on one thread and gather the outputs of each call type's scorer."""
    experiment = cb.Experiment(model, window=cb.Window(duration=minutes), seed=seed)
    results, tally = experiment.run(workers=1, on_failure="raise"), Tally(load)
    for kind, scorer in enumerate(scorers):
        outputs = results[scorer]
        tally.calls += int(np.sum(outputs.calls))
        tally.counted[kind] = np.sum(outputs.counted)
        tally.abandoned[kind] = np.sum(outputs.abandoned)
        tally.waited[kind] = np.sum(outputs.waited)
    return tally
