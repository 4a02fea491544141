format: 1
name: Hospital with shifts
description: Book shifts before the day's volume is known, and revise them after three hours.
# The arrival profile of Liao (2011), chapter 3, with the busyness and prices of chapter 4.
time_unit: min
start: "08:00"
horizon: 11h
period: 1h
busyness: {dist: gamma, mean: 1, scv: 0.04}
target: {level: 0.8, within: 20s}
classes:
  calls:
    arrivals: {rate: [3.5, 18.4, 34.4, 31.5, 29, 12.9, 28.4, 25, 17.4, 7.2, 5.3]}
    service: {dist: exponential, mean: 5}
pools:
  agents: {agents: [22, 100, 182, 167, 154, 71, 151, 134, 95, 42, 32]}   # Erlang C on a mean day
shifts:
  shortfall_cost: 25
  rules:
    - {lengths: [4h, 5h], premium: 1.1, part_time: true}
    - {lengths: [8h], breaks: [{after: [3h, 4h], length: 1h}]}
optimize:
  erlang_c:
  shift_update: {after: 3h}
  robust_shifts:
