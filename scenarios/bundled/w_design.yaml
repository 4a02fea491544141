format: 1
name: W design
description: Two pools each have a class of their own, and share a third.
time_unit: min
horizon: 1000
warmup: 50
target: {level: 0.8, within: 20s}
classes:
  french:
    arrivals: {rate: 1.5}
    service: {dist: exponential, mean: 3}
    patience: {dist: exponential, mean: 4}
  english:
    arrivals: {rate: 3}
    service: {dist: exponential, mean: 2}
    patience: {dist: exponential, mean: 3}
    holding_cost: 2
  spanish:
    arrivals: {rate: 1.2}
    service: {dist: exponential, mean: 4}
    patience: {dist: exponential, mean: 6}
pools:
  montreal: {agents: 8, skills: [french, english]}
  madrid: {agents: 9, skills: [spanish, english], speed: {english: 0.9}}
