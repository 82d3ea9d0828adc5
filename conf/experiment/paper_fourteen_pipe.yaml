# @package _global_
# Maier et al. (2003): the 14-pipe problem with the iteration-best colony.
defaults:
  - override /problem: fourteen_pipe
  - override /algorithm: iteration_best

algorithm:
  ants: 100
  alpha: 5
  beta: 1.5
  rho: 0.8
  reward: 200000
  pheromone_penalty: 0.01
  penalty_cost: 70000
  virtual_cost: 20
  # The paper leaves these open. docs/reproduction.md explains the choice.
  initial_pheromone: 10
  pheromone_floor: 0.22
  at_floor: hold
  floor_share: 0
  reward_cost: penalised
  negative_deposits: true
solver: epanet
success_tolerance: 0
hydra:
  sweeper:
    params:
      seed: range(1,11)
