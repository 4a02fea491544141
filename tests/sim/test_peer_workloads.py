"""The benchmark workloads W1 and W2 against their Markov chains."""

import sys

import pytest
from support import ROOT, assert_covers

from holdtime.sim import simulate

sys.path.append(str(ROOT / "benchmarks"))
from workloads import MEAN_PATIENCE, WORKLOADS, as_scenario, exact_queue_lengths


@pytest.mark.parametrize("name", WORKLOADS)
def test_both_engines_give_the_exact_values(name):
    load = WORKLOADS[name]
    waits = exact_queue_lengths(load) / load.rates
    for engine, minutes, within in (("compiled", 5000, 0.03), ("simpy", 100, 0.25)):
        result = simulate(as_scenario(load, minutes), engine=engine, replications=30, workers=1)
        for call_class, wait in zip(result.scenario.classes, waits, strict=True):
            assert_covers(result.sample("mean_wait", call_class=call_class), wait, within)
            assert_covers(
                result.sample("abandon_rate", call_class=call_class), wait / MEAN_PATIENCE, within
            )
