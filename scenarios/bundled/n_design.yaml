format: 1
name: N design
description: Specialists serve one class, and generalists serve both.
time_unit: min
horizon: 1000
warmup: 50
target: {level: 0.8, within: 20s}
classes:
  sales:
    arrivals: {rate: 2.5}
    service: {dist: exponential, mean: 2}
    patience: {dist: exponential, mean: 4}
  support:
    arrivals: {rate: 1}
    service: {dist: exponential, mean: 3}
    patience: {dist: exponential, mean: 6}
    holding_cost: 2
pools:
  specialists: {agents: 4, skills: [sales]}
  generalists: {agents: 5, speed: {sales: 0.9}, cost: 1.2}
