# @package _global_
# Cao and Lai 2009. The paper finds the least total at this credibility.
defaults:
  - override /solver: differential_evolution

model:
  credibility: 0.6
  windows: none
