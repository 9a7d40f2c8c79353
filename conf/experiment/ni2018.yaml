# @package _global_
# Ni 2018. The paper also runs credibility 0.1 and 1, and recourse_weight 5.
defaults:
  - override /solver: simulation_ga

model:
  credibility: 0.5
  windows: soft
  early_cost: 0.3
  late_cost: 1.3
  recourse_weight: 1.5
