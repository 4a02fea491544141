format: 1
name: Chain design
description: Four classes and four pools in a ring, each pool with a second skill.
time_unit: min
horizon: 1000
warmup: 50
target: {level: 0.8, within: 20s}
classes:
  orders:
    arrivals: {rate: 3}
    service: {dist: exponential, mean: 2}
    patience: {dist: exponential, mean: 3}
    holding_cost: 2
  billing:
    arrivals: {rate: 1.6}
    service: {dist: exponential, mean: 3}
    patience: {dist: exponential, mean: 5}
  repairs:
    arrivals: {rate: 1.2}
    service: {dist: exponential, mean: 5}
    patience: {dist: exponential, mean: 8}
  moves:
    arrivals: {rate: 1.2}
    service: {dist: exponential, mean: 4}
    patience: {dist: exponential, mean: 4}
pools:
  first: {agents: 6, skills: [orders, billing], speed: {billing: 0.9}}
  second: {agents: 6, skills: [billing, repairs], speed: {repairs: 0.9}}
  third: {agents: 6, skills: [repairs, moves], speed: {moves: 0.9}}
  fourth: {agents: 6, skills: [moves, orders], speed: {orders: 0.9}}
