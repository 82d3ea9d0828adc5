# @package _global_
# Maier et al. (2003): the 14-pipe problem with every ant laying pheromone.
defaults:
  - override /problem: fourteen_pipe
  - override /algorithm: ant_system

algorithm:
  ants: 100
  alpha: 5
  beta: 3.5
  rho: 0.8
  reward: 200000
  pheromone_penalty: 0.005
  penalty_cost: 70000
  virtual_cost: 20
  # The paper leaves these open. docs/reproduction.md explains the choice.
  initial_pheromone: 100
  pheromone_floor: 6
  at_floor: refill
  floor_share: 0
  reward_cost: penalised
  negative_deposits: true
solver: epanet
success_tolerance: 0
hydra:
  sweeper:
    params:
      seed: range(1,11)
