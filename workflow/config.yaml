# Each notebook under notebooks/ is an experiment; a block here changes its defaults.
# docs/experiments.md lists the keys, and each notebook's parameters cell explains its own.

experiments:
  # Table 1 and Figure 1, with the settings that the authors' script runs.
  lambda0_sensitivity:
    figure: fig1_lambda0_sensitivity
    parameters:
      n: 50
      alpha: 0.5
      mu: 1e-3
      tolerance: 1e-6
      lambda0s: [1e-4, 1e-3, 1e-2, 1e-1, 1]
      subsolvers: [auto, trust_regions]

  # The same notebook with the settings that the paper prints.
  lambda0_as_printed:
    notebook: lambda0_sensitivity
    parameters:
      n: 10
      alpha: 0.5
      mu: 2
      tolerance: 1e-8
      max_iterations: 100
      subsolvers: auto

  lambda0_sweep:
    parameters:
      n: 50
      mu: 1e-3
      points: 101

  # Figure 2. g2 = (log det X)^power: the script has 2, the paper prints 3.
  dimension_scaling:
    figure: fig2_dimension_scaling
    timed: true
    parameters:
      sizes: [10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65, 70, 75, 80, 85, 90, 95, 100]
      repeats: 3
    sweep:
      power: [2, 3]

  # The same notebook on larger matrices.
  growth_beyond_paper:
    notebook: dimension_scaling
    timed: true
    parameters:
      sizes: [100, 120, 150, 190, 240, 300]
      repeats: 3

  # Table 1 and the counts behind Figure 2, from the imitation of the authors' scripts.
  imitation:
    parameters:
      n: 50
      mu: 1e-3
      power: 2

  # Figure 3: 16 sizes with 10 starts each.
  performance_profile:
    figure: fig3_performance_profile
    timed: true
    parameters:
      sizes: [5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20]
      starts: 10
      seed: 1234
      repeats: 3
      imitated_cases: 8 # 160 takes them all; see docs/replication.md
      budget: 7000

  # How Figure 3's ranking moves with the set-up.
  ranking:
    timed: true
    parameters:
      sizes: [5, 10, 15, 20]
      starts: 4
      g2_starts: 5
      repeats: 3

  # The course of the baselines on some of Figure 3's cases, with and without converted gradients.
  euclidean_gradients:
    parameters:
      sizes: [10, 15, 20]
      starts: 2
      seed: 1234
      budget: 20000

  theory:
    parameters:
      n: 10
      instances: 2
      remark_epsilons: [1e-1, 5e-2, 2e-2, 1e-2, 5e-3, 2e-3]

  # The paper's other statements: where the methods stop, f1's critical points, and Section 6.1.
  statements:
    parameters:
      mus: [1e-3, 0.051, 2]

  # Beyond the paper.
  spectral:
    timed: true
    parameters:
      lambda0s: [1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1, 10, 1e2, 1e3, 1e4]
      sizes: [10, 20]
      starts: 2
      repeats: 3

  log_determinant:
    parameters:
      n: 5
      general_sizes: [10, 30, 100]

  robust_location:
    parameters:
      inliers: 40
      outliers: 15

  denoising:
    timed: true
    parameters:
      side: 12
      repeats: 3
