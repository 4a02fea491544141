"""The workloads in SimPy, salabim and Ciw. Each `peer_*(load)` gives `run(minutes, seed)`."""

import random

import numpy as np
from workloads import MEAN_PATIENCE, MEAN_SERVICE, Tally


def peer_simpy(load):
    """SimPy as its tutorial teaches it: a process per call, racing a request against a timeout."""
    import simpy

    def run(minutes, seed):
        env, draw, tally = simpy.Environment(), random.Random(seed).expovariate, Tally(load)
        if load.single_skill:
            choices = [[(simpy.Resource(env, load.agents[0]), {})]]
        else:
            specialists = simpy.Resource(env, load.agents[0])
            generalists = simpy.PriorityResource(env, load.agents[1])
            choices = [
                [(specialists, {}), (generalists, {"priority": 1})],
                [(generalists, {"priority": 0})],
            ]

        def withdraw(request):
            if request.triggered:
                request.resource.release(request)
            else:
                request.cancel()

        def call(kind):
            arrived, requests = env.now, []
            for pool, options in choices[kind]:
                requests.append(pool.request(**options))
                if requests[-1].triggered:
                    break
            yield env.any_of([*requests, env.timeout(draw(1 / MEAN_PATIENCE))])
            granted = next((request for request in requests if request.triggered), None)
            for request in requests:
                if request is not granted:
                    withdraw(request)
            tally.add(kind, env.now, env.now - arrived, granted is None)
            if granted is not None:
                yield env.timeout(draw(1 / MEAN_SERVICE))
                withdraw(granted)

        def source(kind, rate):
            while True:
                yield env.timeout(draw(rate))
                env.process(call(kind))

        for kind, rate in enumerate(load.rates):
            env.process(source(kind, rate))
        env.run(minutes)
        return tally

    return run


def peer_simpy_callbacks(load):
    """SimPy as a bare calendar: timeouts with callbacks, own queues, variates drawn in blocks."""
    from collections import deque

    import simpy

    pools_of = [[0]] if load.single_skill else [[0, 1], [1]]
    kinds_of = [[0]] if load.single_skill else [[0], [1, 0]]

    def unit_exponentials(rng):
        while True:
            yield from rng.standard_exponential(4096).tolist()

    def run(minutes, seed):
        env, tally = simpy.Environment(), Tally(load)
        timeout, draw = env.timeout, unit_exponentials(np.random.default_rng(seed)).__next__
        idle, queues = list(load.agents), [deque() for _ in load.rates]

        def arrive(event):
            kind, now = event.value, env.now
            timeout(draw() / load.rates[kind], kind).callbacks.append(arrive)
            for pool in pools_of[kind]:
                if idle[pool]:
                    idle[pool] -= 1
                    tally.add(kind, now, 0.0, False)
                    timeout(draw() * MEAN_SERVICE, pool).callbacks.append(finish)
                    return
            call = [kind, now, True]  # type, arrival time, still waiting
            queues[kind].append(call)
            timeout(draw() * MEAN_PATIENCE, call).callbacks.append(give_up)

        def give_up(event):
            call = event.value
            if call[2]:
                call[2] = False
                tally.add(call[0], env.now, env.now - call[1], True)

        def finish(event):
            pool, now = event.value, env.now
            for kind in kinds_of[pool]:
                while queues[kind]:
                    call = queues[kind].popleft()
                    if call[2]:
                        call[2] = False
                        tally.add(kind, now, now - call[1], False)
                        timeout(draw() * MEAN_SERVICE, pool).callbacks.append(finish)
                        return
            idle[pool] += 1

        for kind, rate in enumerate(load.rates):
            timeout(draw() / rate, kind).callbacks.append(arrive)
        env.run(minutes)
        return tally

    return run


def peer_salabim(load):
    """A component per call, in generator mode with the built-in monitors switched off."""
    import salabim

    def run(minutes, seed):
        env = salabim.Environment(yieldless=False)
        draw, tally = random.Random(seed).expovariate, Tally(load)
        pools = [salabim.Resource(capacity=count, monitor=False) for count in load.agents]
        if load.single_skill:
            choices = [[pools[0]]]
        else:
            choices = [[(pools[0], 1, 0), (pools[1], 1, 1)], [(pools[1], 1, 0)]]

        class Call(salabim.Component):
            def process(self, kind):
                arrived = env.now()
                yield self.request(*choices[kind], oneof=True, fail_delay=draw(1 / MEAN_PATIENCE))
                tally.add(kind, env.now(), env.now() - arrived, self.failed())
                if not self.failed():
                    yield self.hold(draw(1 / MEAN_SERVICE))
                    self.release()

        class Source(salabim.Component):
            def process(self, kind, rate):
                while True:
                    yield self.hold(draw(rate))
                    Call(kind=kind)

        for kind, rate in enumerate(load.rates):
            Source(kind=kind, rate=rate)
        env.run(minutes)
        return tally

    return run


def peer_ciw(load):
    """One node with reneging. Ciw always keeps a record per call."""
    import ciw

    if not load.single_skill:
        raise SystemExit("ciw: a node's servers cannot be restricted to some customer classes")

    def run(minutes, seed):
        ciw.seed(seed)
        network = ciw.create_network(
            arrival_distributions=[ciw.dists.Exponential(load.rates[0])],
            service_distributions=[ciw.dists.Exponential(1 / MEAN_SERVICE)],
            reneging_time_distributions=[ciw.dists.Exponential(1 / MEAN_PATIENCE)],
            number_of_servers=[load.agents[0]],
        )
        simulation, tally = ciw.Simulation(network), Tally(load)
        simulation.simulate_until_max_time(minutes)
        for record in simulation.get_all_records():
            wait = record.waiting_time
            tally.add(0, record.arrival_date + wait, wait, record.record_type == "renege")
        return tally

    return run
