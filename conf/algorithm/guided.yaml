# The default: ants improved by a local search that predicts heads and flows.
# A null is scaled from the problem. docs/algorithms.md explains each key.
name: guided
ants: 8
alpha: 1.0
beta: 0.0
rho: 0.95
scouts: null
nests: 4
patience: null
steps: 60
annealing: null
