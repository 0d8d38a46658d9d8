"""Seeded problems whose right ending is known, for tests/battery_laws.py."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.linalg import cholesky, inv, lstsq, norm, slogdet
from pymanopt import manifolds

import rppm
from rppm import Problem, Term, terms
from rppm.study import problems


@dataclass
class Case:
    """`is_answer` judges the end of a converged run. It is None if f has no minimum."""

    problem: Problem
    x0: Any
    is_answer: Callable[[rppm.Result], bool] | None


def costs(minimum, scale):
    return lambda result: result.cost - minimum <= 1e-7 * scale


def misfit(a, b, flatten=np.ravel, shape=lambda row: row):
    """‖a·flatten(x) − b‖²/2."""
    return Term(
        lambda x: norm(a @ flatten(x) - b) ** 2 / 2,
        euclidean_gradient=lambda x: shape(a.conj().T @ (a @ flatten(x) - b)),
    )


def normal(rng, shape, kind=float):
    return rng.normal(size=shape) + (1j * rng.normal(size=shape) if kind is complex else 0)


def unequal(rng, n):
    return 10 ** rng.uniform(0, rng.choice([1, 3, 6]), n)


# ---- Least squares with columns of unequal sizes, in every kind of flat space


def _regression(rng, space, basis, flatten, shape, kind=float):
    """The columns of `basis` span the space. Its entries are what `flatten` lists."""
    a = normal(rng, (20, len(basis)), kind) * unequal(rng, len(basis))
    b = normal(rng, 20, kind)
    sizes = norm(a @ basis, axis=0)
    minimum = norm(a @ basis / sizes @ lstsq(a @ basis / sizes, b)[0] - b) ** 2 / 2
    problem = Problem(space, g2=misfit(a, b, flatten, shape))
    return Case(problem, shape(np.zeros(len(basis), kind)), costs(minimum, minimum))


def complex_columns(rng):
    space = manifolds.ComplexEuclidean(2, 2)
    return _regression(rng, space, np.eye(4), np.ravel, lambda row: row.reshape(2, 2), complex)


def complex_product(rng):
    space = manifolds.Product([manifolds.ComplexEuclidean(1), manifolds.ComplexEuclidean(2)])
    return _regression(rng, space, np.eye(3), np.hstack, lambda row: np.split(row, [1]), complex)


def _mirrored(rng, space, sign):
    units = np.eye(9).reshape(9, 3, 3)
    basis = (units + sign * units.mT).reshape(3, 3, 9)[np.triu_indices(3, sign < 0)].T
    return _regression(rng, space, basis, np.ravel, lambda row: row.reshape(3, 3))


def symmetric_entries(rng):
    return _mirrored(rng, manifolds.Symmetric(3), 1)


def skew_entries(rng):
    return _mirrored(rng, manifolds.SkewSymmetric(3), -1)


class SumsToZero(manifolds.Euclidean):
    """A user's flat space, whose entries cannot be rescaled one by one."""

    def projection(self, point, vector):
        return vector - vector.mean()

    euclidean_to_riemannian_gradient = projection

    def random_point(self):
        return self.projection(None, super().random_point())


def subspace(rng):
    return _regression(rng, SumsToZero(4), np.diff(np.eye(4)), np.ravel, lambda row: row)


class Skewed(manifolds.Euclidean):
    """A user's flat space with a constant metric that couples the entries."""

    metric = np.eye(3) + 1

    def inner_product(self, point, u, v):
        return u @ self.metric @ v

    def euclidean_to_riemannian_gradient(self, point, gradient):
        return np.linalg.solve(self.metric, gradient)


def own_metric(rng):
    return _regression(rng, Skewed(3), np.eye(3), np.ravel, lambda row: row)


def complex_lasso(rng):
    """The columns are orthogonal, so the answer is a soft threshold."""
    sizes, weight = unequal(rng, 3), rng.uniform(0.1, 1)
    a, b = np.linalg.qr(normal(rng, (9, 3), complex))[0] * sizes, normal(rng, 9, complex)

    def shrink(z, lam):
        return z * np.maximum(1 - weight / lam / np.maximum(abs(z), 1e-300), 0)

    g1 = Term(lambda x: weight * abs(x).sum(), prox=shrink)
    problem = Problem(manifolds.ComplexEuclidean(3), g1=g1, g2=misfit(a, b))
    minimum = problem.cost(shrink(a.conj().T @ b / sizes**2, sizes**2))
    return Case(problem, np.zeros(3, complex), costs(minimum, minimum))


# ---- Curved spaces and products, with unequal scales


def hermitian_likelihood(rng):
    samples = normal(rng, (3, 9), complex) * unequal(rng, 3)[:, None]
    space, sample = manifolds.HermitianPositiveDefinite(3), samples @ samples.conj().T / 9
    problem = Problem(space, g2=terms.inverse_trace(space, sample) + terms.log_det(space))
    return Case(problem, np.eye(3), costs(3 + slogdet(sample)[1], 1))


def mixed_product(rng):
    """A flat factor with unequal columns, beside two curved ones."""
    a, b, weights = normal(rng, (9, 2)) * unequal(rng, 2) ** 0.5, normal(rng, 9), unequal(rng, 2)
    curved = [manifolds.Positive(1, 2), manifolds.SymmetricPositiveDefinite(2)]
    sample, fit = problems.random_spd(2, rng) * weights[0], misfit(a, b)
    g2 = Term(
        lambda x: (
            fit.cost(x[0])
            + np.sum(x[1] / weights - np.log(x[1] / weights))
            + np.trace(inv(x[2]) @ sample)
            + slogdet(x[2])[1]
        ),
        euclidean_gradient=lambda x: [
            fit.euclidean_gradient(x[0]),
            1 / weights - 1 / x[1],
            inv(x[2]) - inv(x[2]) @ sample @ inv(x[2]),
        ],
    )
    problem = Problem(manifolds.Product([manifolds.Euclidean(2), *curved]), g2=g2)
    minimum = problem.cost([lstsq(a, b)[0], weights[None], sample])
    return Case(problem, [np.zeros(2), np.ones((1, 2)), np.eye(2)], costs(minimum, 1))


def far_minimiser(rng):
    """It lies between 1e60 and 1e250 from the start, up or down."""
    size = 10 ** (rng.uniform(60, 250) * rng.choice([-1, 1]))
    space = manifolds.SymmetricPositiveDefinite(2)
    g2 = 0.1 * terms.squared_distance(space, size * problems.random_spd(2, rng))
    return Case(Problem(space, g2=g2), np.eye(2), costs(0, 1))


# ---- Minima that are only local, very flat, or beside the edge of a term's domain


def local_minimum_of_l0(rng):
    """No step that keeps the support can lower f, and every entry starts away from zero."""
    roots, answer, space = 1 / unequal(rng, 3), rng.uniform(2, 5, 3), manifolds.Euclidean(3)
    problem = Problem(space, g1=terms.l0(space), g2=misfit(np.diag(roots), roots * answer))
    x0 = answer + 2 * (roots == roots.max())

    def is_critical(result):
        return norm((roots * (result.point - answer))[result.point != 0]) < 1e-5

    return Case(problem, x0, is_critical)


def flat_minimum(rng):
    centre, power = rng.normal(size=5) * (rng.random(5) < 0.6), rng.choice([4, 4, 6])
    bowl = Term(
        lambda x: np.sum((x - centre) ** power),
        euclidean_gradient=lambda x: power * (x - centre) ** (power - 1),
    )
    return Case(Problem(manifolds.Euclidean(5), g2=bowl), rng.normal(size=5), costs(0, 1e-7))


def raises_outside_its_box(rng):
    """Σ pᵢ·log pᵢ + ⟨c, p⟩ with `math.log`. Some entries of the answer lie on the bounds."""
    space, low, c = manifolds.Euclidean(3), 10 ** rng.uniform(-9, -2), rng.uniform(-3, 4, 3)
    entropy = Term(
        lambda x: sum(p * math.log(p) + 0 * math.sqrt(1 - p) for p in x) + c @ x,
        euclidean_gradient=lambda x: c + [1 + math.log(p) + 0 * math.sqrt(1 - p) for p in x],
    )
    problem = Problem(space, g1=terms.box(space, low, 1), g2=entropy)
    minimum = problem.cost(np.exp(-1 - c).clip(low, 1))
    return Case(problem, rng.uniform(0.1, 0.9, 3), costs(minimum, 1))


def _factorised_likelihood(sample):
    """tr(S·X) − log det X, which raises a LinAlgError unless X is positive definite."""
    return Term(
        lambda x: np.vdot(sample, x) - 2 * np.log(cholesky(x).diagonal()).sum(),
        euclidean_gradient=lambda x: sample - inv(cholesky(x)).T @ inv(cholesky(x)),
    )


def raises_beyond_its_barrier(rng):
    sample = problems.random_spd(3, rng, 0.5, 9)
    problem = Problem(manifolds.Symmetric(3), g2=_factorised_likelihood(sample))
    return Case(problem, np.eye(3), costs(3 + slogdet(sample)[1], 1))


def timestamps(rng):
    """The columns are nearly parallel, so any convergence passes. See the README's limits."""
    ticks, epoch = np.arange(60.0), 1.7 * 10 ** rng.choice([6, 9, 9, 12])
    readings = rng.choice([0, 20]) + (ticks - rng.choice([0, 29.5])) / 2 + rng.normal(size=60)
    g2 = misfit(np.c_[np.ones(60), epoch + ticks], readings)
    return Case(Problem(manifolds.Euclidean(2), g2=g2), np.zeros(2), lambda result: True)


def quadratic(gram, slope, constant=0.0):
    term = Term(
        lambda x: x @ gram @ x / 2 - slope @ x + constant,
        euclidean_gradient=lambda x: gram @ x - slope,
    )
    return Problem(manifolds.Euclidean(len(gram)), g2=term)


def nearly_singular_gram(rng):
    """Its condition number is up to 1e13, so here too any convergence passes."""
    values = np.geomspace(1, 10 ** -rng.uniform(6, 13), 3)
    gram = problems.rotated(values, problems.random_rotation(3, rng))
    problem = quadratic(gram, rng.normal(size=3), rng.choice([0, 1e12, 1e30]))
    return Case(problem, rng.normal(size=3) * rng.integers(2), lambda result: True)


# ---- No minimum


def singular_gram(rng):
    """Far out, the rounding of x·G·x is as large as all the fall."""
    a = rng.normal(size=(rng.integers(1, 4), 4))
    problem = quadratic(a.T @ a, rng.normal(size=4))
    return Case(problem, rng.normal(size=4) * rng.integers(2), None)


def singular_graphical_lasso(rng):
    """A feature is constant, or the input is indefinite."""
    space, sample = manifolds.Symmetric(3), problems.random_spd(3, rng)
    if rng.random() < 0.5:
        sample[1], sample[:, 1] = 0, 0
    else:
        sample[0, 1] = sample[1, 0] = 4
    g2 = terms.trace(space, sample) - terms.shifted_log_det(space, np.zeros((3, 3)))
    g2 = g2 if rng.random() < 0.5 else _factorised_likelihood(sample)
    return Case(Problem(space, g1=terms.l1(space, 0.1 - 0.1 * np.eye(3)), g2=g2), np.eye(3), None)


def likelihood_of_a_precision(sample):
    """tr(S·X) − log det X in flat space."""
    space = manifolds.Symmetric(len(sample))
    return Problem(space, g2=terms.trace(space, sample) - terms.shifted_log_det(space, 0 * sample))


def too_few_samples(rng):
    samples = rng.normal(size=(3, 2))
    return Case(likelihood_of_a_precision(samples @ samples.T), np.eye(3), None)


def oblique_valley(rng, last_price=0.0):
    """Σ cᵢ·yᵢ − wᵢ·log yᵢ in a rotated frame. It has a minimum only if the last c is positive."""
    n, unit = rng.integers(2, 9), 10 ** rng.uniform(-3, 3)
    frame, weights = unit * problems.random_rotation(n, rng), 10 ** rng.uniform(-1, 1, n)
    prices = np.r_[10 ** rng.uniform(-1, 1, n - 1), last_price]
    g2 = Term(
        lambda x: prices @ frame @ x - weights @ np.log(frame @ x),
        euclidean_gradient=lambda x: (prices - weights / (frame @ x)) @ frame,
    )
    return Case(Problem(manifolds.Euclidean(n), g2=g2), inv(frame) @ rng.uniform(0.5, 2, n), None)


def falling_root(rng, far_minimiser=np.inf):
    """A root of y₀ falls between quadratic walls, in a rotated frame."""
    n, power = rng.integers(2, 9), rng.uniform(0.3, 0.7)
    frame, walls = problems.random_rotation(n, rng), 10 ** rng.uniform(-1, 1, n - 1)
    price = far_minimiser ** (power - 1)

    def cost(x):
        along, *across = frame @ x - 1
        return price * along - np.hypot(1, along) ** power / power + walls @ np.square(across) / 2

    def gradient(x):
        along, *across = frame @ x - 1
        return np.r_[price - along * np.hypot(1, along) ** (power - 2), walls * across] @ frame

    problem = Problem(manifolds.Euclidean(n), g2=Term(cost, euclidean_gradient=gradient))
    return Case(problem, rng.uniform(1.5, 3, n) @ frame, None)


def collapsing_variance(rng):
    """A Gaussian is fitted to one datum."""
    space, datum = (
        manifolds.Product([manifolds.Euclidean(1), manifolds.Positive(1, 1)]),
        rng.normal(),
    )
    g2 = Term(
        lambda x: ((x[0] - datum) ** 2 / x[1] + np.log(x[1])).item(),
        euclidean_gradient=lambda x: [
            2 * (x[0] - datum) / x[1][0],
            1 / x[1] - (x[0] - datum) ** 2 / x[1] ** 2,
        ],
    )
    return Case(Problem(space, g2=g2), [np.zeros(1), np.ones((1, 1))], None)


def falls_along_a_bound(rng):
    space, slopes = manifolds.Euclidean(3), rng.uniform(0.1, 2, 3) * [1, 1, -1]
    g2 = Term(lambda x: slopes @ x, euclidean_gradient=lambda x: slopes)
    return Case(Problem(space, g1=terms.box(space, 0), g2=g2), rng.uniform(1, 9, 3), None)


def constant_feature(rng):
    signals = normal(rng, (4, 12)) * unequal(rng, 4)[:, None] ** 0.25
    signals[rng.integers(4)] = 0
    space = manifolds.SymmetricPositiveDefinite(4)
    g2 = terms.inverse_trace(space, np.cov(signals))
    return Case(Problem(space, g1=terms.log_det(space), g2=g2), problems.random_spd(4, rng), None)


def flat_factor_falls(rng):
    space = manifolds.Product([manifolds.Euclidean(2), manifolds.Positive(1, 1)])
    slope, centre = rng.uniform(0.1, 2), rng.uniform(1, 9)
    g2 = Term(
        lambda x: x[0][0] ** 2 - slope * x[0][1] + np.log(x[1] / centre).item() ** 2,
        riemannian_gradient=lambda x: [[2 * x[0][0], -slope], 2 * x[1] * np.log(x[1] / centre)],
    )
    return Case(Problem(space, g2=g2), [rng.normal(size=2), np.ones((1, 1))], None)


BOUNDED = (
    *(complex_columns, complex_product, symmetric_entries, skew_entries, subspace, own_metric),
    *(complex_lasso, hermitian_likelihood, mixed_product, far_minimiser, local_minimum_of_l0),
    *(flat_minimum, raises_outside_its_box, raises_beyond_its_barrier, timestamps),
    nearly_singular_gram,
)
KINDS = (
    *BOUNDED,
    singular_gram,
    too_few_samples,
    oblique_valley,
    falling_root,
    collapsing_variance,
    singular_graphical_lasso,
    falls_along_a_bound,
    constant_feature,
    flat_factor_falls,
)
