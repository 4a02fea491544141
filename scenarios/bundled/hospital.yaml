format: 1
name: Hospital
description: One shift takes an uncertain number of calls, and does paperwork between them.
# The call center of Liao (2011), chapter 3. The thesis gives 11 hours; the clock is ours.
time_unit: min
start: "08:00"
horizon: 11h
period: 1h
busyness: {dist: normal, mean: 1, scv: 0.0441}    # a standard deviation of 21%
target: {level: 0.8, within: 20s}
classes:
  calls:
    arrivals: {rate: [3.5, 18.4, 34.4, 31.5, 29, 12.9, 28.4, 25, 17.4, 7.2, 5.3]}
    service: {dist: exponential, mean: 5}
pools:
  agents: {agents: 184, cost: 15, back_office: true}
back_office:
  work: {dist: normal, mean: 600h, scv: 0.01}     # agent time a day
  overtime_cost: 20                               # for an agent-period
shifts:
  shortfall_cost: 300                             # for each agent-period that is missing
switching: front_by_estimate
optimize:
  single_shift:
