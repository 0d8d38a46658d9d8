"""The battery's sums: penalties beside barriers and badly scaled features, in equivalent forms.

    python tests/battery_sums.py [--runs N] [--first SEED]

The law is that a constraint which is idle at the answer, or a penalty split into two halves,
changes neither the status nor the first seven digits of the cost. The exit status is 1 after a
false convergence, or if the law fails in more than 1% of the cases.
"""

import argparse
import sys
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize
from numpy.linalg import eigvalsh, inv, norm
from pymanopt.manifolds import Euclidean, PoincareBall, Symmetric, SymmetricPositiveDefinite

import rppm
from rppm import Problem, Term, terms
from rppm.study.problems import random_spd

DIGITS = 5e-8
VERDICTS = ("holds", "fails", "false convergence")


class Sum(NamedTuple):
    """`excess` bounds f − min f at a point without rppm, where we know how to."""

    manifold: Any
    penalty: Term
    g2: Term
    idle: Term
    x0: np.ndarray
    excess: Callable[[np.ndarray], float] = lambda x: 0.0


def duality_gap(rows, gradient, hessian):
    """For φ + ‖rows·x‖₁, with φ replaced by its quadratic model at x."""

    def excess(x):
        slope, root, x = gradient(x).ravel(), np.linalg.cholesky(hessian(x)), x.ravel()
        white = inv(root)
        target = root.T @ x - white @ slope
        dual = scipy.optimize.lsq_linear(
            white @ rows.T, target, (-1, 1), "bvls", 1e-15, max_iter=999
        ).x
        return (
            norm(white @ (slope + rows.T @ dual)) ** 2 / 2 + abs(rows @ x).sum() - dual @ rows @ x
        )

    return excess


def barrier(margins, weights=1.0):
    """−Σ w·log(margins), which is infinite unless all are positive."""
    return -np.sum(weights * np.log(margins)) if margins.min() > 0 else np.inf


def lasso(rng, fusion=0.0):
    """Correlated features in units from 0.03 to 100, which may have means of their own size."""
    n = rng.integers(4, 25)
    m, units = rng.integers(n + 5, 120), 10 ** rng.uniform(-1.5, 2, n)
    common = rng.normal(size=(m, 1)) * rng.random() + rng.uniform(0, 3, n) * rng.integers(2)
    a = (rng.normal(size=(m, n)) + common) * units
    b = a @ (rng.normal(size=n) / units * (rng.random(n) < 0.6)) + rng.normal(size=m)
    space, weight = Euclidean(n), 10 ** rng.uniform(-2, 0)
    g2 = Term(
        lambda x: np.mean((a @ x - b) ** 2) / 2, euclidean_gradient=lambda x: a.T @ (a @ x - b) / m
    )
    penalty = weight * terms.l1(space) + fusion * terms.total_variation(space)
    rows = np.vstack([weight * np.eye(n), *[fusion * np.diff(np.eye(n), axis=0)] * (fusion > 0)])
    excess = duality_gap(rows, g2.euclidean_gradient, lambda x: a.T @ a / m)
    return Sum(space, penalty, g2, terms.ball(space, np.zeros(n), 1e4), np.zeros(n), excess)


def fused_lasso(rng):
    return lasso(rng, 10 ** rng.uniform(-2, 0))


def poisson_rates(rng):
    n = rng.integers(3, 25)
    times, counts, space = 10 ** rng.uniform(-1, 2.5, n), rng.integers(1, 10, n), Euclidean(n)
    g2 = Term(
        lambda x: times @ x + barrier(x, counts), euclidean_gradient=lambda x: times - counts / x
    )
    weight = 10 ** rng.uniform(-1.5, 0.5)
    rows = weight * np.diff(np.eye(n), axis=0)
    excess = duality_gap(rows, g2.euclidean_gradient, lambda x: np.diag(counts / x**2))
    penalty = weight * terms.total_variation(space)
    return Sum(space, penalty, g2, terms.box(space, -1, 1e4), np.ones(n), excess)


def graphical_lasso(rng):
    n = rng.integers(2, 7)
    mixing = (np.eye(n) + 0.5 * rng.normal(size=(n, n))) * 10 ** rng.uniform(-0.5, 0.7, n)
    sample, space = np.cov((rng.normal(size=(3 * n, n)) @ mixing).T), Symmetric(n)
    g2 = Term(
        lambda x: np.vdot(sample, x) + barrier(eigvalsh(x)),
        euclidean_gradient=lambda x: sample - inv(x),
    )
    weight = 10 ** rng.uniform(-2, -0.5)
    excess = duality_gap(
        weight * np.eye(n * n), g2.euclidean_gradient, lambda x: np.kron(inv(x), inv(x))
    )
    idle = terms.eigenvalue_box(space, -1e4, 1e4)
    return Sum(space, weight * terms.l1(space), g2, idle, np.eye(n), excess)


def tensor_below_a_barrier(rng):
    n, weight = rng.integers(2, 5), 10 ** rng.uniform(-2.5, 0)
    spd, top = SymmetricPositiveDefinite(n), random_spd(n, rng, 1.5, 4)
    g2 = Term(
        lambda x: barrier(eigvalsh(top - x), weight),
        euclidean_gradient=lambda x: weight * inv(top - x),
    )
    penalty = terms.distance(spd, random_spd(n, rng, 0.2, 9))
    return Sum(spd, penalty, g2, terms.ball(spd, np.eye(n), 30), np.eye(n))


def chain_beside_a_barrier(rng):
    k, weight = rng.integers(3, 10), 10 ** rng.uniform(-2.5, 0)
    discs, data, origin = PoincareBall(2, k=k), rng.uniform(-0.6, 0.6, (k, 2)), np.zeros((k, 2))
    wall = Term(
        lambda x: barrier(0.3 - x[:, 0], weight),
        euclidean_gradient=lambda x: np.outer(weight / (0.3 - x[:, 0]), [1, 0]),
    )
    penalty = 10 ** rng.uniform(-1, 0.3) * terms.total_variation(discs)
    g2 = wall + terms.squared_distance(discs, data)
    return Sum(discs, penalty, g2, terms.ball(discs, origin, 30), origin)


FAMILIES = (
    lasso,
    fused_lasso,
    poisson_rates,
    graphical_lasso,
    tensor_below_a_barrier,
    chain_beside_a_barrier,
)


def solve(seed):
    """The case of a seed, and the results for its three forms."""
    case = FAMILIES[seed % len(FAMILIES)](np.random.default_rng(seed))
    forms = (case.penalty, case.penalty + case.idle, case.penalty / 2 + case.penalty / 2)
    return case, [rppm.minimize(Problem(case.manifold, g1=g1, g2=case.g2), case.x0) for g1 in forms]


def judge(case, results):
    """One of VERDICTS. A cost near zero is held to seven digits of the terms that cancel in it."""
    best = min(results, key=lambda result: result.cost)
    allowed = DIGITS * max(abs(best.cost), case.penalty.cost(best.point))
    for result in results:
        if result.converged and max(result.cost - best.cost, case.excess(result.point)) > allowed:
            return "false convergence"
    return "holds" if all(result.converged for result in results) else "fails"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=600)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options, counts = parser.parse_args(), defaultdict(Counter)
    for seed in range(options.first, options.first + options.runs):
        case, results = solve(seed)
        verdict, family = judge(case, results), FAMILIES[seed % len(FAMILIES)].__name__
        for row in (family, "all"):
            counts[row][verdict] += 1
        if verdict != "holds":
            ends = [f"{r.status.name} {r.cost:.10g} +{case.excess(r.point):.0e}" for r in results]
            print(f"{verdict}: seed {seed}, {family}:", *ends, flush=True)
    print(f"{'':24}", *VERDICTS, sep="  ")
    for row in (*(family.__name__ for family in FAMILIES), "all"):
        print(f"{row:24}", *(f"{counts[row][name]:{len(name)}}" for name in VERDICTS), sep="  ")
    _, failed, false = (counts["all"][verdict] for verdict in VERDICTS)
    return int(false > 0 or failed > options.runs / 100)


if __name__ == "__main__":
    sys.exit(main())
