# Ni 2018.
name: simulation_ga
population: 30
crossover: 0.6
mutation: 0.3
polish: false  # improve offspring with the search kernel
polish_count: 4
polish_steps: null
surrogate:
  enabled: false
  confirm: 0.03
  interval: 4
  load: null
  save: null
