# @package _global_
# The paper's baseline on the 14-pipe problem: a GA with tournament selection.
defaults:
  - override /problem: fourteen_pipe
  - override /algorithm: ga

algorithm:
  population: 100
  selection: tournament
  penalty_cost: 70000
solver: epanet
success_tolerance: 0
hydra:
  sweeper:
    params:
      seed: range(1,11)
