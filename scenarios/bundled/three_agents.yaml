# The experiment of Vuthipadadon (2009), Tables 3.1 and 3.2: specialized agents at the 90% load. Try:
#   holdtime compare three_agents --policy fcfs --policy least_total_flow --bound
format: 1
name: Three agents
description: Three agents with their own speeds on three call types, for routing by optimization.
time_unit: s
horizon: 30min
classes:              # 29, 21 and 7 calls an hour. The work is agent 1's mean time
  type1: {arrivals: {rate: 0.00805556}, service: {dist: exponential, mean: 167}}
  type2: {arrivals: {rate: 0.00583333}, service: {dist: exponential, mean: 394}}
  type3: {arrivals: {rate: 0.00194444}, service: {dist: exponential, mean: 198}}
pools:                # an agent with their own times is a pool of one
  a1: {names: [Agent 1]}
  a2: {names: [Agent 2], speed: {type1: 2.0875, type2: 3.33898, type3: 1.62295}}  # 80, 118, 122 s
  a3: {names: [Agent 3], speed: {type1: 0.716738, type2: 1.9899, type3: 3.66667}}  # 233, 198, 54 s
agent_choice: longest_idle
optimize:
  choose_routing:     # also try objective: max_flow, or workload_deviation
