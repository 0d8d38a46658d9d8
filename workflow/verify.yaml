# What `snakemake verify` compares with reference.csv, beside each experiment's parameters and the
# machine-independent verdicts: by experiment and table, the columns that name a row, and the
# absolute tolerance of each compared column. 0 means equal. `only` names a column that must be true,
# and `select` keeps the rows with the given values. The keys must tell all rows of a job apart.
# An experiment without an entry is compared in all rows, once `--config only=NAME` has added it.
#
# Left out, because rounding steers them: times, the course of the diverging runs, and the imitation's
# counts of gradients.

lambda0_sensitivity:
  runs:
    keys: [lambda0, subsolver]
    tolerances: {status: 0, iterations: 0, final_lambda: 0, cost: 1e-9}
  history:
    keys: [lambda0, subsolver, iteration]
    tolerances: {cost: 1e-6}

lambda0_as_printed:
  runs:
    keys: [lambda0, subsolver]
    tolerances: {status: 0}

lambda0_sweep:
  runs:
    keys: lambda0
    tolerances: {iterations: 0, final_lambda: 1e-12}

dimension_scaling: &scaling
  runs:
    keys: n
    tolerances: {status: 0, iterations: 0, det: 1e-6}

growth_beyond_paper: *scaling

imitation:
  f1:
    keys: lambda0
    tolerances: {iterations: 0, final_lambda: 0}
  f2:
    keys: n
    tolerances: {iterations: 0}
  f3:
    keys: [n, setup, method]
    tolerances: {solved: 0}

performance_profile:
  runs:
    keys: [case, method]
    select: {setup: warm starts}
    # An inner solve that ends near its tolerance may take one step, or two gradients, more.
    tolerances: {solved: 0, iterations: 0, gradient_evaluations: 4, det: 1e-6}

ranking:
  tuning:
    keys: [method, lam]
    tolerances: {failures: 0}

equal_accuracy:
  duels:
    keys: [setup, case, method]
    select: {gap: 1e-6}
    tolerances: {solved: 0}

start_sensitivity:
  runs:
    keys: [case, method]
    tolerances: {reached_target: 0}

theory:
  runs:
    keys: [instance, method]
    tolerances: {status: 0, iterations: 0, final_lambda: 0, cost: 1e-9}
  remark:
    keys: [kind, instance, epsilon]
    tolerances: {count: 0, stationarity: 1e-6}

statements:
  stops:
    keys: start
    tolerances: {gap: 1e-6}
  critical_points:
    keys: mu
    tolerances: {count: 0}

log_determinant:
  runs:
    keys: [kind, geometry]
    tolerances: {error: 1e-8}
  general:
    keys: [n, rank]
    tolerances: {status: 0, cost: 1e-8, kkt_residual: 1e-7}

robust_location:
  runs:
    keys: estimator
    tolerances: {status: 0, iterations: 0, cost: 1e-9, error: 1e-7}

denoising:
  runs:
    keys: model
    tolerances: {status: 0, weight: 0, cost: 1e-5, error: 1e-5}
