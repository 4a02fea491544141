format: 1
name: Store staff mix
description: How many cashiers, stockers and cross-trained clerks should a store hire?
time_unit: min
horizon: 100000
warmup: 200
lines: 20                 # customers at the tills, those being served included
target: {max_mean_wait: 3, max_block_rate: 0.05}
classes:
  customers:
    arrivals: {rate: 1.5}
    service: {dist: exponential, mean: 4}
pools:                    # today's staff; the optimizers choose their own head counts
  cashiers: {agents: 7, cost: 30}
  clerks: {agents: 0, back_office: true, cost: 32}
  stockers: {agents: 3, skills: [], back_office: true, cost: 28}
back_office:
  min_agents: 2.5         # the stockroom needs this many agents on average
optimize:
  staff_mix:
  specialists_only:
  cross_trained_only:
