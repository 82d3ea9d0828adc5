# @package _global_
# The paper's baseline on the New York tunnels: a GA, which needed 96,750 evaluations there.
defaults:
  - override /problem: new_york
  - override /algorithm: ga

algorithm:
  population: 100
budget:
  evaluations: 100000
solver: epanet
success_tolerance: 0
hydra:
  sweeper:
    params:
      seed: range(1,11)
