"""The busy-period approximation against the exact chain, and some numbers of Coban (2012)."""

from dataclasses import replace

import numpy as np

from holdtime.optimization.thresholds import (
    CrossTrained,
    QuadraticCost,
    approximate_figures,
    exact_figures,
    high_pool_demand,
)

BASE = CrossTrained((0.7, 0.65, 2, 0.78), 1.3, 1, 2, 4)
SHARES = np.array([0.1, 0.13, 0.2, 0.13, 0.4, 0.195])  # of three priorities


def show_gaps(name, system):
    gaps = approximate_figures(system).mean_response / exact_figures(system).mean_response - 1
    demand = high_pool_demand(system) / system.high_agents
    print(f"  {name:<44} demand {demand:4.0%} ", *(f"{gap:+7.2%}" for gap in gaps), flush=True)


print("Gap in the mean response time, for 1L, 1H, 2L, 2H, ...")
for second in (3, 5, 7, 9):
    show_gaps(f"base case, thresholds 3 and {second}", replace(BASE, thresholds=(3, second)))
for agents, scales in ((1, (0.5, 1)), (2, (1, 1.5, 2))):
    for scale in scales:
        for thresholds in ((2, 2, 2), (3, 3, 4), (5, 5, 7)):
            system = CrossTrained(list(scale * SHARES), 1.3, 1, agents, agents, thresholds)
            show_gaps(f"{agents}+{agents} agents, load x {scale}, thresholds {thresholds}", system)

print("Demand on the high agents, at a speed of 1.125")
for second in (3, 5):
    slower = CrossTrained((0.7, 0.5625, 2, 0.675), 1.125, 1, 2, 4, (3, second))
    print(f"  thresholds 3 and {second}: {high_pool_demand(slower):.3f}")

print("QuadraticCost of Figures 3.24 and 3.25")
for high in (2, 3):
    for second in (5, 7, 9, 11, 13):
        system = replace(BASE, high_agents=high, thresholds=(3, second))
        figures = exact_figures(system)
        both = [QuadraticCost((300, 300, *rest), 1500, 1000) for rest in ((150, 100), (120, 120))]
        costs = (f"{costs.of(system, figures).cost:9.1f}" for costs in both)
        print(f"  {high} high agents, thresholds 3 and {second:<2}", *costs)
