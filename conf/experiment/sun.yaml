# @package _global_
# Sun's hybrid cuckoo search, which the paper runs on Solomon's R101 to R105.
defaults:
  - override /solver: cuckoo

model:
  windows: soft
  depot_close: soft
  distance_cost: 8
  late_cost: 1.5
  early_cost: 0.5
