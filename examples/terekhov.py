"""Rerun the experiments of Terekhov (2007), and print our figures beside the published ones.

The thesis does not give the facilities of tables 3.2 to 4.1, so ours are generated and only the
ordering of the methods can be compared. The published tables are read from HOLDTIME_SHARED.
"""

import argparse
import csv
import itertools
import os
import time
from pathlib import Path
from statistics import fmean

from side_by_side import beside, show

from holdtime.optimization.staff_mix import Costs, benders_mix, cross_trained_mix, specialist_mix
from holdtime.optimization.switching import (
    Limits,
    Strategy,
    TwoRooms,
    best_switching,
    heuristic_switching,
    random_facilities,
)

FOLDER = Path(os.environ.get("HOLDTIME_SHARED", "../shared"), "reference", "terekhov")
MODELS = {"If-Then": "if_then", "PSums": "psums", "Dual": "dual"}
SHAVINGS = {
    "no_shaving": "none",
    "Bl_shaving": "back_room",
    "Wq_shaving": "wait",
    "alternating_shaving": "alternating",
    "alternating_search_and_shaving": "after_improvement",
}
VARIANTS = {"heuristicOnly": "heuristic_only", "noSearch": "no_search", "noShaving": "no_shaving"}


def published(name):
    with (FOLDER / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


def cost_triples(*sections):
    rows = [row for row in published("cost_triples") if row["section"] in sections]
    return [Costs(*(int(row[key]) for key in ("c_x", "c_f", "c_b"))) for row in rows]


def evaluations(options):
    rows = []
    for row in published("example_policies") + published("table_5_1"):
        places, agents = int(row["S"]), int(row["N"])
        rooms = TwoRooms(int(row["lam"]), 1 / int(row["mu"]), places, agents)
        points = [int(k) for k in row.get("k", "").split()[:-1]] or range(places - agents, places)
        found = rooms.evaluate(points)
        wait = beside(found.mean_wait, row.get("Wq") or row.get("Wq_lazy"), ".6g")
        back = beside(found.back_office_agents, row.get("B") or row.get("B_lazy"), ".7g")
        rows.append([places, agents, row.get("k", "lazy"), wait, back])
    show("The worked example and table 5.1", ["places", "agents", "policy", "wait", "back"], rows)


def generated(options):
    return {places: random_facilities(options.count, places) for places in range(10, 101, 10)}


def switching(options):
    problems = list(itertools.chain(*generated(options).values()))
    optima = [best_switching(*problem).objective for problem in problems]

    def run(strategy, seconds=options.seconds):
        solve, own = best_switching, {"strategy": strategy}
        if strategy is None:
            solve, own = heuristic_switching, {}
        began = time.process_time()
        found = [solve(*problem, time_limit=seconds, **own) for problem in problems]
        errors = [s.objective / best - 1 for s, best in zip(found, optima, strict=True)]
        return {
            "seconds": (time.process_time() - began) / len(found),
            "nodes": fmean(solution.effort["nodes"] for solution in found),
            "proved": fmean(solution.status == "optimal" for solution in found),
            "found": fmean(error < 1e-8 for error in errors),
            "error": max(fmean(errors), 0),
        }

    def share(ours, count, out_of=300):
        return beside(ours, count and f"{int(count) / out_of:.0%}", ".0%")

    run(Strategy(), 1)  # compiles
    rows = []
    for row in published("table_3_2"):
        model, dominance = MODELS[row["model"]], row["dominance"] == "1"
        runs = {key: run(Strategy(model, way, False, dominance)) for key, way in SHAVINGS.items()}
        rows.append([model, dominance, *(share(r["proved"], row[k]) for k, r in runs.items())])
    title = f"Table 3.2: proved optimal, of {len(problems)} with {options.seconds:g} s each"
    show(title, ["model", "dominance", *SHAVINGS.values()], rows)

    methods = {name: Strategy(model, "after_improvement", False) for name, model in MODELS.items()}
    methods |= {
        "P1": None,
        "PSums-P1 hybrid": Strategy(shaving="after_improvement"),
        "hybrid, two-point shaving": Strategy(shaving="after_improvement", two_point=True),
        "hybrid, every node": Strategy(),
        "level bound": Strategy(shaving="none", hybrid=False, level_bound=True),
    }
    theirs = {row["method"]: row for row in published("table_3_3_and_3_4")}
    limits, rows = [options.seconds / 100, options.seconds / 10, options.seconds], []
    for name, strategy in methods.items():
        runs, row = [run(strategy, seconds) for seconds in limits], theirs.get(name, {})
        rows.append([
            name,
            share(runs[-1]["found"], row.get("best_found_of_300")),
            share(runs[-1]["proved"], row.get("optimal_proved_of_300")),
            f"{runs[-1]['seconds']:.4f}",
            f"{runs[-1]['nodes']:.0f}",
            *(f"{r['error']:.1e}" for r in runs),
        ])  # fmt: skip
    columns = ["method", "best found", "proved", "mean s", "nodes"]
    columns += [f"error at {seconds:g} s" for seconds in limits]
    show("Tables 3.3 and 3.4, and the mean relative error over time", columns, rows)


def mix_figures(problem, costs, variants=(), seconds=None):
    best = benders_mix(*problem, costs)
    rooms = best.plan.rooms
    figures = {
        "iterations": best.effort["iterations"],
        "total_workers": rooms.cross_trained + rooms.front + rooms.back,
    }
    rivals = {"pct_vs_specialized_only": specialist_mix(*problem, costs).objective}
    if agents := cross_trained_mix(*problem).objective:
        rivals["pct_vs_cross_only"] = agents * costs.cross_trained
    for name in variants:
        limit = {"time_limit": seconds} if name == "noShaving" else {}
        variant = benders_mix(*problem, costs, subproblem=VARIANTS[name], **limit)
        rivals[f"pct_gap_{name}"] = variant.objective
        figures[f"iterations_{name}"] = variant.effort["iterations"]
    return figures | {key: 100 * (cost / best.objective - 1) for key, cost in rivals.items()}


def means_beside(found, row, keys):
    return [beside(fmean(f[key] for f in found if key in f), row[key]) for key in keys]


HEADLINES = {
    "iterations": "iterations",
    "total_workers": "agents",
    "pct_vs_specialized_only": "specialists only, % more",
    "pct_vs_cross_only": "cross-trained only, % more",
}


def experiment_a(options):
    # A limit set exactly at the best wait would leave feasibility to rounding.
    problems = {
        places: [
            (rooms, Limits(need.min_back_office, best_switching(rooms, need).objective * 1.0000001))
            for rooms, need in drawn
        ]
        for places, drawn in generated(options).items()
    }
    (costs,), rows = cost_triples("4.3.1"), []
    for row in published("table_4_1"):
        found = [mix_figures(problem, costs) for problem in problems[int(row["S"])]]
        rows.append([row["S"], *means_beside(found, row, HEADLINES)])
    show("Table 4.1, on our own facilities", ["places", *HEADLINES.values()], rows)
    rows = []
    for costs, theirs in zip(cost_triples("4.3.2"), (300, 300, 300, 298, 295), strict=False):
        solved = [benders_mix(*p, costs).status for p in itertools.chain(*problems.values())]
        share = beside(solved.count("optimal") / len(solved), f"{theirs / 300:.0%}", ".0%")
        rows.append([tuple(vars(costs).values()), share])
    show("Section 4.3.2: other costs", ["cross-trained, front, back", "proved"], rows)


def experiment_b(options):
    rows, variants = [], []
    keys = [f"{figure}_{name}" for figure in ("pct_gap", "iterations") for name in VARIANTS]
    for row in published("table_4_2_to_4_5"):
        load, need = int(row["lam_over_mu"]), float(row["B_l_inferred"])
        limits = Limits(need, float(row["lam_Wu_over_Bl"]) * need / load)
        problem = TwoRooms(load, 1, int(row["S"])), limits
        found = [mix_figures(problem, c, VARIANTS, options.seconds) for c in cost_triples("4.3.3")]
        rows.append([load, need, *means_beside(found, row, HEADLINES)])
        variants.append([load, need, *means_beside(found, row, keys)])
    show("Table 4.2", ["load", "need", *HEADLINES.values()], rows)
    columns = [f"{name} {figure}" for figure in ("% more", "iterations") for name in VARIANTS]
    show("Tables 4.3 and 4.5", ["load", "need", *columns], variants)
    print(
        "The thesis rounded its rates at load 15 and need 3; noShaving depends on the time limit."
    )


def main():
    parts = {
        "evaluation": evaluations,
        "switching": switching,
        "a": experiment_a,
        "b": experiment_b,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=parts, help="run only this one")
    parser.add_argument("--count", type=int, default=5, help="facilities of each size (thesis: 30)")
    parser.add_argument("--seconds", type=float, default=0.05, help="for each search (thesis: 600)")
    options = parser.parse_args()
    if not FOLDER.is_dir():
        parser.error(f"{FOLDER} is missing; set HOLDTIME_SHARED to the folder of reference data")
    for name in [options.part] if options.part else parts:
        parts[name](options)


if __name__ == "__main__":
    main()
