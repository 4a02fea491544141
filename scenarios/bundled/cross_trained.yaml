format: 1
name: Cross-trained agents
description: Two priorities of easy and hard requests, where experts help out past a threshold.
# The base case of Coban (2012), chapter 3, with the holding costs of its Figure 3.22.
time_unit: h
horizon: 10000
warmup: 200
classes:
  # The first easy class and the first hard class have priority 1. Each holding cost is per hour,
  # on the square of the number of requests in the system.
  urgent_easy: {arrivals: {rate: 0.7}, service: &hour {dist: exponential, mean: 1}, holding_cost: 250}
  urgent_hard: {arrivals: {rate: 0.65}, service: *hour, holding_cost: 250}
  normal_easy: {arrivals: {rate: 2}, service: *hour, holding_cost: 200}
  normal_hard: {arrivals: {rate: 0.78}, service: *hour, holding_cost: 100}
pools:
  # A wage is per period, which here is the whole horizon. The figure leaves wages out.
  experts: {agents: 2, speed: 1.3, cost: 0}
  juniors: {agents: 4, skills: [urgent_easy, normal_easy], cost: 0}
routing: {policy: preemptive_threshold, thresholds: [3, 5]}
