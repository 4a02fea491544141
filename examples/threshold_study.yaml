# The busy-period approximation and the exact chain beside simulation, as the second threshold rises.
name: Thresholds against their approximation
scenario: cross_trained
vary:
  routing.thresholds: [[3, 3], [3, 5], [3, 7], [3, 9]]
models: [busy_period, cross_trained_chain]
metrics: [mean_time_in_system]
replications: 100
