# Every key with its default. docs/model.md explains them.
credibility: 0.5
travel_credibility: 0.5
satisfaction: 0.0
windows: hard  # soft, none
wait: true
depot_close: hard  # soft
min_stops: 1
distance_cost: 1.0
vehicle_cost: 0.0
recourse_weight: 1.0
early_cost: 0.0
late_cost: 0.0
dissatisfaction_cost: 0.0
time_cost: 0.0
unserved_cost: null
timing: planned  # expected
max_late_chance: 1.0
max_refill_chance: 1.0
max_overtime_chance: 1.0
max_imbalance: null
min_vehicles: 0
fewest_vehicles: false
recourse: detour  # restock
serve: all
skip_empty: null
