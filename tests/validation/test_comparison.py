import pytest
from support import assert_covers, exponential, one_queue, poisson_class

from holdtime.policies import Number, shift_rule
from holdtime.scenarios import Scenario
from holdtime.validation import compare

SHORT_AND_LONG = Scenario(
    horizon=20_000,
    warmup=200,
    classes={
        "short": poisson_class(0.4, 0.5),
        "long": {"arrivals": {"rate": 0.2}, "service": exponential(2)},
    },
    pools={"p": {"agents": 1}},
)


def test_paired_differences_match_cobham_and_equal_policies_tie():
    result = compare(
        SHORT_AND_LONG,
        ["fcfs", "priority", "c_mu", "priority(order=[long])"],
        metric="mean_wait",
        replications=150,
    )
    assert result.ranks == {"priority": 1, "c_mu": 1, "fcfs": 3, "priority(order=['long'])": 4}
    residual = 0.4 * 0.25 + 0.2 * 4
    short, long, first_come = residual / 0.8, residual / (0.8 * 0.4), residual / 0.4
    assert_covers(result.difference("fcfs", "priority"), first_come - (2 * short + long) / 3, 0.05)
    assert_covers(result.difference("priority", "fcfs", call_class="long"), long - first_come, 0.05)
    assert result.summary == "priority and c_mu tie for the best mean wait."


def test_one_policy_meets_the_classics_and_kinds_combine(cli):
    status, out, _ = cli(
        "compare", "n_design", "--policy", "c_mu + overflow(wait=10s)", "--replications", 5
    )
    assert status == 0
    for expected in ("c_mu + overflow(wait=10s)", "fcfs", "longest_queue", "By class", "support"):
        assert expected in out


@shift_rule(least=Number(), stream=Number())
def by_lot(view, pool, params):
    return params.least + int(10 * view.random(int(params.stream)))


def test_selection_is_right_as_often_as_it_says():
    # The hardest case: the best leads both rivals by just the indifference.
    policies = [by_lot(least=least, stream=n) for n, least in enumerate((2, 1, 2))]
    options = {"metric": "mean_agents", "indifference": 1, "confidence": 0.9, "replications": 10}
    scenario = one_queue(0, 1).replace({"pools.agents.max_agents": 12})
    picks = [compare(scenario, policies, seed=seed, **options).selection for seed in range(100)]
    assert sum(pick.best == repr(policies[1]) for pick in picks) >= 90
    assert any(len(set(pick.replications.values())) > 1 for pick in picks)


def test_selection_ends_between_equal_policies():
    result = compare(SHORT_AND_LONG.replace(horizon=500), ["priority", "c_mu"], indifference=0.001)
    assert result.selection.contenders == ["priority"]
    assert (
        result.to_frame().query("metric == 'offered' and scope == 'overall'")["mean"].nunique() == 1
    )
    assert result.differences[0].estimate.mean == pytest.approx(0)
