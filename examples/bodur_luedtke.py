"""The experiments of Bodur and Luedtke (2014), on centers fitted to the same bank's calls.

The counts come from the "Anonymous Bank" data, by courtesy of Ilan Guedj and Avi Mandelbaum,
Technion. They and the published tables are read from the folder that HOLDTIME_SHARED names.
"""

import argparse
import csv
import os
import sys
import time
from pathlib import Path

import numpy as np

from holdtime.optimization import optimize
from holdtime.optimization.multiskill import (
    MultiSkill,
    best_schedule,
    chain_scenario,
    root_bound,
    sampled_schedule,
)
from holdtime.sim import simulate

SHARED = Path(os.environ.get("HOLDTIME_SHARED", Path(__file__).resolve().parents[2] / "shared"))
WEIGHT = 1.5
INTEGRATED = "multi_skill_frontier(loss_weights=[0.6, 1, 1.5, 2.5, 5], fill=0)"
TWO_STEP = "multi_skill_two_step(loss_weights=[0.15, 0.3, 0.6, 1.5], gap=0.005, rounding={})"


def read(name):
    """The rows of one of the files."""
    path = SHARED / "reference" / "bodur-luedtke" / name
    if not path.is_file():
        sys.exit(f"{path} is missing; set HOLDTIME_SHARED to the folder of reference data")
    with path.open() as file:
        return list(csv.DictReader(file))


def bank(size, **options):
    """A chain of the bank's first classes."""
    rates = {row["class"]: float(row["mu_per_half_hour"]) for row in read("bank_classes.csv")}
    rows = read("bank_counts.csv")
    counts = [[list(row.values())[2:] for row in rows if row["class"] == name] for name in rates]
    history = np.array(counts, float).transpose(1, 0, 2)
    return chain_scenario(size, history=history, service_rates=rates, **options)


def show(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def start(*headings):
    print()
    show(*headings)
    print("|---" * len(headings) + "|")


def solved(problem, options, **choices):
    """A solution, and its time or the gap that is left."""
    began = time.process_time()
    solution = best_schedule(problem, time_limit=options.time_limit, **choices)
    left = "no bound" if solution.gap is None else f"{solution.gap:.1%} left"
    return (
        solution,
        f"{time.process_time() - began:.1f} s" if solution.status == "optimal" else left,
    )


def gap_table(rows, options):
    families = ("plain", "period_mir", "mir", "hull")
    start("Chain", "Samples", "Volume", *families, "Published plain, mir", "Solved", "Published")
    for row in rows:
        size, volume = int(row["topology"][0]), int(row.get("scale_by", 1))
        samples = int(row.get("scenarios", 2000))
        problem = MultiSkill.of(bank(size, volume=volume), samples, options.seed, WEIGHT)
        solution, outcome = solved(problem, options)
        gaps = [""] * len(families)
        for index, cuts in enumerate(families if volume == 1 else families[:-1]):
            bound = root_bound(problem, cuts, time_limit=options.time_limit)
            gaps[index] = f"{1 - bound / solution.objective:.1%}"
        published = f"{row['ben_root_gap_pct']}%, {row['mir_root_gap_pct']}%"
        show(size, samples, volume, *gaps, published, outcome, f"{row['mir_seconds']} s")


def roots(options):
    """Table 1: the gap at the root with each family of cuts."""
    rows = read("table1_algorithms.csv")
    gap_table([row for row in rows if options.full or row["scenarios"] == "500"], options)


def volume(options):
    """Table 2: the gap falls as the volume grows."""
    rows = read("table2_volume.csv")
    gap_table([row for row in rows if options.full or row["topology"] == "5by5"], options)


def algorithms(options):
    """Table 1: the algorithms on one instance, without the annealing that the paper lacks."""
    problem = MultiSkill.of(bank(4), 500, options.seed, WEIGHT)
    start("Algorithm", "Cuts", "Outcome", "Nodes")
    for algorithm, cuts in (
        ("extensive", "auto"),
        ("iterated", "plain"),
        *(("branch_and_cut", cuts) for cuts in ("multi", "plain", "mir", "hull")),
    ):
        solution, outcome = solved(problem, options, algorithm=algorithm, cuts=cuts, anneal=False)
        show(algorithm, cuts.replace("auto", ""), outcome, solution.effort.get("nodes", 0))


def scored(scenario, methods, options):
    """The candidates that have a plan, simulated on the same callers."""
    settings = {"replications": options.days, "seed": options.seed}
    result = optimize(scenario, methods, time_limit=5 * options.time_limit, **settings)
    return [score for score in result.candidates if score.simulation]


def frontier(options):
    """Figures 2 and 3: integrated against two-step schedules, and fluid against simulated loss."""
    for part_timers in (4, 0):
        methods = [INTEGRATED, TWO_STEP.format("up"), TWO_STEP.format("nearest")]
        scores = scored(bank(5, max_part_time=part_timers), methods, options)
        fluid = [score.candidate.predicted["abandon_rate"] for score in scores]
        lost = [score.simulated["abandon_rate"] for score in scores]
        start(f"With {part_timers} part-timers", "Wages", "Fluid loss", "Simulated loss")
        for score, predicted, estimate in zip(scores, fluid, lost, strict=True):
            show(score.name, f"{score.cost:.1f}", f"{predicted:.2%}", percent(estimate))
        print(f"\nCorrelation: {np.corrcoef(fluid, [e.mean for e in lost])[0, 1]:.3f}")


def variability(options):
    """Figure 4: the frontiers move out as the daily rates vary more."""
    start("Variability", "Plan", "Wages", "Fluid loss", "Simulated loss")
    for spread in (0.8, 1, 1.2):
        methods = [INTEGRATED, TWO_STEP.format("up")]
        for score in scored(bank(5, variability=spread), methods, options):
            fluid, lost = score.candidate.predicted["abandon_rate"], score.simulated["abandon_rate"]
            show(spread, score.name, f"{score.cost:.1f}", f"{fluid:.2%}", percent(lost))


def routing(options):
    """One schedule and its calls, both multiplied, under each way of routing."""
    staff = best_schedule(MultiSkill.of(bank(5), 500, options.seed, WEIGHT)).plan.on_duty
    policies = ("shadow_routing", "shadow_routing(drain_at=3min)", "lp_tracking", "fcfs")
    start("Volume", *policies)
    for factor in (1, 4, 16):
        scenario = bank(5, volume=factor).with_staffing(factor * staff)
        settings = {"replications": max(options.days // factor, 2), "seed": options.seed}
        runs = [simulate(scenario, policy, **settings) for policy in policies]
        show(factor, *(percent(run.estimate("abandon_rate")) for run in runs))


def sampling(options):
    """Confidence limits on the true optimum."""
    start("Samples", "Lower limit", "Upper limit", "Apart")
    for samples in (500, 2000)[: 1 + options.full]:
        limit = 10 * options.time_limit
        _, bounds = sampled_schedule(bank(5), WEIGHT, samples=samples, time_limit=limit)
        apart = 1 - bounds.lower / bounds.upper
        show(samples, f"{bounds.lower:.1f}", f"{bounds.upper:.1f}", f"{apart:.1%}")


def percent(estimate):
    return f"{estimate.mean:.2%} ± {estimate.half_width:.2%}"


def main():
    every = (roots, volume, algorithms, frontier, variability, routing, sampling)
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=parts, action="append", help="all of them if left out")
    parser.add_argument("--full", action="store_true", help="every row of the published tables")
    parser.add_argument("--days", type=int, default=400, help="days to simulate")
    parser.add_argument("--time-limit", type=float, default=120, help="seconds for each solve")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for name in options.part or parts:
        print(f"\n{parts[name].__doc__}")
        parts[name](options)


if __name__ == "__main__":
    main()
