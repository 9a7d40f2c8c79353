# No stop is late, and no vehicle runs out or is back after hours, on more than one day in twenty.
timing: expected
max_late_chance: 0.05
max_refill_chance: 0.05
max_overtime_chance: 0.05
