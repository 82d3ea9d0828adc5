# MAX-MIN Ant System: one ant lays pheromone, and trails stay within bounds.
# A null is scaled from the problem. docs/algorithms.md explains each key.
name: mmas
ants: null
alpha: 1.0
beta: null
rho: 0.9
virtual_cost: null
best_chance: 0.05
champion_every: 10
patience: 150
# worst, sum, adaptive or feasible_first.
penalty: worst
penalty_cost: null
penalty_factor: 1.0
