# @package _global_
# Six seeds of the New York tunnels, on Ray actors that hold EPANET.
defaults:
  - override /problem: new_york
  - override /algorithm: guided
  - override /executor: ray

solver: epanet
budget:
  evaluations: 3000
hydra:
  sweeper:
    params:
      seed: range(1,7)
