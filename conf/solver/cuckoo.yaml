# Sun's hybrid cuckoo search.
name: cuckoo
population: 30  # nests a cluster
hybrid: true
turns: 5
vehicles: null  # one more than the load fills to the share `fill`
fill: 0.8
discovery: 0.25
levy_exponent: 1.5
levy_lambda: null  # the paper's, which is 1 + levy_exponent
key_range: 10.0
polish: false  # improve offspring with the search kernel
polish_count: 4
polish_steps: null
surrogate:
  enabled: false
  confirm: 0.03
  interval: 4
  load: null
  save: null
