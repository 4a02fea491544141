format: 1
name: One queue
description: Twenty agents and impatient callers in steady state, where Erlang A is exact.
time_unit: min
horizon: 10000
warmup: 100
target: {level: 0.8, within: 20s}
classes:
  calls:
    arrivals: {rate: 6}
    service: {dist: exponential, mean: 3}
    patience: {dist: exponential, mean: 5}
pools:
  agents: {agents: 20}
