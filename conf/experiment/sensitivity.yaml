# @package _global_
# Which parameters matter: a Morris or Sobol study, with several seeds at each sample.
defaults:
  - override /problem: new_york
  - override /algorithm: mmas

budget:
  evaluations: 20000
sensitivity:
  # morris takes samples × (parameters + 1) points, and sobol samples × (parameters + 2).
  method: morris
  samples: 16
  seed: 0
  # Keys of the algorithm. A null holds one at its own value.
  ranges:
    alpha: [0.5, 3.0]
    beta: [0.0, 1.5]
    rho: [0.7, 0.99]
    ants: [16, 256]
    penalty_factor: [0.001, 10.0]
  log_scale: [ants, penalty_factor]
hydra:
  sweeper:
    params:
      seed: range(1,4)
