# No stop is late, and no vehicle runs out, on more than one day in twenty.
timing: expected
max_late_chance: 0.05
max_refill_chance: 0.05
