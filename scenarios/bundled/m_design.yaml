format: 1
name: M design
description: Each of two classes has its specialists, and generalists back up both.
time_unit: min
horizon: 1000
warmup: 50
target: {level: 0.8, within: 20s}
classes:
  sales:
    arrivals: {rate: 4}
    service: {dist: exponential, mean: 2}
    patience: {dist: exponential, mean: 3}
    holding_cost: 2
  support:
    arrivals: {rate: 2}
    service: {dist: exponential, mean: 4}
    patience: {dist: exponential, mean: 8}
pools:
  sellers: {agents: 6, skills: [sales]}
  technicians: {agents: 6, skills: [support]}
  generalists: {agents: 6, speed: 0.85, cost: 1.2}
