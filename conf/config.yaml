defaults:
  - _self_
  - problem: new_york
  - algorithm: guided
  - executor: auto
  - tracking: default
  - experiment: null

seed: 1
# A run stops at the first of these that it reaches. `target` is a feasible cost.
budget:
  evaluations: 50000
  seconds: null
  target: null
# A Python file of your own measures.
measures: null
# A measure, such as network_resilience, to trade against cost. The front keeps at most `front_points` designs.
front: null
front_points: null
# auto, epanet or batch.
solver: auto
# as_built, a design.csv, or the folder of an earlier run.
start: null
# By default a new folder under runs/.
out: null
# A run succeeds when it is feasible and within this share of the best known cost.
success_tolerance: 0.0001
# Set by experiment=sensitivity.
sensitivity: null
# The folders stand for `out`. They are blank, so that one that is given can be told from Hydra's default.
hydra:
  run:
    dir: ""
  sweep:
    dir: ""
  sweeper:
    params: {}
