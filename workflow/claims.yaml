# The paper's checkable claims, by id. The workflow computes every verdict; none is written here.
#
# What is claimed. Text between dollars is TeX.
#   statement, where    a short title, and the place in the paper
#   paraphrase          what the paper says, with its quantifiers
#   criterion           what the runs must show
#   section, note       the report's heading for it, and what else a reader should know
# How it is judged.
#   published           the paper's value, the bound that its words imply, or a CSV file of values
#   tolerance           how far from it a measurement may lie (rppm.review.checks says how)
#   experiment, table   the records to read (table: runs by default); select keeps matching rows
#   code                the fingerprint of that experiment's notebook. If the notebook has another,
#                       it counts as edited, and every claim on it is inconclusive.
#   check, using        a function of rppm.review.checks, and the columns that it reads
#   names, also         words for those columns, and further columns whose range or count is reported
#   printed, authors    the settings in the paper and in the authors' scripts. A claim that holds
#                       under the second is "reproduced with corrected settings", and one that is
#                       run with neither is inconclusive.
#   correction          words of the paper that we read differently, which also makes it corrected
# Where it is listed.
#   theorem             true for a mathematical statement, which runs can contradict but not prove
#   additional          true for a check of ours that the paper does not claim
#   counted_with        the id of the claim of which this is another reading
#   machine_dependent   whether the verdict rests on a time that the reader's machine measures

# ---- Section 6.2.1

table1: &table1
  statement: Table 1, as run
  where: Section 6.2.1, Table 1
  section: &f1 Section 6.2.1, sensitivity to λ0
  paraphrase: >-
    From $\lambda_0 = 10^{-4}, 10^{-3}, 10^{-2}, 10^{-1}$ and $1$, Adap-RPPM minimises $f_1$ in
    56, 48, 93, 58 and 42 iterations, and ends with the listed $\lambda_k$.
  criterion: Every run converges, and all ten entries of the table come out exactly.
  published:
    lambda0: [1e-4, 1e-3, 1e-2, 1e-1, 1]
    final_lambda: [0.8192, 1.024, 0.64, 0.8, 1]
    iterations: [56, 48, 93, 58, 42]
  tolerance: 1e-12
  machine_dependent: false
  experiment: lambda0_sensitivity
  code: &lambda0_sensitivity 1d57fc28e1ae
  check: matches
  using: {key: lambda0}
  names: &f1_names
    lambda0: λ0
    mu: μ
    tolerance: ε
    max_iterations: cap
    final_lambda: final λ
    distance_to_formula: distance to X*
    hessian_eigenvalue: largest eigenvalue of the Hessian
    later_doublings: doublings after the first iteration
    first_step: the first step
    first_decrease_ratio: first decrease over that of λ0 = 1
    count: "numbers of critical points:"
  printed: &f1_as_printed {n: 10, alpha: 0.5, mu: 2, tolerance: 1e-8, max_iterations: 100}
  authors: &f1_as_run {n: 50, mu: 1e-3, tolerance: 1e-6, max_iterations: 1000}
  note: There is a run for each λ0 and each subsolver.

table1_printed:
  <<: *table1
  statement: Table 1, as printed
  counted_with: table1
  experiment: lambda0_as_printed
  note: >-
    The printed settings have $\alpha < \mu n$, for which $f_1$ has no lower bound.

table1_imitated:
  <<: *table1
  statement: Table 1, from our imitation of the authors' script
  counted_with: table1
  experiment: imitation
  code: &imitation 07653b8f4aba
  table: f1
  note: The imitation shares no code with our solver, so it is a second opinion.

figure1_costs:
  <<: *table1
  statement: Figure 1, against the authors' stored costs
  where: Section 6.2.1, Figure 1
  paraphrase: >-
    Figure 1 shows $|f(X^k) - f(X^*)|$ for each $\lambda_0$. The authors store the 297 costs
    behind it with their script.
  criterion: Each of them is within $10^{-10}$ of our cost at the same iteration.
  published: authors/f1_costs.csv
  tolerance: 1e-10
  table: history
  select: {subsolver: auto}
  check: follows
  using: {key: lambda0, x: iteration, y: cost}
  note: These runs use the closed-form prox. The costs are near 400, so their last digit is 6e-14.

minimiser_formula: &on_f1
  statement: the formula for X*
  where: Section 6.2.1
  section: *f1
  paraphrase: >-
    The critical point of $f_1$ is diagonal, with
    $x_i^* = (-1 + \sqrt{1 + 4(\alpha - \mu i)i})/(2(\alpha - \mu i))$.
  criterion: Every run ends at $d(X^k, X^*) \leq 10^{-4}$, which is 100 times the stopping tolerance.
  published: 0
  tolerance: 1e-4
  machine_dependent: false
  experiment: lambda0_sensitivity
  code: *lambda0_sensitivity
  check: at_most
  using: {column: distance_to_formula}
  names: *f1_names
  printed: {<<: *f1_as_printed, lambda0s: [1e-4, 1e-3, 1e-2, 1e-1, 1]}
  authors: *f1_as_run
  note: With the printed settings the formula has complex values.

unique_critical_point:
  <<: *on_f1
  statement: f1 has a unique critical point
  paraphrase: >-
    With $A = \mathrm{Diag}(1, \ldots, n)$, $B = \mu A$ and $\mu > 0$, the critical point of $f_1$
    is unique.
  criterion: There is exactly one diagonal critical point.
  published: [1]
  tolerance: 0
  table: critical_points
  check: among
  using: {column: count}
  note: >-
    It is unique if $\alpha \geq \mu n$, as in the authors' script, since $f_1$ is then strictly
    convex along geodesics. A slightly larger $\mu$ gives two, and the printed $\mu = 2$ gives none.

lipschitz_constant:
  <<: *on_f1
  statement: L = 1 for f1
  paraphrase: The Riemannian gradient of $g_2$ is Lipschitz continuous with the constant $L = 1$.
  criterion: >-
    No eigenvalue of the Hessian of $g_2$ exceeds $1$, at $X^0$ or at the end point of a run.
  published: 1
  tolerance: 1e-6
  table: curvature
  using: {column: hessian_eigenvalue}
  note: >-
    The Hessian's largest eigenvalue is that of $X^{-1}A$, which has no bound as $X \to 0$.
    Adap-RPPM does not use $L$, so Table 1 does not depend on this.

lambda_constant:
  <<: *on_f1
  statement: λk remains constant
  paraphrase: The sequence $\lambda_k$ remains constant throughout the iterations.
  criterion: In no run does $\lambda$ double after the first iteration, in which it may settle.
  tolerance: 0
  select: {subsolver: auto}
  using: {column: later_doublings}
  note: There is a run for each λ0. The statement holds for each run that is within the bound.

lambda0_explanation:
  <<: *on_f1
  statement: a small λ0 makes the first steps conservative
  paraphrase: Very small values of $\lambda_0$ make the initial steps overly conservative.
  criterion: >-
    Over a fine sweep from $10^{-4}$ to $1$, the first step $d(X^1, X^0)$ grows with $\lambda_0$:
    their rank correlation is at least $0.5$.
  published: 1
  tolerance: 0.5
  experiment: lambda0_sweep
  code: &lambda0_sweep bd8764ca3dd2
  check: increases
  using: {x: lambda0, y: first_step}
  printed: {n: 10, alpha: 0.5, mu: 2, tolerance: 1e-8, smallest: 1e-4, largest: 1}
  authors: {n: 50, mu: 1e-3, tolerance: 1e-6}
  note: The experiment's figure also sets the iteration count against λ0 and against the final λ.

lambda0_first_decrease:
  <<: *on_f1
  statement: λ0 = 1 makes the most progress at first
  paraphrase: $\lambda_0 = 1$ yields more aggressive yet stable initial steps.
  criterion: None of the five values of $\lambda_0$ lowers $f$ more in the first iteration.
  published: 1
  tolerance: 0
  select: {subsolver: auto}
  using: {column: first_decrease_ratio}
  also: {first_decrease: the first decreases}
  note: We read "aggressive" as a large decrease. The step itself is the shortest of the five.

# ---- Section 6.2.2

f2_determinant_as_printed: &f2_determinant
  statement: det X* ≈ 1.756 for f2 as printed
  where: Section 6.2.2
  section: &f2 Section 6.2.2, scaling with dimension
  paraphrase: The critical points of $f_2$ satisfy $\det X^* \approx 1.756$.
  criterion: >-
    At least one critical point has $\det X = 1.756$, to half a unit of the last printed digit.
  published: [1.756]
  tolerance: 5e-4
  machine_dependent: false
  experiment: dimension_scaling
  code: &dimension_scaling 98c05c4fb2ae
  table: critical_points
  select: {power: 3}
  check: includes
  using: {column: det}
  names: &f2_names
    det: det X
    gradient_evaluations: the count of gradients
    seconds: the CPU time on this machine
    lambda0: λ0
    tolerance: ε
  printed: &f2_as_printed {power: 3, lambda0: 1e-4, tolerance: 1e-8}
  authors: {power: 2}
  note: >-
    The paper's words cover every critical point, and we ask for only one. The runs from its start
    end at the smallest.

f2_determinant_as_run:
  <<: *f2_determinant
  statement: det X* ≈ 1.756 for f2 as run
  counted_with: f2_determinant_as_printed
  criterion: The runs end at $\det X = 1.756$, to half a unit of the last printed digit.
  table: runs
  select: {power: 2}
  note: With $g_2 = (\log\det X)^2$, as in the authors' script, there is one critical point.

weak_growth:
  statement: the CPU time depends weakly on the dimension, by the authors' stored times
  where: Section 6.2.2, Figure 2
  section: *f2
  paraphrase: >-
    For $n = 10, 15, \ldots, 100$, the CPU time depends remarkably weakly on the dimension, which
    highlights the scalability of the method.
  criterion: >-
    The time grows more slowly than the dimension: it fits $c \cdot \mathrm{dim}^p$ with $p < 1$.
  published: 1
  tolerance: 0
  machine_dependent: false
  experiment: recorded_runs
  code: &recorded_runs 240029d401f6
  table: f2_times
  check: growth
  using: {x: dimension, y: seconds, tail: 1275}  # the dimension of n = 50
  names: {seconds: the authors' stored time}
  note: >-
    The authors recorded these times for $f_2$ as run, and the workflow does not rerun them. The
    paper does not say what counts as weak. Against a constant time the claim would fail, and against
    the $n^3$ of dense matrix algebra, which is $p = 1.5$, it would hold. The times are from the
    authors' second repository, and need not be those of the paper's figure.

weak_growth_as_run: &flat_count
  statement: our solver's count of gradients does not grow with the dimension
  where: Section 6.2.2, Figure 2
  section: *f2
  counted_with: weak_growth
  paraphrase: >-
    If the claim is about the method's work, then that depends weakly on the dimension for
    $n = 10, 15, \ldots, 100$.
  criterion: >-
    The method adds next to nothing to the growing cost of one gradient: its count of gradients
    fits $c \cdot \mathrm{dim}^p$ with $p < 0.25$.
  published: 0
  tolerance: 0.25
  machine_dependent: false
  experiment: dimension_scaling
  code: *dimension_scaling
  select: {power: 2}
  check: growth
  using: {x: dimension, y: gradient_evaluations, beside: seconds}
  names: *f2_names
  printed:
    <<: *f2_as_printed
    sizes: &f2_sizes [10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65, 70, 75, 80, 85, 90, 95, 100]
  authors: {power: 2}
  note: >-
    $f_2$ is a problem in one variable, so a flat count says nothing about larger problems. Our times
    decide nothing. Python's fixed overhead flatters their exponent at small sizes.

weak_growth_imitated:
  <<: *flat_count
  statement: the imitation's count of gradients does not grow with the dimension
  experiment: imitation
  code: *imitation
  table: f2
  select: {}
  using: {x: dimension, y: gradient_evaluations}
  printed: {power: 3, f2_lambda0: 1e-4, f2_tolerance: 1e-8, sizes: *f2_sizes}
  note: Its subproblems start at $z$, as the authors' do.

growth_beyond_paper:
  <<: *flat_count
  statement: the count of gradients still does not grow beyond the paper's sizes
  where: beyond Section 6.2.2
  additional: true
  counted_with: ""
  paraphrase: Does the count stay flat from $n = 100$ to $n = 300$?
  experiment: growth_beyond_paper
  select: {}
  using: {x: dimension, y: gradient_evaluations}
  printed: {}
  authors: {}
  note: A gradient costs $n^3$ in the end, so the time tends to an exponent of $1.5$.

stored_iterations: &stored_iterations
  statement: our imitation gives the authors' stored iteration counts for f2
  where: github.com/mbortoloti/AdapGRPPM, Example_6.2.3
  section: *f2
  additional: true
  paraphrase: Does our imitation of the authors' script give the 19 counts that they store with it?
  criterion: All 19 counts come out exactly.
  published: authors/f2_runs.csv
  tolerance: 0
  machine_dependent: false
  experiment: imitation
  code: *imitation
  table: f2
  check: matches
  using: {key: n, column: iterations}
  authors: {power: 2, f2_lambda0: 1e-4, f2_tolerance: 1e-8}
  note: >-
    No constant is fitted. A count depends on which early trials fail, so it also tests the inner
    solver.

stored_iterations_by_our_solver:
  <<: *stored_iterations
  statement: our solver gives the authors' stored iteration counts for f2
  counted_with: stored_iterations
  paraphrase: Does our solver give those 19 counts too?
  experiment: dimension_scaling
  code: *dimension_scaling
  table: runs
  select: {power: 2}
  authors: {power: 2, lambda0: 1e-4, tolerance: 1e-8}
  note: Our inner solves start at the iterate and not at $z$, so other early trials may fail.

# ---- Section 6.3

f3_critical_points:
  statement: the critical points of f3
  where: Section 6.3
  section: &f3 Section 6.3, the comparison with DCA and DCPPA
  paraphrase: >-
    The critical points of $f_3$ are all $X$ with $\det X = 1$ or $\det X = \exp(\pm\sqrt{2}/2)$.
  criterion: A root search finds these three determinants to $10^{-6}$, and no other.
  published: [0.4930686914, 1, 2.0281149816]
  tolerance: 1e-6
  machine_dependent: false
  experiment: performance_profile
  code: &performance_profile 68a523dfad45
  table: critical_points
  check: among
  using: {column: det}
  names: {det: det X}

outperforms_dca: &outperforms
  statement: Adap-RPPM is faster than DCA in every case, in the recorded runs
  where: Section 6.3, Figure 3
  section: *f3
  paraphrase: >-
    On 160 cases of $f_3$, Adap-RPPM consistently outperforms DCA in computational efficiency,
    across all tested scenarios.
  criterion: >-
    In every case of every set-up with correct gradients, it ends at a critical point in less CPU
    time. The claim fails if it misses more than a tenth of the cases in each of those set-ups, and
    is inconclusive if they disagree.
  published: 1
  tolerance: 0
  machine_dependent: false
  experiment: recorded_runs
  code: *recorded_runs
  select: {gradients: Riemannian}
  check: ahead_in_every_setup
  using: &against_dca {method: Adap-RPPM, rival: DCA, column: seconds, exceptions: 0.1}
  also: {doublings: doublings of λ from λ0 = 1e-4}
  authors: {critical_gradient: 1e-5}
  note: >-
    These are recorded runs of the authors' Julia code, which the workflow does not rerun. “From x”
    and “from z” say where a method's inner solves start, and the ratios are geometric means. In
    “converted”, DCA's inner solves run to a gradient of $10^{-10}$, and elsewhere to $10^{-6}$.

outperforms_dcppa:
  <<: *outperforms
  statement: Adap-RPPM is faster than DCPPA in every case, in the recorded runs
  paraphrase: >-
    On 160 cases of $f_3$, Adap-RPPM consistently outperforms DCPPA in computational efficiency,
    across all tested scenarios.
  using: {<<: *against_dca, rival: DCPPA}
  note: >-
    These are recorded runs of the authors' Julia code, which the workflow does not rerun. DCPPA has
    $\lambda = 2n$ unless the set-up says otherwise. Adap-RPPM wins nearly all cases only where its
    inner solves start at $x$ while those of DCPPA start at $z$.

outperforms_as_scripted: &one_setup
  <<: *outperforms
  statement: Adap-RPPM is faster than both rivals as scripted, in the recorded runs
  counted_with: outperforms_dca
  paraphrase: >-
    On $f_3$, Adap-RPPM consistently outperforms both DCA and DCPPA in computational efficiency.
  criterion: >-
    In every case, it ends at a critical point in less CPU time than each rival needs for that. If
    it misses at most a tenth of the cases, the claim nearly holds.
  select: {setup: as_scripted}
  check: ahead_everywhere
  using: {method: Adap-RPPM, rivals: "DCA, DCPPA", column: seconds, exceptions: 0.1}
  also: {at_other_minimiser: runs of Adap-RPPM that end at the minimiser with det X < 1}
  note: >-
    These are recorded runs of the authors' Julia code, which the workflow does not rerun. Their
    script gives both rivals Euclidean gradients where Riemannian ones are expected, so this verdict
    says nothing about the methods themselves. Exact steps cannot reach the minimiser with det X < 1,
    so we infer that an inner solve went astray in the runs that end there.

outperforms_converted:
  <<: *one_setup
  statement: Adap-RPPM is faster than both rivals with their gradients converted, in the recorded runs
  select: {setup: converted}
  note: >-
    These are recorded runs of the authors' Julia code, which the workflow does not rerun. We changed
    only the rivals' gradients. This is one set-up of many, and decides nothing alone.

outperforms_same_inner:
  <<: *one_setup
  statement: Adap-RPPM is faster than both rivals if it gets a better inner start and DCPPA does not, in the recorded runs
  select: {setup: same_inner}
  note: >-
    These are recorded runs, which the workflow does not rerun. This set-up is our change to the
    authors' code: the gradients are converted, all inner solves stop by one rule, and Adap-RPPM's
    start at the current iterate. Those of DCPPA still start at $z$, so it favours Adap-RPPM.

outperforms_tuned_dcppa: &ranking
  statement: Adap-RPPM needs less work than DCPPA when both are tuned
  where: beyond Section 6.3
  section: *f3
  additional: true
  paraphrase: >-
    Is it ahead on $f_3$, with warm starts, if both methods choose $\lambda$ from the same values on
    other starts?
  criterion: >-
    The geometric mean of the ratios of work, in gradients and proxes, is below $0.95$. Within 5% of
    $1$ it is a tie.
  published: 1
  tolerance: 0.05
  machine_dependent: false
  experiment: ranking
  code: &ranking_code 748cca52f3a7
  select: {setting: f3}
  check: outperforms
  using: {column: work, method: tuned Adap-RPPM, rival: tuned DCPPA}
  note: With $g_2 = 0$ and the same $\lambda$, the two are the same method.

outperforms_simplified_dca:
  <<: *ranking
  statement: Adap-RPPM needs less work than DCA with its subproblem written out
  paraphrase: >-
    Is it ahead on $f_3$, with warm starts, if DCA's term $\langle w, \log_X Y\rangle$ is written
    without a matrix logarithm?
  using: {column: work, method: Adap-RPPM, rival: simplified DCA}
  note: The subproblem and the iterates stay the same, and only the cost of a gradient changes.

outperforms_with_g2:
  <<: *ranking
  statement: Adap-RPPM needs less work than DCA on f1, with trust regions
  paraphrase: Is it ahead on the paper's $f_1$, whose $g_2$ is not zero?
  select: {setting: g2, family: f1}
  using: {column: work, method: Adap-RPPM, rival: DCA}
  note: >-
    Adap-RPPM linearises $g_2$, so it solves more subproblems than DCA, each with trust regions. We
    leave $f_2$ out, because DCA's first subproblem there is $f_2$ itself.

outperforms_with_g2_prox:
  <<: *ranking
  statement: Adap-RPPM needs less work than DCA when the prox of g1 has a closed form
  paraphrase: Is it ahead on $f_1$ when it uses the prox of $g_1$, the case that it was made for?
  criterion: >-
    In every case it needs less work than exact and inexact DCA, by both counts of work and from
    both sizes of start. It is inconclusive if those set-ups disagree.
  tolerance: 0
  table: duels
  select: {}
  check: ahead_in_every_setup
  using: {method: Adap-RPPM, rival: DCA}
  note: >-
    DCA cannot use the prox, and gets our faster subsolver. Each method runs to its own stop. The
    starts near $I$ have eigenvalues between 1 and 2. The larger ones are $\log n$ times those, like the paper's.

outperforms_with_g2_root:
  <<: *ranking
  statement: Adap-RPPM needs less work than DCA when the prox of g1 takes a root search
  paraphrase: Is it ahead on $f_2$, where the prox of $g_1$ is the root of one scalar equation?
  select: {setting: g2, family: f2}
  using: {column: work, method: Adap-RPPM with a prox, rival: DCA with Newton-CG}
  note: >-
    This does not count against the method. On $f_2$ the term $h$ is affine along geodesics, so DCA's
    first subproblem is the whole problem, and any lead of DCA is trivial.

outperforms_from_z:
  <<: *ranking
  statement: Adap-RPPM needs less work than DCA when its subproblems start at z
  paraphrase: >-
    The authors' trust regions start at $z^k$ and ours at $x^k$. Is it ahead on $f_3$ with our solver
    and their start?
  select: {setting: start}
  using: {column: work, method: Adap-RPPM from z, rival: DCA}
  note: With a small $\lambda$, $z^k$ is far from the subproblem's solution.

fewer_iterations_than_dca: &fewer_iterations
  statement: Adap-RPPM needs fewer iterations than DCA
  where: Section 6.3, Figure 3
  section: *f3
  additional: true
  paraphrase: Does Adap-RPPM need fewer iterations than DCA on the paper's cases?
  criterion: The geometric mean of the ratios of iteration counts is below $1$.
  published: 1
  tolerance: 0
  machine_dependent: false
  experiment: performance_profile
  code: *performance_profile
  check: outperforms
  using: {column: iterations, method: Adap-RPPM, rival: DCA}
  note: These are the runs of our own solvers, from the authors' starts.

fewer_iterations_than_dcppa:
  <<: *fewer_iterations
  statement: Adap-RPPM needs fewer iterations than DCPPA
  paraphrase: Does Adap-RPPM need fewer iterations than DCPPA on the paper's cases?
  using: {column: iterations, method: Adap-RPPM, rival: DCPPA}
  note: >-
    These are the runs of our own solvers, in which DCPPA has the script's $\lambda = 2n$. With the
    same $\lambda$ the two methods take the same steps.

# ---- The start

start_on_f1: &start
  statement: the start hardly changes Adap-RPPM's work on f1
  where: beyond Section 6.2.1
  section: *f1
  additional: true
  paraphrase: The paper varies $\lambda_0$ on $f_1$. Is the method as indifferent to its start?
  criterion: >-
    Over starts from a hundredth to a hundred times the usual size, the median work changes at most
    fivefold, for each $\lambda_0$, gap and count of work. It fails if it fails in all of those
    set-ups, and is inconclusive if they disagree.
  published: 5
  tolerance: 0
  machine_dependent: false
  experiment: start_sensitivity
  code: &start_code 4a32d0112c88
  table: work
  select: {problem: f1, rule: Adap-RPPM}
  check: steady_in_every_setup
  using: {x: scale, y: work, rival: rival}
  note: >-
    A run that outlasts 1000 iterations is stopped at the tightest gap, so its count of iterations is
    a lower bound. We chose the factor of five after seeing the runs.

start_with_a_kink:
  <<: *start
  statement: the start hardly changes Adap-RPPM's work with a kink in g1 and a curved h
  paraphrase: Is it indifferent to its start if $g_1$ is a distance, and $g_2$ is as steep as in $f_1$?
  select: {problem: kink, rule: Adap-RPPM}
  note: The minimiser does not lie on the kink.

start_with_lipschitz:
  <<: *start
  statement: the start hardly changes Adap-RPPM's work where the gradient of g2 is Lipschitz
  paraphrase: Is it indifferent to its start on a problem that meets the assumptions of the theory?
  select: {problem: lipschitz, rule: Adap-RPPM}
  note: This is one family of problems, on which $L = 2$.

start_with_spectral_rule:
  <<: *start
  statement: the start hardly changes the work if λ may fall
  paraphrase: Is our spectral rule for $\lambda$ indifferent to the start, on all three problems?
  select: {rule: spectral rule}
  note: The rule is ours, and not the paper's.

# ---- A race at equal accuracy

equal_accuracy_dca: &equal_accuracy
  statement: Adap-RPPM needs less work than DCA at equal accuracy, where h is curved
  where: beyond Section 6.3
  section: *f3
  additional: true
  paraphrase: Is it ahead of DCA on problems with a $g_2$ and matrices that do not commute, or a kink in $h$?
  criterion: >-
    In every case it reaches the target with fewer calls of the terms, for each inner solver and
    accuracy, tuned and untuned. It fails if it misses more than a tenth of the cases in each of
    those set-ups, and is inconclusive if they disagree.
  published: 1
  tolerance: 0
  machine_dependent: false
  experiment: equal_accuracy
  code: &equal_accuracy_code 206d47114f13
  table: duels
  select: {group: curved h}
  check: ahead_in_every_setup
  using: &by_work {method: Adap-RPPM, rival: DCA, exceptions: 0.1}
  note: >-
    A set-up is named by its families, its inner solver, its tuning and its relative gap. In all of
    them the rivals solve their subproblems exactly and the starts are mild. Both favour Adap-RPPM.

equal_accuracy_dcppa:
  <<: *equal_accuracy
  statement: Adap-RPPM needs less work than DCPPA at equal accuracy
  paraphrase: Is it ahead of DCPPA on problems with a $g_2$, a kink, or matrices that do not commute?
  select: {}
  using: {<<: *by_work, rival: DCPPA}

equal_accuracy_without_h:
  <<: *equal_accuracy
  statement: Adap-RPPM needs less work than DCA at equal accuracy, where h is absent or affine
  counted_with: equal_accuracy_dca
  paraphrase: Is it ahead of DCA where DCA's first subproblem is the whole problem?
  select: {group: no curved h}
  note: >-
    This compares the method with our inner solver, and does not count against it. That solver is
    Newton-CG, or at a kink the splitting or Adap-RPPM itself with our spectral rule for $\lambda$.

# ---- Section 3

well_defined: &theorem
  statement: the iterates of both methods exist
  where: Proposition 3.1(a), and the remarks after Adap-RPPM
  section: &rppm Section 3, R-PPM
  theorem: true
  paraphrase: From every $x^k \in \mathrm{dom}\,f$, the steps give a next iterate in $\mathrm{dom}\,f$.
  criterion: >-
    Every run converges, and each iterate is what the paper's formulas give when they are evaluated
    again, to $10^{-6}$ of the longest step.
  published: 0
  tolerance: 1e-6
  machine_dependent: false
  experiment: theory
  code: &theory ae056eafc864
  check: at_most
  using: {column: deviation}
  names: &theory_names
    deviation: relative distance from the paper's step
    ratio: promised over real decrease
    squares_over_bound: sum of squared steps over its bound
    remaining: relative distance still to go
    tail: share of the path in further steps
    count_over_bound: count over bound
    rise_over_bound: rise of λ over 4L
    apart: relative distance between the iterates
    inverse_epsilon: 1/ε
    slope_over_bound: gradient over its bound
    midpoint_excess: h at a midpoint less its mean
    bend_over_bound: rate of change over its bound
  note: This also guards the other theorems, since a run that leaves the paper's steps supports none.

stops_at_solution: &stops
  <<: *theorem
  statement: R-PPM stops at a solution
  where: Proposition 3.1(b)
  paraphrase: If $x^{k+1} = x^k$, then R-PPM stops at a solution of the minimisation problem.
  criterion: >-
    Wherever a run on $f_3$ stops, the gradient is at most $(\lambda + L)\,\epsilon$, so the point is
    critical to that accuracy.
  correction: “solution” is read as “critical point”
  published: 1
  tolerance: 0
  experiment: statements
  code: &statements 298fa87ca11b
  table: stops
  select: {method: R-PPM}
  using: {column: slope_over_bound}
  also: {gap: f above its minimum}
  note: >-
    The proof shows that the point is critical, so this is a slip of wording. It need not be a
    minimiser: from $X = I$ the method stops at once, at a local maximum.

decrease_rppm: &decrease
  <<: *theorem
  statement: sufficient decrease of R-PPM
  where: Propositions 3.2 and 3.3(a)
  paraphrase: >-
    Every step of R-PPM satisfies
    $f(x^k) - f(x^{k+1}) \geq \frac{\lambda_k - L}{2}\,d^2(x^{k+1}, x^k)$.
  criterion: In no step does the promised decrease exceed the real one by more than rounding.
  published: 1
  tolerance: 0
  table: decrease
  select: {method: R-PPM}
  using: {column: ratio}
  note: >-
    The staircase instances come close to equality. Setting lipschitz_factor to 0.95 overturns this
    verdict.

summable_steps:
  <<: *decrease
  statement: the squared steps of R-PPM have a finite sum
  where: Proposition 3.3(b)
  paraphrase: For every run of R-PPM, $\sum_k d^2(x^{k+1}, x^k) < \infty$.
  criterion: >-
    The sum is within the bound of the proof, $2(f(x^0) - f^{low})/(\lambda_0 - L)$.
  table: runs
  using: {column: squares_over_bound}
  note: &lowest_cost >-
    The run's own lowest cost stands for $f^{low}$, which can only tighten the bound.

cluster_points_critical: &cluster
  <<: *theorem
  statement: cluster points of R-PPM are critical
  where: Theorem 3.4
  paraphrase: Every cluster point of a sequence generated by R-PPM is a critical point of $f$.
  criterion: >-
    Wherever a run comes back to an earlier iterate, a descent from there covers at most $10^{-4}$
    of the way from $x^0$.
  tolerance: 1e-4
  select: {method: R-PPM}
  check: in_the_limit
  using: {column: remaining}
  note: A finite run shows only an approximate cluster point.

complexity_rppm: &complexity
  <<: *decrease
  statement: the complexity bound of R-PPM
  where: Theorem 3.5
  paraphrase: >-
    For every $\epsilon > 0$, R-PPM takes fewer than
    $2(f(x^0) - f^{low})/((\lambda_0 - L)\epsilon^2)$ steps longer than $\epsilon$.
  criterion: >-
    The count is within the bound for every run, at a range of $\epsilon$ and at the one that is
    hardest for the run.
  table: complexity
  using: {column: count_over_bound}
  note: *lowest_cost

remark_count:
  <<: *complexity
  statement: λ0 = L + 1/ε gives O(1/ε) steps longer than ε
  where: remark at the end of Section 3
  paraphrase: With $\lambda_0 = L + 1/\epsilon$, the complexity of R-PPM is $O(1/\epsilon)$.
  criterion: >-
    At most $2(f(x^0) - f^{low})/\epsilon$ steps are longer than $\epsilon$, for each $\epsilon$.
  table: remark
  select: {}
  authors: {remark_power: 1}

remark_criticality:
  statement: those O(1/ε) steps approach a critical point as ε shrinks
  where: remark at the end of Section 3
  section: *rppm
  additional: true
  paraphrase: Does a smaller $\epsilon$ in that remark also give a more nearly critical point?
  criterion: >-
    The stationarity at the first step within $\epsilon$ falls at least like $\sqrt{\epsilon}$.
  published: -1
  tolerance: 0.5
  machine_dependent: false
  experiment: theory
  code: *theory
  table: remark
  select: {kind: ordinary}
  authors: {remark_power: 1}
  check: growth
  using: {x: inverse_epsilon, y: stationarity}
  names: *theory_names
  note: >-
    The remark counts steps and does not say this; a reader who compares it with $O(1/\epsilon^2)$
    bounds may assume it. A step of $\epsilon$ with $\lambda \approx 1/\epsilon$ bounds the gradient
    only by about 1.

rppm_is_dcppa:
  <<: *theorem
  statement: with g2 = 0, R-PPM is DCPPA
  where: remarks after R-PPM in Section 3
  paraphrase: When $g_2 \equiv 0$, R-PPM becomes exactly the algorithm DCPPA.
  criterion: With the same $\lambda$, their iterates differ by at most $10^{-6}$ of the path's length.
  table: dcppa
  using: {column: apart}
  note: R-PPM uses the prox of $g_1$ here, and DCPPA uses trust regions.

# ---- Section 4

acceptance_above_2l: &adaptive
  <<: *decrease
  statement: a trial with λ ≥ 2L passes
  where: Lemma 4.1
  section: Section 4, Adap-RPPM
  paraphrase: >-
    For every $x$ and every $\lambda \geq 2L$, the trial point $y$ satisfies
    $f(x) - f(y) \geq \frac{\lambda}{4}\,d^2(y, x)$.
  criterion: It holds for trials with $\lambda = 2L$ and $3L$ at the first twelve iterates of each run.
  table: trials
  select: {}
  note: These trials are made apart from the solver, so that none is hidden by a rejection.

decrease_adaptive:
  <<: *adaptive
  statement: sufficient decrease of Adap-RPPM
  where: Step 4 of Adap-RPPM
  paraphrase: >-
    Every accepted step satisfies $f(x^k) - f(x^{k+1}) \geq \frac{\lambda_k}{4}\,d^2(x^{k+1}, x^k)$.
  criterion: In no step does the promised decrease exceed the real one by more than rounding.
  table: decrease
  select: {method: Adap-RPPM}
  note: Step 4 enforces this without using $L$, so it tests the solver more than the paper.

step3_declares_solution:
  <<: *stops
  statement: a step within ε ends at a solution
  where: Step 3 of Adap-RPPM
  section: Section 4, Adap-RPPM
  counted_with: stops_at_solution
  paraphrase: >-
    With $\lambda_0$ and $\epsilon$ freely chosen, if $d(x^{k+1}, x^k) \leq \epsilon$ then
    $x^{k+1}$ is declared a solution.
  criterion: Wherever that rule stops a run on $f_1$, the gradient is at most $(\lambda + L)\,\epsilon$.
  select: {method: Adap-RPPM}
  also: {stationarity: the gradient's norm}
  note: >-
    That says little if $\lambda$ is huge, since the first step is then short at any point. So our
    solver also asks for criticality.

lambda_bound:
  <<: *adaptive
  statement: λk ≤ 4L + λ0
  where: Lemma 4.2
  paraphrase: Every $\lambda_k$ of Adap-RPPM satisfies $\lambda_0 \leq \lambda_k \leq 4L + \lambda_0$.
  criterion: In every run, $0 \leq (\lambda_k - \lambda_0)/(4L) \leq 1$.
  table: runs
  select: {method: Adap-RPPM}
  using: {column: rise_over_bound}
  note: We found no instance that uses more than about half of this bound.

complexity_adaptive:
  <<: *complexity
  statement: the complexity bound of Adap-RPPM
  where: Theorem 4.3
  section: Section 4, Adap-RPPM
  paraphrase: >-
    For every $\epsilon > 0$, Adap-RPPM takes fewer than
    $4(f(x^0) - f^{low})/(\lambda_0\epsilon^2)$ steps longer than $\epsilon$ before it stops.
  select: {method: Adap-RPPM}

# ---- Section 5

kl_convergence:
  <<: *cluster
  statement: under the KL property the whole sequence converges
  where: Theorem 5.2
  section: Section 5, the Kurdyka–Łojasiewicz property
  paraphrase: >-
    Let $\lambda_k$ be constant, $\mathrm{grad}\,h$ Lipschitz, and $f$ a KL function. If the
    sequence of R-PPM has a cluster point, then the whole sequence converges to it.
  criterion: >-
    Once a run with a smooth $h$ has come back to an earlier iterate, twenty further steps add at
    most $10^{-4}$ of its path.
  select: {method: R-PPM, smooth_h: true}
  using: {column: tail}
  note: >-
    The instances are piecewise analytic, and we take them to have the KL property. No run can
    check that hypothesis.

# ---- Section 6.1

log_det_convexity: &convexity
  <<: *theorem
  statement: h is convex on Ω in the SPD geometry
  where: Section 6.1
  section: Section 6.1, the log-determinant problem
  paraphrase: >-
    $h(X) = \log\det(X + \Sigma_1)$ is convex over $\Omega = \{0 \preceq X \preceq C\}$.
  criterion: At the midpoint of two points of $\Omega$, $h$ is never above the mean of its two values.
  tolerance: 1e-10
  experiment: statements
  code: *statements
  table: section_6_1
  select: {geometry: SPD}
  using: {column: midpoint_excess}
  printed: {geometry: flat}
  authors: {geometry: SPD}
  note: >-
    The section writes its problem over the flat space $\mathbb{S}^n$, and $\Omega$ has singular
    matrices, which lie outside the SPD manifold. The authors have no script for it.

log_det_convexity_flat:
  <<: *convexity
  statement: h is convex on Ω in the flat geometry, as printed
  counted_with: log_det_convexity
  select: {geometry: flat}
  note: Along straight lines $h$ is concave. Swapping the roles of the two terms mends that.

log_det_lipschitz:
  <<: *convexity
  statement: grad g2 is Lipschitz inside Ω
  paraphrase: >-
    $g_2(X) = w \log\det(X + \Sigma_2)$ has a Lipschitz gradient in the interior of $\Omega$.
  criterion: >-
    Up to the boundary of $\Omega$, the gradient changes no faster than our constants allow:
    $w/\lambda_{\min}^2(\Sigma_2)$ in the flat geometry, and $w/2$ in the SPD one.
  published: 1
  tolerance: 1e-6
  select: {}
  using: {column: bend_over_bound}
  printed: {}
  authors: {}
  note: The paper calls the weight $\lambda$, and names no constant.
