"""The methods of the paper's comparison as solvers for a race, its starts, and their variants."""

import itertools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from rppm import Problem, Result, Term, adap_rppm, dca, dcppa
from rppm.geometry.base import Point
from rppm.inner import Model, Sample, search_trust_regions, trust_regions
from rppm.study import imitation, problems
from rppm.study.race import Case, Solver
from rppm.study.records.outcome import Outcome
from rppm.term import Oracle

Spectra = Mapping[tuple[int, int], np.ndarray]
"""The eigenvalues of some starts, by their size n and their index from 0."""


def read_spectra(path: str | Path) -> Spectra:
    """Those of a file like workflow/authors/starts.csv, which counts the starts from 1."""
    rows = pd.read_csv(path).itertuples()
    return {(row.n, row.start - 1): np.array(row.eigenvalues.split(), float) for row in rows}


def f3_start(seed: int, n: int, index: int, spectra: Spectra | None = None) -> np.ndarray:
    """A start that depends on its case alone, and not on which other cases run.

    It is a seeded rotation of its eigenvalues in `spectra`. If it has none there, they are drawn
    from [1, 2), as Manifolds.jl's `rand` draws them.
    """
    rng = np.random.default_rng([seed, n, index])
    if spectra and (n, index) in spectra:
        return problems.rotated(spectra[n, index], problems.random_rotation(n, rng))
    return problems.random_spd(n, rng)


def f3_gradient_norm(x: np.ndarray) -> float:
    """‖grad f3‖ in closed form."""
    s = problems.log_det(x)
    return abs(4 * s**3 - 2 * s) * len(x) ** 0.5


def f3_cases(
    sizes: Iterable[int],
    starts: int,
    seed: int,
    critical_gradient: float = 1e-5,
    problem_of: Callable[[int], Problem] = lambda n: problems.f3(n, form="gradients"),
    spectra: Spectra | None = None,
) -> list[Case]:
    """The paper's cases, `starts` random matrices for each size, judged by the gradient of f3.

    If `problem_of` gives another problem, its family is "edited" and the race judges it.
    """
    cases = []
    for n in sizes:
        problem = problem_of(n)
        is_f3 = problems.same_terms(problem, problems.f3(n), problems.paper_start(n))
        test = (lambda x: f3_gradient_norm(x) <= critical_gradient) if is_f3 else None
        family = "f3" if is_f3 else "edited"
        for index in range(starts):
            x0 = f3_start(seed, n, index, spectra)
            cases.append(Case(f"{n}-{index}", problem, x0, solved=test, family=family))
    return cases


def paper_methods(
    lambda0: float = 1e-4, dcppa_lambda: float | None = None, **options: Any
) -> dict[str, Solver]:
    """The paper's three contenders with the same options. DCPPA's default λ is the authors' 2n."""
    return {
        "Adap-RPPM": partial(adap_rppm, lambda0=lambda0, **options),
        "DCA": partial(dca, **options),
        "DCPPA": lambda problem, x0: dcppa(problem, x0, dcppa_lambda or 2 * len(x0), **options),
    }


def imitated_methods(
    lambda0: float, tolerance: float, converted: bool, **limits: Any
) -> dict[str, Solver]:
    """The three contenders of rppm.study.imitation, with the `limits` of `run_imitation`.

    Args:
        converted: Whether DCA and DCPPA get Riemannian gradients, unlike in the authors' script.
    """
    methods = {
        "Adap-RPPM": lambda problem, x0: imitation.adap_rppm(problem, x0, lambda0, tolerance),
        "DCA": lambda problem, x0: imitation.dca(problem, x0, tolerance, converted),
        "DCPPA": lambda problem, x0: imitation.dcppa(
            problem, x0, 2 * len(x0), tolerance, converted
        ),
    }
    return {f"imitated {name}": partial(run_imitation, methods[name], **limits) for name in methods}


class _BudgetSpent(Exception):
    pass


def run_imitation(
    method: Callable[[Any, np.ndarray], imitation.Steps],
    problem: Problem,
    x0: np.ndarray,
    budget: float = np.inf,
    max_iterations: int = 1000,
    callback: Callable[[np.ndarray, int], None] = lambda point, gradients: None,
) -> Outcome:
    """Follow a method until it stops, or until it has used `budget` gradients of the terms.

    `callback` gets each iterate with the count of gradients so far. As in the scripts, `converged`
    says only that the last step was short.
    """
    spent = 0

    def counted(term: Any, x: np.ndarray) -> np.ndarray:
        nonlocal spent
        if spent >= budget:
            raise _BudgetSpent
        spent += 1
        return term.euclidean_gradient(x)

    terms: dict[str, Any] = dict.fromkeys(["g1", "g2", "h"]) | {
        name: SimpleNamespace(cost=term.cost, euclidean_gradient=partial(counted, term))
        for name, term in problem.terms.items()
    }
    steps = itertools.islice(method(SimpleNamespace(**terms), x0), max_iterations)
    point, lambdas = x0, []
    try:
        for point, _, lam in steps:
            lambdas.append(lam)
            callback(point, spent)
        status = "converged" if len(lambdas) < max_iterations else "max_iterations"
    except _BudgetSpent:
        status = "cut_off"
    summary = {
        "status": status,
        "converged": status == "converged",
        "iterations": len(lambdas),
        "final_lambda": lambdas[-1] if lambdas else np.nan,
        "gradient_evaluations": spent,
    }
    return Outcome(point, summary)


def unconverted_baselines(tolerance: float, max_iterations: int) -> dict[str, Solver]:
    """DCA and DCPPA after the authors' script: Euclidean gradients taken as Riemannian, any end
    of the trust regions accepted, and a stop on the step alone."""
    methods = paper_methods(
        tolerance=tolerance,
        max_iterations=max_iterations,
        subsolver=lambda *subproblem: search_trust_regions(*subproblem)[0],
        callback=lambda iteration: iteration.step <= tolerance,
    )

    def solve(name: str, problem: Problem, x0: Any) -> Result:
        unconverted: dict[str, Any] = {
            key: Term(term.cost, riemannian_gradient=term.euclidean_gradient)
            for key, term in problem.terms.items()
        }
        return methods[name](Problem(problem.manifold, **unconverted), x0)

    return {f"{name}, unconverted": partial(solve, name) for name in ("DCA", "DCPPA")}


def trust_regions_from_z(model: Model, start: Point, tolerance: float, poll: Any) -> Point:
    """A subsolver for Adap-RPPM that starts at z, as the authors' does.

    Our trust regions allow for the rounding at their start, which is large at a distant z. If that
    ends them early, they go on from there.
    """
    assert model.z
    end = trust_regions(model, model.z.checked(), tolerance, poll)
    is_solved = Sample(model, end).gradient_norm <= tolerance
    return end if is_solved else trust_regions(model, end, tolerance, poll)


def trust_regions_written_out(model: Model, start: Any, *rest: Any) -> Point:
    """A subsolver for DCA where h is a function of log det, so that w = c·X.

    Then ⟨w, log_X Y⟩ = c·(log det Y − log det X), which needs no matrix logarithm.
    """
    *g, minus_linearization = model.terms
    assert minus_linearization.gradient
    minus_w = minus_linearization.gradient(start)
    slope = np.trace(minus_w) / len(minus_w)
    gradient = slope * np.eye(len(minus_w))
    if np.linalg.norm(minus_w - gradient) > 1e-8 * np.linalg.norm(minus_w):
        raise ValueError("DCA's subproblem can be written out only if h is a function of log det")
    written_out = Oracle(lambda y: slope * (y.log_det - start.log_det), lambda y: gradient)
    return trust_regions(replace(model, terms=[*g, written_out]), start, *rest)
