# @package _global_
# Chen and Zhou 2013.
defaults:
  - override /solver: penalty_ga

model:
  windows: soft
  early_cost: 3
  late_cost: 6
