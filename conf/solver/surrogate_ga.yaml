# Shen 2022.
name: surrogate_ga
population: 40
hybrid: true  # false is the plain GA
network: true  # false simulates all offspring
first_selection: 0.8
second_selection: 0.8
crossover: 0.8
local_mutation: 0.1
global_mutation: 0.2
similarity: 0.5
cost_credibility: 0.8
polish: false  # improve offspring with the search kernel
polish_count: 4
polish_steps: null
surrogate:
  enabled: false
  confirm: 0.1
  interval: 1
  load: null
  save: null
