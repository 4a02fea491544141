import math

import pytest
from scipy.integrate import solve_ivp
from support import assert_covers, exponential, one_queue, poisson_class

from holdtime.scenarios import Scenario, load_scenario
from holdtime.sim import simulate
from holdtime.validation import NotApplicable, predict, validate
from holdtime.validation.contract import entries

STEADY = {"horizon": 20_000, "warmup": 200}


def with_classes(agents, **classes):
    return Scenario(**STEADY, classes=classes, pools={"p": {"agents": agents}})


def n_design(patience=2, **fields):
    classes = {"a": poisson_class(1.5, 1, patience), "b": poisson_class(0.5, 1.5, patience and 3)}
    pools = {
        "specialists": {"agents": 2, "skills": ["a"]},
        "generalists": {"agents": 2, "speed": {"a": 0.8}},
    }
    return Scenario(**STEADY, classes=classes, pools=pools, **fields)


MIXED = with_classes(
    1,
    a=poisson_class(0.3),
    b={"arrivals": {"rate": 0.2}, "service": {"dist": "gamma", "mean": 1.5, "scv": 0.3}},
)
ALIKE = with_classes(3, a=poisson_class(1), b=poisson_class(1.2))
EXACT_CASES = [
    ("erlang_b", one_queue(4, 5, waiting_room=0, **STEADY).replace({"classes.calls.service": 1})),
    ("erlang_c", one_queue(4, 6, **STEADY)),
    ("erlang_a", one_queue(6, 5, patience=2, service_level="excluding_short_abandons", **STEADY)),
    ("mmck", one_queue(6, 5, patience=2, lines=8, **STEADY)),
    ("pollaczek_khinchine", MIXED.replace({"classes.a.wrap_up": exponential(0.2)})),
    ("priority_queue", MIXED.replace(routing="priority")),
    ("priority_queue", MIXED.replace(routing="preemptive_priority")),
    ("priority_queue", ALIKE.replace(routing={"policy": "priority", "order": ["b"]})),
    ("priority_queue", ALIKE.replace(routing="preemptive_priority")),
    ("markov_chain", n_design(routing={"policy": "priority", "order": ["b"]})),
    (
        "markov_chain",
        n_design(routing="priority", threshold={"policy": "overflow", "queue": 2}, waiting_room=2),
    ),
    (
        "markov_chain",
        n_design(
            routing="c_mu", threshold={"policy": "reserve", "idle": {"a": {"generalists": 1}}}
        ),
    ),
    ("markov_chain", n_design(None, routing="preemptive_priority", lines=6)),
    (
        "mixed_busyness",
        one_queue(
            4,
            5,
            patience=2,
            horizon=100,
            warmup=10,
            busyness={"dist": "gamma", "mean": 1, "scv": 0.05},
        ),
    ),
]


@pytest.mark.parametrize(
    ("model", "scenario"), EXACT_CASES, ids=[model for model, _ in EXACT_CASES]
)
def test_exact_models_are_exact(model, scenario):
    result = validate(scenario, model, replications=8000 if scenario.busyness else 60)
    assert result.models[0].exact
    for check in result.checks:
        estimate = result.simulation.estimate(check.metric, 0.9999, **check.place)
        assert check.predicted == pytest.approx(estimate.mean, abs=estimate.half_width + 1e-12), (
            check
        )
        assert estimate.half_width <= 0.06 * check.predicted, check


def test_the_chain_and_whitt_reduce_to_erlang_a():
    scenario = one_queue(12, 10, patience=3, waiting_room=15, **STEADY)
    exact = predict(scenario, "mmck")
    for model in ("markov_chain", "whitt"):
        for metric, _, value in entries(predict(scenario, model)):
            assert value == pytest.approx(
                exact[metric], rel=0.01 if metric == "service_level" else 1e-7
            )


def test_allen_cunneen_scales_erlang_c_by_the_variability():
    scenario = one_queue(8, 10, **STEADY)
    smooth = scenario.replace(
        {
            "classes.calls.service": 1,
            "classes.calls.arrivals.gaps": {"dist": "gamma", "mean": 1, "scv": 0.5},
        }
    )
    assert predict(smooth, "allen_cunneen")["mean_wait"] == pytest.approx(0.40918 / 2 / 4, rel=1e-4)


@pytest.mark.parametrize(
    ("model", "exact", "patience"), [("halfin_whitt", "erlang_c", None), ("garnett", "erlang_a", 2)]
)
def test_square_root_approximations_converge(model, exact, patience):
    def worst_error(load):
        scenario = one_queue(
            load, load + round(0.5 * load**0.5), 1, patience, target={"within": 0.5 / load**0.5}
        )
        truth = predict(scenario, exact)
        return max(
            abs(value / truth[metric] - 1) for metric, value in predict(scenario, model).items()
        )

    assert worst_error(40_000) < 0.005 < worst_error(100) < 0.06


def test_the_offered_load_of_a_day_that_starts_empty():
    scenario = one_queue([50, 10], 500, service=2, horizon=8, period=4)
    first, second = predict(scenario, "offered_load")["by_period"]
    left = 100 * (1 - math.exp(-2))
    assert first["mean_in_system"] == pytest.approx(100 - left / 2, rel=1e-3)
    assert second["mean_in_system"] == pytest.approx(
        20 + (left - 20) * (1 - math.exp(-2)) / 2, rel=1e-3
    )
    assert [p["mean_in_system"] for p in predict(scenario, "lagged")["by_period"]] == pytest.approx(
        [50, 60]
    )
    assert [
        p["mean_in_system"] for p in predict(scenario, "period_by_period")["by_period"]
    ] == pytest.approx([100, 20])


def test_long_periods_are_nearly_stationary():
    scenario = one_queue([4, 9], [5, 8], patience=2, horizon=4000, period=2000)
    assert_covers(
        simulate(scenario, replications=40).sample("abandon_rate"),
        predict(scenario, "period_by_period")["abandon_rate"],
        0.02,
    )


@pytest.mark.parametrize("patience", [None, 3])
def test_the_fluid_model_solves_its_equation(patience):
    rates, agents, theta = [130, 60, 90], [100, 100, 70], 1 / (patience or math.inf)
    periods = predict(one_queue(rates, agents, patience=patience, horizon=30, period=10), "fluid")[
        "by_period"
    ]
    present = 0
    for rate, staff, figures in zip(rates, agents, periods, strict=True):

        def slopes(_, y, rate=rate, staff=staff):
            return [
                rate - min(y[0], staff) - theta * max(y[0] - staff, 0),
                max(y[0] - staff, 0),
                y[0],
            ]

        present, queue, area = solve_ivp(slopes, (0, 10), [present, 0, 0], rtol=1e-9, atol=1e-9).y[
            :, -1
        ]
        assert (figures["mean_queue"], figures["mean_in_system"]) == pytest.approx(
            (queue / 10, area / 10), rel=1e-5
        )


@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (n_design(), "longest wait decides"),
        (n_design(routing="weighted_wait"), "counts alone"),
        (n_design(routing="priority", agent_choice="random_agent"), "counts alone"),
        (load_scenario("chain_design").replace(routing="priority"), "Markov states"),
        (one_queue(3, 2), "stable"),
    ],
)
def test_the_chain_says_why_it_does_not_fit(scenario, cause):
    with pytest.raises(NotApplicable, match=cause):
        predict(scenario, "markov_chain")
