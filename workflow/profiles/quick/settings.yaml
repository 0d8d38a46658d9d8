# A miniature of every experiment but Table 1, which is cheap enough as it is. Its times mean
# little, so all but one of the timed jobs share the machine.
results_dir: results/quick
figures_dir: results/quick/figures

experiments:
  lambda0_sensitivity:
    parameters: {subsolvers: auto}
  lambda0_sweep:
    parameters: {n: 10, points: 9}
  dimension_scaling:
    timed: false
    parameters: {sizes: [10, 15, 20, 25, 30], repeats: 1}
  growth_beyond_paper:
    parameters: {sizes: [30, 35, 40]}
  imitation:
    parameters: {n: 4, lambda0s: 1, sizes: [10, 15], rival_sizes: 5, budget: 1000}
  performance_profile:
    parameters: {sizes: [5, 6, 7], starts: 2, repeats: 1}
  equal_accuracy:
    parameters: {n: 2, starts: 2, lambdas: 1, max_iterations: 30}
  start_sensitivity:
    parameters: {scales: [0.3, 1], f1_size: 5, n: 2, instances: 1}
  boosted:
    timed: false
    parameters: {n: 3, starts: 1, repeats: 1}
  ranking:
    parameters: {sizes: 5, starts: 2, lambdas: [1e-4, 1], g2_size: 8, g2_starts: 1, repeats: 1}
  euclidean_gradients:
    parameters: {sizes: 6, starts: 1, budget: 2500}
  theory:
    parameters: {n: 4, instances: 1, remark_epsilons: [0.2, 0.1, 0.05, 0.02, 0.01]}
  statements:
    parameters: {pairs: 10}
  spectral:
    timed: false
    parameters: {n: 10, lambda0s: [1e-4, 1, 10], sizes: 4, starts: 1, repeats: 1}
  log_determinant:
    parameters: {n: 4, general_sizes: 6, max_iterations: 200}
  denoising:
    timed: false
    parameters: {side: 4, weights: 0.2, sweeps: 20, step_sizes: 1, repeats: 1}
