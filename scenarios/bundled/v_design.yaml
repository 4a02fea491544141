format: 1
name: V design
description: Two classes share one pool, so routing only decides who goes first.
time_unit: min
horizon: 1000
warmup: 50
target: {level: 0.8, within: 20s}
classes:
  premium:
    arrivals: {rate: 1}
    service: {dist: exponential, mean: 4}
    patience: {dist: exponential, mean: 3}
    holding_cost: 3
  standard:
    arrivals: {rate: 2.5}
    service: {dist: exponential, mean: 2}
    patience: {dist: exponential, mean: 6}
pools:
  agents: {agents: 10}
