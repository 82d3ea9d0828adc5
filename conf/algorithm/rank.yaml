# The leading ants lay pheromone by their rank.
# A null is scaled from the problem. docs/algorithms.md explains each key.
name: rank
ants: null
alpha: 1.0
beta: null
rho: 0.9
virtual_cost: null
ranks: null
# worst, sum, adaptive or feasible_first.
penalty: worst
penalty_cost: null
penalty_factor: 1.0
