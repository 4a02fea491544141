format: 1
name: Store
description: Three clerks share the tills and a stockroom. When should each come forward?
# The worked example of Terekhov (2007), from Berman, Wang and Sapna (2005).
time_unit: h
horizon: 10000
warmup: 20
lines: 6                  # customers in the store, those being served included
classes:
  customers:
    arrivals: {rate: 15}
    service: {dist: exponential, mean: 20min}
pools:
  clerks: {agents: 3, back_office: true}
back_office:
  min_agents: 0.32        # the stockroom needs this many clerks on average
# Clerk i is at a till while more than points[i] customers are present.
switching: {policy: switching_points, points: [0, 4, 5]}
