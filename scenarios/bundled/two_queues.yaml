format: 1
name: Two queues
description: Sales and support on a short day, with specialists, generalists, wrap-up and retries.
time_unit: min
start: "09:00"
horizon: 360
period: 120
busyness: {dist: gamma, mean: 1, scv: 0.035}
waiting_room: 200
classes:
  sales:
    arrivals: {rate: [4.2, 5.3, 3.2]}
    service: {dist: lognormal, mean: 2, scv: 1.5}
    patience: {dist: exponential, mean: 3}
    target: {level: 0.8, within: 20s}
  support:
    arrivals: {rate: 5}
    service: {dist: exponential, mean: [2, 1.7, 2.5]}
    wrap_up: {dist: constant, mean: 30s}
    retry: {probability: 0.5, delay: {dist: exponential, mean: 20}}
pools:
  specialists: {agents: [12, 18, 9], skills: [sales]}
  generalists: {agents: [16, 15, 20], skills: [sales, support], cost: 1.1}
routing: {policy: priority, order: [support, sales]}
