"""Flat problems in which each variable has its own unit, between 1e-6 and 1e9.

The judge never sees those units: SciPy finds the minimum in the variables that the problem was
drawn in. A run is right if it converges at seven digits of that cost, and false if it converges
elsewhere or reports UNBOUNDED. Any other run has failed, and says so.
"""

import argparse
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np
import scipy.optimize
from pymanopt.manifolds import Euclidean
from scipy.special import expit

import rppm
from rppm import Problem, Status, Term, terms

SOLVERS = {
    "minimize": lambda c: rppm.minimize(c.problem, c.x0),
    "adap_rppm": lambda c: rppm.adap_rppm(c.problem, c.x0, max_iterations=200, update="spectral"),
    "r_ppm": lambda c: rppm.r_ppm(c.problem, c.x0, c.lipschitz, max_iterations=50),
    "dca": lambda c: rppm.dca(c.problem, c.x0, max_iterations=20),
    "dcppa": lambda c: rppm.dcppa(c.problem, c.x0, max_iterations=20),
}
# Of the predictions p and the data b: the cost of each row, and its derivative.
LOSSES = {
    "squares": (lambda p, b: (p - b) ** 2 / 2, lambda p, b: p - b),
    "logistic": (lambda p, b: np.logaddexp(0, p) - expit(b) * p, lambda p, b: expit(p) - expit(b)),
    "robust": (lambda p, b: np.hypot(1, p - b), lambda p, b: (p - b) / np.hypot(1, p - b)),
    "counts": (lambda p, b: np.exp(p) - np.exp(b) * (p - 9), lambda p, b: np.exp(p) - np.exp(b)),
}
KINDS = ("smooth", "l1", "box")


@dataclass
class Case:
    problem: Problem
    x0: np.ndarray
    lipschitz: float
    minimum: float


def draw_case(seed, kind, n, spread=1.0):
    """A regression on correlated columns. With `spread` = 0 it is the same one without units."""
    rng = np.random.default_rng([seed, n])
    loss, slope = list(LOSSES.values())[seed % len(LOSSES)]
    a = rng.normal(size=(2 * n + 30, n)) + rng.uniform(0, 2) * rng.normal(size=(2 * n + 30, 1))
    a /= np.sqrt(n)
    b = a @ rng.normal(size=n) / 2 + rng.normal(size=len(a)) / 2
    units, space = 10 ** (spread * rng.uniform(-6, 9, n)), Euclidean(n)
    start = rng.uniform(-0.2, 0.2, n) * rng.integers(2)
    weight = rng.uniform(0.05, 0.5) * abs(a.T @ slope(0, b)).max() * (kind == "l1")
    bound = 0.3 if kind == "box" else np.inf

    def split(parts):
        """The cost with x as a difference of two positive parts, which makes l1 linear."""
        p = a @ (parts[:n] - parts[n:])
        pull = a.T @ slope(p, b)
        return loss(p, b).sum() + weight * parts.sum(), np.r_[pull, -pull] + weight

    options = {"bounds": [(0, bound)] * 2 * n, "options": {"ftol": 0, "gtol": 1e-10}}
    minimum = scipy.optimize.minimize(split, np.zeros(2 * n), jac=True, **options).fun
    raw = a / units
    g2 = Term(
        lambda x: loss(raw @ x, b).sum(), euclidean_gradient=lambda x: slope(raw @ x, b) @ raw
    )
    g1 = {
        "l1": terms.l1(space, weight / units),
        "box": terms.box(space, -bound * units, bound * units),
    }
    problem = Problem(space, g1=g1.get(kind), g2=g2)
    return Case(problem, start * units, 99 * np.linalg.norm(raw, 2) ** 2, minimum)


def judge(case, result):
    is_at_minimum = abs(result.cost - case.minimum) <= 1e-7 * abs(case.minimum)
    if result.status is Status.CONVERGED:
        return "right" if is_at_minimum else "false"
    return "false" if result.status is Status.UNBOUNDED else "failed"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=200, help="for each row")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--sizes", type=int, nargs="+", default=[3, 30, 300])
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=["minimize"])
    options, counts = parser.parse_args(), defaultdict(Counter)
    for kind in KINDS:
        for n in options.sizes:
            for seed in range(options.first, options.first + options.runs):
                case = draw_case(seed, kind, n)
                for solver in options.solvers:
                    result = SOLVERS[solver](case)
                    counts[solver, kind, n][verdict := judge(case, result)] += 1
                    if verdict == "false" or (verdict, solver) == ("failed", "minimize"):
                        print(f"{verdict}: seed {seed}, {kind}, {n}, {solver}: {result!r:.90}")
    for row, count in counts.items():
        print(*row, dict(count))
    return int(any(count["false"] for count in counts.values()))


if __name__ == "__main__":
    raise SystemExit(main())
