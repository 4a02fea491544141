"""Simulated figures against closed forms that are written out here."""

import math

import numpy as np
import pytest
from scipy import stats
from support import assert_covers, exponential, one_queue, poisson_class

from holdtime.scenarios import Distribution, Scenario
from holdtime.sim import Sample, draw_days, simulate

LONG = {"horizon": 50_000, "warmup": 200}


def two_classes(services, agents=1, rates=(0.3, 0.2)):
    classes = {
        n: {"arrivals": {"rate": r}, "service": s}
        for n, r, s in zip("ab", rates, services, strict=True)
    }
    return Scenario(**LONG, classes=classes, pools={"p": {"agents": agents}})


@pytest.mark.parametrize(
    ("service", "second_moment"),
    [
        (1, 1),
        ({"dist": "gamma", "mean": 1, "scv": 2}, 3),
        ({"dist": "lognormal", "mean": 1, "scv": 0.5}, 1.5),
        ({"dist": "empirical", "values": [0.5, 2.5], "weights": [3, 1]}, 1.75),
        (stats.weibull_min(2, scale=1 / math.gamma(1.5)), 4 / math.pi),
    ],
)
def test_pollaczek_khinchine(service, second_moment):
    scenario = one_queue(0.6, 1, **LONG).replace(
        {"classes.calls.service": Distribution.model_validate(service)}
    )
    assert_covers(
        simulate(scenario, replications=100).sample("mean_wait"), 0.6 * second_moment / 0.8, 0.02
    )


def test_non_preemptive_priority():
    result = simulate(two_classes([exponential(1), 2]), "priority", replications=80)
    residual = (0.3 * 2 + 0.2 * 4) / 2
    assert_covers(result.sample("mean_wait", call_class="a"), residual / 0.7, 0.01)
    assert_covers(result.sample("mean_wait", call_class="b"), residual / (0.7 * 0.3), 0.025)


def test_preemptive_resume_priority():
    result = simulate(two_classes([exponential(1), 2]), "preemptive_priority", replications=60)
    assert_covers(result.sample("mean_time_in_system", call_class="a"), 1 / 0.7, 0.01)
    assert_covers(
        result.sample("mean_time_in_system", call_class="b"), 2 / 0.7 + 0.7 / (0.7 * 0.3), 0.02
    )


def test_preemptive_restart_with_rare_low_calls():
    scenario = two_classes([exponential(1), 2], rates=(0.3, 0.001)).replace(preemption="restart")
    result = simulate(scenario, "preemptive_priority", replications=60)
    per_call = Sample(
        *(result.sample(m, call_class="b").numerators for m in ("preemptions", "answered"))
    )
    assert_covers(per_call, math.expm1(0.3 * 2), 0.12)  # each try survives with chance exp(-0.6)


def test_renewal_arrivals_into_one_exponential_agent():
    root = 0.5
    for _ in range(200):  # D/M/1: σ = exp(-(1 - σ)/ρ)
        root = math.exp(-(1 - root) / 0.7)
    result = simulate(
        one_queue(0.7, 1, **LONG).replace({"classes.calls.arrivals.gaps": 1}), replications=40
    )
    assert_covers(result.sample("wait_probability"), root, 0.01)


def test_batch_arrivals_into_one_exponential_agent():
    scenario = one_queue(0.2, 1, **LONG).replace({"classes.calls.arrivals.batch": 3})
    assert_covers(
        simulate(scenario, replications=40).sample("mean_in_system"), 0.6 * 2 / 0.4, 0.025
    )


def test_transfers_make_a_jackson_network():
    classes = {"a": poisson_class(0.5, transfer={"b": 0.6}), "b": {"service": exponential(2)}}
    pools = {name: {"agents": 1, "skills": [name]} for name in classes}
    result = simulate(Scenario(**LONG, classes=classes, pools=pools), replications=40)
    assert_covers(result.sample("mean_in_system", call_class="b"), 0.6 / 0.4, 0.025)


def test_balking_thins_the_arrivals_that_find_the_agent_busy():
    result = simulate(one_queue(1, 1, **LONG).replace({"classes.calls.balk": 0.5}), replications=20)
    assert_covers(result.sample("abandon_rate"), 0.5 * 2 / 3, 0.01)


def test_absence_is_binomial():
    result = simulate(
        one_queue(0, 10, horizon=1).replace({"pools.agents.absence": 0.2}), replications=4000
    )
    present = result.sample("mean_agents")
    assert_covers(present, 8, 0.01)
    assert_covers(Sample.of((present.numerators - 8) ** 2), 1.6, 0.1)


def test_a_random_agent_is_uniform_over_the_idle():
    scenario = one_queue(0.01, 1, service=0.001, **LONG).replace({"pools.more": {"agents": 3}})
    result = simulate(scenario, "random_agent", replications=100)
    share = Sample(
        result.sample("answered", pool="more").numerators, result.sample("answered").numerators
    )
    assert_covers(share, 0.75, 0.01)


@pytest.mark.parametrize(
    ("law", "frozen"),
    [
        (exponential(2), stats.expon(scale=2)),
        ({"dist": "gamma", "mean": 2, "scv": 4}, stats.gamma(0.25, scale=8)),
        ({"dist": "gamma", "mean": 2, "scv": 0.25}, stats.gamma(4, scale=0.5)),
        ({"dist": "lognormal", "mean": math.exp(0.5), "scv": math.e - 1}, stats.lognorm(1)),
        ({"dist": "normal", "mean": 10, "scv": 0.01}, stats.norm(10, 1)),
        ({"dist": "uniform", "low": 1, "high": 3}, stats.uniform(1, 2)),
        ({"dist": "uniform", "mean": 2, "scv": 1 / 12}, stats.uniform(1, 2)),
        ({"dist": "scipy", "name": "pareto", "parameters": {"b": 3}}, stats.pareto(3)),
        (stats.rv_histogram(([1, 3], [0, 1, 2]), density=False),) * 2,
    ],
)
def test_draws_follow_their_distribution(law, frozen):
    law = Distribution.model_validate(law)
    scenario = one_queue(200, 1, waiting_room=0).replace({"classes.calls.service": law})
    work = simulate(scenario, replications=1, keep_calls=True).call_log().work
    assert stats.kstest(work, frozen.cdf).pvalue > 1e-3
    assert (law.mean_in(), law.scv_in()) == pytest.approx(
        (frozen.mean(), frozen.var() / frozen.mean() ** 2), rel=2e-3
    )
    chances = np.array([0.01, 0.3, 0.9, 0.999])
    assert law.quantile(chances) == pytest.approx(frozen.ppf(chances), rel=1e-3)
    assert law.cdf(frozen.ppf(chances)) == pytest.approx(chances, abs=1e-4)


def test_poisson_gamma_counts_by_day_and_by_period():
    gamma = {"dist": "gamma", "mean": 1, "scv": 0.1}
    day = one_queue(5, 50, horizon=20, period=10)
    for scenario, covariance in (
        (day.replace(busyness=gamma), 250),
        (day.replace({"classes.calls.arrivals.noise": gamma}), 0),
    ):
        result = simulate(scenario, replications=6000)
        first, second = (result.sample("offered", period=p).numerators - 50 for p in (0, 1))
        assert_covers(Sample.of(first**2), 50 + 250, 0.08)
        assert_covers(Sample.of(first * second + 300), covariance + 300, 0.07)


def test_rates_are_correlated_across_periods_and_classes():
    entry = poisson_class(1)
    entry["arrivals"]["noise"] = {"dist": "lognormal", "mean": 1, "scv": 0.2}
    scenario = Scenario(
        horizon=3,
        period=1,
        correlation={"periods": 0.6, "classes": 0.5},
        classes={"a": entry, "b": entry},
        pools={"p": {}},
    )
    logs = np.log([day.rates.ravel() for day in draw_days(scenario, 4000)])
    lags = np.abs(np.subtract.outer(range(3), range(3)))
    assert np.corrcoef(logs.T) == pytest.approx(np.kron([[1, 0.5], [0.5, 1]], 0.6**lags), abs=0.05)
    assert logs.var(axis=0) == pytest.approx(math.log(1.2), rel=0.08)


def test_loadings_keep_the_mean_and_set_the_covariance_of_the_roots():
    loadings = np.array([[0.2, 0], [0.1, 0.1]])
    scenario = one_queue(4, 1, horizon=2, period=1).replace(
        {"classes.calls.arrivals.loadings": loadings}
    )
    rates = np.array([day.rates[0] for day in draw_days(scenario, 5000)])
    assert_covers(Sample.of(rates[:, 0]), 4, 0.02)
    roots = np.sqrt(rates / 4 * (1 + (loadings**2).sum(axis=1)))
    assert np.cov(roots.T) == pytest.approx(loadings @ loadings.T, rel=0.1)
