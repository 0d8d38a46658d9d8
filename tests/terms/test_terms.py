"""Each prox against a direct numerical minimisation on stock pymanopt geometry."""

import itertools

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
from numpy.polynomial import Polynomial
from pymanopt.manifolds import Euclidean, Product, Symmetric, SymmetricPositiveDefinite

import rppm
from rppm import Problem, Term, terms
from rppm.study import problems
from spaces import ALL, distance, points

SPD, FLAT = SymmetricPositiveDefinite(3), Symmetric(3)
RNG = np.random.default_rng(0)
W, C = problems.random_spd(3, RNG, 0.2, 3), problems.random_spd(3, RNG, 0.5, 2)
Z = problems.rotated(np.array([0.2, 1.3, 6.0]), problems.random_rotation(3, RNG))
lambdas = pytest.mark.parametrize("lam", [0.4, 3.0])


def matrix_of(manifold, entries):
    matrix = np.zeros((3, 3))
    matrix[np.triu_indices(3)] = entries
    matrix = matrix + np.triu(matrix, 1).T
    return matrix if manifold is FLAT else scipy.linalg.expm(matrix)


def direct_minimum(manifold, cost, lam, constraint=None):
    def objective(entries):
        x = matrix_of(manifold, entries)
        return cost(x) + lam / 2 * manifold.dist(x, Z) ** 2

    limits = (
        [{"type": "ineq", "fun": lambda e: constraint(matrix_of(manifold, e))}]
        if constraint
        else []
    )
    starts = np.random.default_rng(0).normal(0, 0.5, (12 if constraint else 4, 6))
    options = {"constraints": limits, "bounds": [(-3, 3) if manifold is SPD else (-20, 20)] * 6}
    runs = [
        scipy.optimize.minimize(objective, s, method="SLSQP", tol=1e-13, **options) for s in starts
    ]
    # SLSQP often reports a failure at an active constraint, so its end points are checked instead.
    return min(run.fun for run in runs if all(np.min(c["fun"](run.x)) > -1e-7 for c in limits))


def prox_value(manifold, term, lam):
    y = term.prox(Z, lam)
    return term.cost(y) + lam / 2 * manifold.dist(y, Z) ** 2


SMOOTH = {
    "trace": (SPD, terms.trace(SPD, 0.7), lambda x: 0.7 * np.trace(x)),
    "weighted trace": (SPD, terms.trace(SPD, W), lambda x: np.trace(W @ x)),
    "flat trace": (FLAT, terms.trace(FLAT, W), lambda x: np.trace(W @ x)),
    "inverse trace": (SPD, terms.inverse_trace(SPD, W), lambda x: np.trace(np.linalg.solve(x, W))),
    "log det": (SPD, terms.log_det(SPD) / 4, lambda x: problems.log_det(x) / 4),
    "det": (SPD, terms.log_det(SPD, np.exp, np.exp), np.linalg.det),
    "double well": (
        SPD,
        terms.log_det(SPD, Polynomial([0, 1.5, -3, 0, 1])),
        lambda x: np.polyval([1, 0, -3, 1.5, 0], problems.log_det(x)),
    ),
    "squared distance": (
        SPD,
        np.float64(2) * terms.squared_distance(SPD, C),
        lambda x: 2 * SPD.dist(x, C) ** 2,
    ),
}


@lambdas
@pytest.mark.parametrize(("manifold", "term", "cost"), SMOOTH.values(), ids=SMOOTH)
def test_smooth_terms(manifold, term, cost, lam):
    assert term.cost(Z) == pytest.approx(cost(Z), rel=1e-12)
    assert rppm.check_gradients(Problem(manifold, g1=term), Z)["g1"] < 1e-7
    assert prox_value(manifold, term, lam) == pytest.approx(
        direct_minimum(manifold, cost, lam), abs=1e-7
    )


def in_box(x):
    return np.concatenate([np.linalg.eigvalsh(x) - 0.5, 2 - np.linalg.eigvalsh(x)])


@pytest.mark.parametrize(
    ("manifold", "term", "constraint"),
    [
        (SPD, terms.eigenvalue_box(SPD, 0.5, 2), in_box),
        (FLAT, terms.eigenvalue_box(FLAT, 0.5, 2), in_box),
        (SPD, terms.upper_bound(SPD, C), lambda x: np.linalg.eigvalsh(C - x)),
        (FLAT, terms.upper_bound(FLAT, C), lambda x: np.linalg.eigvalsh(C - x)),
        (SPD, terms.ball(SPD, C, 0.6), lambda x: 0.6 - SPD.dist(x, C)),
    ],
)
def test_indicators(manifold, term, constraint):
    assert term.cost(Z) == np.inf
    assert np.min(constraint(term.prox(Z, 1.0))) > -1e-12
    expected = direct_minimum(manifold, lambda x: 0.0, 1.0, constraint)
    assert prox_value(manifold, term, 1.0) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("lam", [0.3, 0.7, 3.0, 50.0])
def test_eigenvalue_count_against_a_search_over_each_rank(lam):
    def best_with(signs):
        def objective(entries):
            u = entries.reshape(3, -1)
            return lam / 2 * SPD.dist(scipy.linalg.expm((u * signs) @ u.T), Z) ** 2

        start = np.random.default_rng(0).normal(0, 0.3, 3 * len(signs))
        return (
            len(signs)
            + scipy.optimize.minimize(
                objective, start, tol=1e-13, bounds=[(-1.5, 1.5)] * len(start)
            ).fun
        )

    patterns = [
        s for rank in (1, 2, 3) for s in itertools.combinations_with_replacement((-1, 1), rank)
    ]
    expected = min(lam / 2 * SPD.dist(np.eye(3), Z) ** 2, *map(best_with, patterns))
    assert prox_value(SPD, terms.eigenvalue_count(SPD), lam) == pytest.approx(expected, abs=1e-6)


RADIAL = {
    "distance": (terms.distance, (), lambda d: d),
    "squared": (terms.squared_distance, (), lambda d: d * d),
    "capped": (terms.capped_distance, (0.7,), lambda d: np.minimum(d, 0.7)),
    "excess": (terms.squared_distance_excess, (0.7,), lambda d: np.maximum(d * d - 0.49, 0)),
    "ball": (terms.ball, (0.7,), lambda d: np.where(d <= 0.7, 0, np.inf)),
}


@pytest.mark.parametrize("lam", [0.2, 0.9, 4.0])
@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize(("make", "arguments", "profile"), RADIAL.values(), ids=RADIAL)
def test_functions_of_distance_on_every_manifold(make, arguments, profile, name, lam):
    # By the triangle inequality, a point at distance r from the centre is at least |d − r| from z.
    manifold, (center, z) = points(name, 2)
    term, d = make(manifold, center.array(), *arguments), center.dist(z)
    radii = np.append(np.linspace(0, d, 200001), 0.7)
    expected = np.min(profile(radii) + lam / 2 * (d - radii) ** 2)
    y = term.prox(z.array(), lam)
    assert term.cost(y) + lam / 2 * distance(manifold, y, z.array()) ** 2 == pytest.approx(
        expected, abs=1e-8
    )


@lambdas
@pytest.mark.parametrize(("make", "penalty"), [(terms.l1, np.abs), (terms.l0, lambda t: t != 0)])
def test_sparsity_against_a_grid(make, penalty, lam):
    z, grid = np.array([-3.0, -0.5, 0.1, 0.9, 2.4]), np.arange(-40000, 40001) / 1e4
    expected = [grid[np.argmin(0.8 * penalty(grid) + lam / 2 * (grid - entry) ** 2)] for entry in z]
    np.testing.assert_allclose((0.8 * make(Euclidean(5))).prox(z, lam), expected, atol=1e-4)


@pytest.mark.parametrize("kind", [SymmetricPositiveDefinite, Symmetric])
@pytest.mark.parametrize(
    ("make", "arguments"),
    [(terms.trace, [W]), (terms.upper_bound, [C]), (terms.eigenvalue_box, [1, 2])],
)
def test_matrix_terms_act_on_each_matrix_of_a_stack(kind, make, arguments):
    single, stacked = make(kind(3), *arguments), make(kind(3, k=2), *arguments)
    result = stacked.prox([Z, W], 2.0)
    np.testing.assert_allclose(result, [single.prox(Z, 2.0), single.prox(W, 2.0)], atol=1e-14)
    assert stacked.cost(result) == pytest.approx(sum(map(single.cost, result)))


def test_a_separable_term_on_a_product():
    manifold = Product([SPD, Euclidean(2)])
    g1 = terms.separable(manifold, [terms.eigenvalue_box(SPD, 0.5, 2), terms.l1(Euclidean(2))])
    g2 = terms.squared_distance(manifold, [Z, [0.2, 3]])
    result = rppm.adap_rppm(Problem(manifold, g1=g1, g2=g2), [np.eye(3), [0, 0]])
    assert result.converged
    np.testing.assert_allclose(np.linalg.eigvalsh(result.point[0]), [0.5, 1.3, 2], atol=1e-7)
    np.testing.assert_allclose(result.point[1], [0, 2.5], atol=1e-7)


def test_identity_plus_low_rank_is_recovered():
    manifold, rotation = (
        SymmetricPositiveDefinite(6),
        problems.random_rotation(6, np.random.default_rng(0)),
    )
    sample = problems.rotated(np.array([0.9, 1.05, 1.1, 0.95, 6, 9]), rotation)
    likelihood = terms.inverse_trace(manifold, sample) + terms.log_det(manifold)
    problem = Problem(manifold, g1=0.2 * terms.eigenvalue_count(manifold), g2=likelihood)
    result = rppm.adap_rppm(problem, sample, lambda0=2)
    assert result.converged
    np.testing.assert_allclose(
        result.point, problems.rotated(np.array([1, 1, 1, 1, 6, 9]), rotation), atol=1e-7
    )


def test_arithmetic_mixes_own_and_built_in_terms():
    own = Term(np.trace, euclidean_gradient=lambda x: np.eye(3))
    total = sum([own] * 2000) / 1000 - terms.shifted_log_det(SPD, W)
    assert total.cost(Z) == pytest.approx(2 * np.trace(Z) - problems.log_det(Z + W))
    assert rppm.check_gradients(Problem(SPD, g2=total), Z)["g2"] < 1e-7
    assert total.prox is None
    assert (0 * terms.ball(SPD, C, 0.1)).cost(Z) == 0


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: -terms.distance(SPD, C), "negative factor"),
        (lambda: terms.trace(SPD) + terms.trace(FLAT), "cannot add"),
        (lambda: terms.l1(SPD), "flat manifold"),
        (lambda: terms.log_det(Euclidean(3)), "SymmetricPositiveDefinite"),
        (lambda: terms.log_det(SPD, np.exp), "derivative"),
        (lambda: terms.upper_bound(SPD, np.ones((3, 3))), "not positive definite"),
        (lambda: terms.eigenvalue_box(SPD, 2, 1), "upper"),
        (lambda: terms.ball(SPD, -C, 1), "center is not positive definite"),
        (lambda: terms.trace(SPD, np.eye(2)), "shape"),
    ],
)
def test_terms_that_make_no_sense_are_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize(
    ("gradients", "hint"),
    [
        ({"riemannian_gradient": lambda x: W}, "pass it as euclidean_gradient"),
        ({"euclidean_gradient": lambda x: x @ W @ x}, "pass it as riemannian_gradient"),
        ({"euclidean_gradient": lambda x: -W}, "sign"),
        ({"euclidean_gradient": lambda x: 1.01 * W}, r"\)$"),
        ({"euclidean_gradient": lambda x: np.nan * W}, r"\)$"),
    ],
)
@pytest.mark.parametrize("offset", [0, 1e4])
def test_check_gradients_names_the_term_and_the_slip(gradients, hint, offset):
    wrong = Term(lambda x: np.vdot(W, x) + offset, **gradients)
    with pytest.raises(ValueError, match=f"^the gradient of h is wrong.*{hint}"):
        rppm.check_gradients(Problem(SPD, g1=terms.trace(SPD), h=wrong), Z)


def test_check_gradients_accepts_a_zero_gradient():
    problem = Problem(
        SPD, g1=terms.squared_distance(SPD, Z), g2=terms.inverse_trace(SPD, Z) + terms.log_det(SPD)
    )
    assert rppm.check_gradients(problem, Z).keys() == {"g1", "g2"}
