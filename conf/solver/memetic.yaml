# The default solver: it anneals plans apart, then breeds them.
name: memetic
population: null  # by device, budget and size
steps: 2000  # a member's, in a generation, under `iterations`
first_temperature: 1.0
last_temperature: 0.05
