%YAML 1.1
---
# Make these with: ./run snakemake --cores 2
# No CODECHECK has been carried out, so there is no codechecker or report.
version: https://codecheck.org.uk/spec/config/1.0/

manifest:
  - file: figures/table1_lambda0.csv
    comment: Table 1
  - file: figures/fig1_lambda0_sensitivity.pdf
    comment: Figure 1
  - file: figures/fig2_dimension_scaling.pdf
    comment: Figure 2; the times depend on the machine
  - file: figures/fig3_performance_profile.pdf
    comment: Figure 3; the times depend on the machine
  - file: figures/recorded_runs.pdf
    comment: The race in the authors' Julia code, from recorded runs that are not rerun
  - file: docs/article.md
    comment: The article
  - file: figures/claims.csv
    comment: The verdicts; only the times beside them depend on the machine
  - file: figures/lambda0_as_printed.pdf
    comment: Table 1's experiment with the printed settings
  - file: figures/lambda0_sweep.pdf
    comment: A fine sweep of λ0
  - file: figures/growth_beyond_paper.pdf
    comment: Figure 2's experiment up to n = 300, by its counts of gradients
  - file: figures/ranking.pdf
    comment: How Figure 3's ranking moves with the set-up, by counted work
  - file: figures/start_sensitivity.pdf
    comment: The work of each method from starts of different sizes
  - file: figures/equal_accuracy.pdf
    comment: Beyond the paper; the three methods at equal accuracy, by counted work
  - file: figures/statements.pdf
    comment: Where the methods stop, the critical points of f1, and Section 6.1's terms
  - file: figures/imitation.pdf
    comment: The imitation of the authors' scripts against their iteration counts
  - file: figures/theory.pdf
    comment: The paper's inequalities where L is known
  - file: figures/log_determinant.pdf
    comment: Beyond the paper's figures; Section 6.1
  - file: figures/robust_location.pdf
    comment: Beyond the paper's figures
  - file: figures/denoising.pdf
    comment: Beyond the paper; total variation on a field of tensors

# This entry is the work to be checked. The replicated paper's authors have no part in it.
paper:
  title: >-
    rppm: an independent replication of "An Adaptive Proximal Point Method for Nonsmooth and
    Nonconvex Optimization on Hadamard Manifolds" (arXiv:2511.14724v1)
  authors:
    - name: The rppm contributors
