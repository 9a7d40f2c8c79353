# Chen and Zhou 2013.
name: penalty_ga
population: 100
crossover: 0.8
mutation: 0.3
vehicles: null  # one more than the load fills to the share `fill`
fill: 0.95
penalty: 10.0
uniformity: 0.98
stagnation: 150
polish: false  # improve offspring with the search kernel
polish_count: 4
polish_steps: null
surrogate:
  enabled: false
  confirm: 0.03
  interval: 4
  load: null
  save: null
