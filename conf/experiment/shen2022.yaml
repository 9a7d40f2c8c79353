# @package _global_
# Shen 2022.
defaults:
  - override /solver: surrogate_ga

model:
  satisfaction: 0.2
  travel_credibility: 0.8
  credibility: 0.8
  recourse_weight: 0
