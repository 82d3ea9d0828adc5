# The paper's better colony: each iteration's best ant lays pheromone (Eq. 4).
# A null is scaled from the problem. docs/algorithms.md explains each key.
name: iteration_best
ants: null
alpha: 1.0
beta: null
rho: 0.9
virtual_cost: null
reward: null
pheromone_penalty: null
initial_pheromone: null
pheromone_floor: 0.0
floor_share: null
at_floor: hold
reward_cost: penalised
negative_deposits: true
# worst, sum, adaptive or feasible_first.
penalty: worst
penalty_cost: null
penalty_factor: 1.0
