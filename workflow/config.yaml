# Each notebook under notebooks/ is an experiment, and its parameters cell holds its settings.
# A block here holds only what differs from those. Its keys are parameters, sweep, notebook, figure,
# timed, default and inputs.

experiments:
  # Table 1 and Figure 1.
  lambda0_sensitivity:
    figure: fig1_lambda0_sensitivity

  # The same notebook with the settings that the paper prints.
  lambda0_as_printed:
    notebook: lambda0_sensitivity
    parameters:
      n: 10
      mu: 2
      tolerance: 1e-8
      max_iterations: 100
      subsolvers: auto

  # Figure 2. g2 = (log det X)^power: the script has 2, the paper prints 3.
  dimension_scaling:
    figure: fig2_dimension_scaling
    timed: true
    sweep:
      power: [2, 3]

  # The same notebook on larger matrices. Only its counts are used, and those need no repeats.
  growth_beyond_paper:
    notebook: dimension_scaling
    parameters:
      sizes: [100, 120, 150, 190, 240, 300]
      repeats: 1

  # Figure 3.
  performance_profile:
    figure: fig3_performance_profile
    timed: true

  equal_accuracy:
    sweep:
      inner: [auto, trust_regions]

  start_sensitivity:
    sweep:
      problem: [f1, lipschitz, kink]

  denoising:
    timed: true

  # No claim rests on these, so they run only when they are asked for by name.
  spectral:
    timed: true
    default: false

  boosted:
    timed: true
    default: false
    sweep:
      lambda0: [1e-4, 10]

  euclidean_gradients:
    default: false
