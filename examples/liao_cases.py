"""The numerical cases of Liao (2011), for the example, the benchmark and the tests.

The arrival profiles and published tables are read from the folder that HOLDTIME_SHARED names.
Where the thesis does not give its grids, these are the ones that reproduce its tables.
"""

import csv
import os
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy import stats

from holdtime.optimization.shifts import (
    Ambiguity,
    Demand,
    ErlangStandard,
    Outcomes,
    ShiftPlan,
    ShiftSet,
    SingleShift,
    Understaffing,
    best_single_shift,
    daily_level_roster,
    period_level_roster,
    score_shifts,
)

SHARED = Path(os.environ.get("HOLDTIME_SHARED", Path(__file__).parents[2] / "shared"))
FOLDER = SHARED / "reference" / "liao"
SIGNALS = np.linspace(0, 2, 21)


def table(name):
    """A published table, with numbers as floats and blanks as None."""

    def read(text):
        try:
            return float(text)
        except ValueError:
            return text or None

    with (FOLDER / f"{name}.csv").open() as file:
        return [{key: read(text) for key, text in row.items()} for row in csv.DictReader(file)]


def standard(level=0.8):
    return ErlangStandard(service=5, within=1 / 3, level=level)


def demand(profile, busyness, level=0.8):
    rows = [row for row in table("arrival_profiles") if row["profile"] == profile]
    rates = [row["calls_per_minute"] for row in rows]
    return Demand(rates, busyness, standard(level), rows[0]["minutes"])


def normal(mean, sd, points):
    scores = np.linspace(-4.5, 4.5, points)
    return Outcomes(mean + sd * scores, stats.norm.pdf(scores))


def gamma_on(grid, shape):
    """The density times the step, with the mass that is missing spread evenly."""
    masses = stats.gamma.pdf(grid, shape) * (grid[1] - grid[0])
    return Outcomes(grid, masses + (1 - masses.sum()) / len(grid))


@cache
def hospital_demand(profile="ch3", sd=0.21):
    return demand(profile, normal(1, sd, 401))


def single_shift(row):
    """Chapter 3, for a row of its tables."""
    work = normal(row["w_mean"], row["w_sd"], 101)
    return SingleShift(hospital_demand(), 15, row["u"], 20, work)


def single_shift_agents(row):
    """The head count by a row's method; None for perfect information."""
    models = {"SP": "stochastic", "DA": "deterministic", "RP": "robust", "MxRP": "mixed_robust"}
    if row["method"] == "PI":
        return None
    return best_single_shift(
        single_shift(row),
        models[row["method"]],
        margin=row["eta"] or 0,
        spreads=(0.21, row["w_sd"]),
    ).plan


def update_case():
    """Chapter 4: the demand, the shifts and the penalty."""
    grid = np.arange(1, 201) / 100
    spans = [(first, length) for length in range(7, 19) for first in range(26 - length)]
    costs = [length * (1.1 if length < 11 else 1) for _, length in spans]
    shifts = ShiftSet.of_spans(25, spans, costs).with_update(5, 1.2, 0.5)
    return demand("ch4", Outcomes(grid, stats.gamma.pdf(grid, 25, scale=0.04))), shifts, 25


def robust_case(row):
    """Chapter 5, for a row of its tables: the limit, the shifts and the ambiguity set."""
    calls = demand("ch5", gamma_on(np.arange(41) * 0.3, row["gamma_shape"]))
    calls = replace(calls, noise=Outcomes([0.9, 1, 1.1], [1, 2, 1]))
    spans = [(first, 32) for first in range(0, 19, 2)] + [(first, 16) for first in range(0, 25, 4)]
    shifts = ShiftSet.of_spans(50, spans, [32] * 10 + [22.4] * 7)
    return Understaffing(calls, row["mbar"]), shifts, Ambiguity(row["ambiguity"], row["size"])


def daily_case(instance):
    """Chapter 6, `small` or `large`: the demand and the shifts."""
    top, level, lengths, early = {"small": (20, 0.8, (3, 4, 5), 2), "large": (30, 0.9, (7, 8), 3)}[
        instance
    ]
    calls = demand(f"ch6_{instance}", gamma_on(np.arange(1, top + 1) * 0.2, 2), level)
    spans = [(first, n) for n in lengths for first in range(calls.periods + 1 - n)]
    return calls, ShiftSet.of_spans(calls.periods, spans).with_update(early, 1.4, 0.5)


def solve_daily(calls, shifts, model, shortfall=0.1, allowance=None, saturation=1e-14, **options):
    """One of chapter 6's models by its name there."""
    if model == "DP":
        allowance = allowance or {5: 9, 11: 41}[calls.periods]
        return period_level_roster(calls, shifts, allowance, **options)
    shifts = shifts if model.startswith("D") else shifts.without_update()
    curve = "exact" if "P" in model else "linear"
    return daily_level_roster(
        calls, shifts, shortfall, curve=curve, saturation=saturation, **options
    )


def daily_score(plan, calls):
    """Chapter 6's evaluation: the busyness is continuous, and may lie beyond the grid."""
    days = stats.gamma.ppf((np.arange(10_000) + 0.5) / 10_000, 2)
    return score_shifts(plan, calls, days=days, foresight=True)


def without_update(plan):
    return ShiftPlan.fixed(plan.shifts, plan.roster)


def is_printed_salary(salary, row):
    """Table 5.3 rounds salaries to whole numbers."""
    return abs(salary - row["salary"]) <= (0.5 if row["table"] == 5.3 else 0.05)


def figures(score):
    """A formula score under the names of the thesis's tables."""
    names = {
        "total": "penalized_cost",
        "salary": "wages",
        "update": "update_cost",
        "understaffing": "penalty",
        "overtime": "overtime_cost",
    }
    return {
        **{theirs: score.mean(ours) for theirs, ours in names.items()},
        **{f"{theirs}_sd": score.sd(ours) for theirs, ours in names.items()},
        "understaffed_pct": 100 * score.mean("short_periods"),
        "understaffed_days_pct": 100 * score.mean("short_days"),
    }
