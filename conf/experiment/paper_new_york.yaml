# @package _global_
# Maier et al. (2003): the New York tunnels with the iteration-best colony.
defaults:
  - override /problem: new_york
  - override /algorithm: iteration_best

algorithm:
  ants: 100
  alpha: 3.5
  beta: 0.5
  rho: 0.95
  reward: 15000000
  pheromone_penalty: 0.1
  penalty_cost: 500000000
  virtual_cost: 70
  # The paper leaves these open. docs/reproduction.md explains the choice.
  initial_pheromone: 5
  pheromone_floor: 0.1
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
