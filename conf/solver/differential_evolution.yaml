# Cao and Lai 2009.
name: differential_evolution
population: null  # 60 up to 50 customers, then 100
ranks: true  # false is the paper's own encoding
scale: 0.5
first_crossover: 0.3
last_crossover: 0.9
polish: false  # improve offspring with the search kernel
polish_count: 4
polish_steps: null
surrogate:
  enabled: false
  confirm: 0.03
  interval: 4
  load: null
  save: null
