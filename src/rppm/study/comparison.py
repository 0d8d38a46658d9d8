"""The seeded f3 cases, and the three methods under one protocol."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from statistics import median
from typing import Any

import numpy as np

from rppm import Problem, Result, Term, adap_rppm, dca, dcppa
from rppm.study import problems
from rppm.study.records import Records, progress
from rppm.study.timing import time_interleaved
from rppm.subsolvers import search_trust_regions

Solver = Callable[[], Result]


def f3_start(seed: int, n: int, index: int) -> np.ndarray:
    """A start that depends on its case alone, and not on which other cases run."""
    return problems.random_spd(n, np.random.default_rng([seed, n, index]))


def f3_gradient_norm(x: np.ndarray) -> float:
    """‖grad f3‖ in closed form, which checks an end point without the solver's help."""
    s = problems.log_det(x)
    return abs(4 * s**3 - 2 * s) * len(x) ** 0.5


def methods(
    problem: Problem,
    x0: np.ndarray,
    lambda0: float,
    dcppa_lambda: float | None = None,
    **options: Any,
) -> dict[str, Solver]:
    """The paper's three contenders, with the same start and options. DCPPA's default λ is 2n."""
    return {
        "Adap-RPPM": partial(adap_rppm, problem, x0, lambda0, **options),
        "DCA": partial(dca, problem, x0, **options),
        "DCPPA": partial(dcppa, problem, x0, dcppa_lambda or 2 * len(x0), **options),
    }


def unconverted_baselines(
    problem: Problem, x0: np.ndarray, tolerance: float, max_iterations: int
) -> dict[str, Solver]:
    """DCA and DCPPA after the authors' script: Euclidean gradients taken as Riemannian, any end
    of the trust regions accepted, and a stop on the step alone."""
    unconverted = {
        name: Term(term.cost, riemannian_gradient=term.euclidean_gradient)
        for name, term in problem.terms.items()
    }
    solvers = methods(
        Problem(problem.manifold, **unconverted),
        x0,
        lambda0=1.0,
        tolerance=tolerance,
        max_iterations=max_iterations,
        subsolver=lambda *subproblem: search_trust_regions(*subproblem)[0],
        callback=lambda iteration: iteration.step <= tolerance,
    )
    return {f"{name}, unconverted": solvers[name] for name in ("DCA", "DCPPA")}


def race_on_f3(
    solvers_for: Callable[[Problem, np.ndarray], Mapping[str, Solver]],
    sizes: Iterable[int],
    starts: int,
    seed: int,
    repeats: int,
    critical_gradient: float,
) -> Records:
    """Time the solvers on every case. Only an end point that is critical counts as solved."""
    records = Records()
    cases = [(n, index) for n in sizes for index in range(starts)]
    for number, (n, index) in enumerate(progress(cases, "f3 cases")):
        solvers = solvers_for(problems.f3(n, form="gradients"), f3_start(seed, n, index))
        results, seconds = time_interleaved(solvers, repeats, warm_up=number == 0)
        for method, result in results.items():
            gradient_norm = f3_gradient_norm(result.point)
            measured = {
                "solved": result.converged and gradient_norm <= critical_gradient,
                "gradient_norm": gradient_norm,
                "det": np.exp(problems.log_det(result.point)),
                "seconds": median(seconds[method]),
            }
            labels: dict[str, Any] = {"case": f"{n}-{index}", "method": method}
            records.add_run(result, measured=measured, history=False, **labels)
            for repeat, time in enumerate(seconds[method]):
                records.add("times", **labels, repeat=repeat, seconds=time)
    return records
