# The paper's baseline: a genetic algorithm, on pymoo.
# A null is scaled from the problem. docs/algorithms.md explains each key.
name: ga
population: null
# tournament or proportionate.
selection: tournament
crossover: 0.9
mutation: null
creep: 0.5
# worst, sum, adaptive or feasible_first.
penalty: worst
penalty_cost: null
penalty_factor: 1.0
