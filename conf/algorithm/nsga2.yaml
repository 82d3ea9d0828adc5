# The baseline for `front=`: NSGA-II, on pymoo.
# A null is scaled from the problem. docs/algorithms.md explains each key.
name: nsga2
population: null
crossover: 0.9
mutation: null
creep: 0.5
