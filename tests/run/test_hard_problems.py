"""Problems that are badly scaled, noisy or kinked, where a plain test of convergence goes wrong."""

from functools import partial

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from pymanopt.manifolds import Euclidean, PoincareBall, Product, SymmetricPositiveDefinite

import rppm
from rppm import Problem, Status, Term, terms
from rppm.study import problems
from spaces import Hyperboloid, distance

SOLVERS = {
    "doubling": rppm.adap_rppm,
    "spectral": partial(rppm.adap_rppm, update="spectral"),
    "dcppa": rppm.dcppa,
    "dca": rppm.dca,
}
every_solver = pytest.mark.parametrize("solve", SOLVERS.values(), ids=SOLVERS)


def conditioned(n, condition, rng):
    return problems.rotated(np.geomspace(1, condition, n), problems.random_rotation(n, rng))


def quadratic(matrix, slope):
    return Term(
        lambda x: x @ matrix @ x / 2 - slope @ x, euclidean_gradient=lambda x: matrix @ x - slope
    )


@every_solver
def test_a_tiny_cost_is_not_critical_everywhere(solve):
    manifold, target = (
        SymmetricPositiveDefinite(5),
        1e-7 * conditioned(5, 10, np.random.default_rng(0)),
    )
    g2 = Term(lambda x: np.sum((x - target) ** 2), euclidean_gradient=lambda x: 2 * (x - target))
    result = solve(Problem(manifold, g2=g2), 1e-7 * np.eye(5), max_iterations=100)
    assert not result.converged or distance(manifold, result.point, target) < 1e-4
    assert solve(Problem(manifold, g2=g2), target).converged


@every_solver
def test_a_huge_cost_converges_at_its_rounding_level(solve):
    rng = np.random.default_rng(0)
    design, response = 1e3 * rng.standard_normal((200, 10)), 1e6 * rng.standard_normal(200)
    result = solve(
        Problem(Euclidean(10), g2=quadratic(design.T @ design, design.T @ response)), np.zeros(10)
    )
    assert result.converged
    np.testing.assert_allclose(result.point, np.linalg.lstsq(design, response)[0], atol=1e-10)


@every_solver
def test_a_deep_minimum_is_not_called_unbounded(solve):
    rng = np.random.default_rng(0)
    matrix, slope = conditioned(5, 10, rng), 1e12 * rng.standard_normal(5)
    result = solve(Problem(Euclidean(5), g2=quadratic(matrix, slope)), np.zeros(5))
    assert result.status is not Status.UNBOUNDED
    np.testing.assert_allclose(result.point, np.linalg.solve(matrix, slope), rtol=1e-10)


@every_solver
@pytest.mark.parametrize("seed", range(4))
def test_distances_between_badly_conditioned_matrices(solve, seed):
    manifold, rng = SymmetricPositiveDefinite(4), np.random.default_rng(seed)
    a, b, c = (conditioned(4, 1e4, rng) for _ in range(3))
    g2 = terms.squared_distance(manifold, a) + terms.squared_distance(manifold, b)
    problem = Problem(
        manifold, g1=30 * terms.distance(manifold, c), g2=g2, h=terms.distance(manifold, a)
    )
    assert solve(problem, c).converged


@every_solver
@pytest.mark.parametrize("seed", range(3))
def test_a_constraint_on_a_product(solve, seed):
    manifold = Product([SymmetricPositiveDefinite(2), PoincareBall(2), Euclidean(2)])
    rng = np.random.default_rng(seed)
    a, b, c = (
        [conditioned(2, 100, rng), rng.uniform(-0.6, 0.6, 2), rng.standard_normal(2)]
        for _ in range(3)
    )
    g2 = terms.squared_distance(manifold, a) + terms.squared_distance(manifold, b)
    result = solve(
        Problem(manifold, g1=terms.ball(manifold, c, 0.3), g2=g2, h=terms.distance(manifold, a)), c
    )
    assert result.converged
    assert result.prox_evaluations < 500


@every_solver
def test_a_minimum_on_a_kink_of_h(solve):
    rng = np.random.default_rng(0)
    left, right = problems.random_rotation(4, rng), problems.random_rotation(4, rng)
    data = left * [5, 0.3, 0.2, 0.1] @ right

    def shrink(z, lam):
        u, values, v = np.linalg.svd(z)
        return u * np.maximum(values - 1 / lam, 0) @ v

    def top_two(x):
        u, _, v = np.linalg.svd(x)
        return u[:, :2] @ v[:2] / 2

    problem = Problem(
        Euclidean(4, 4),
        g1=Term(lambda x: np.linalg.norm(x, "nuc"), prox=shrink),
        g2=Term(lambda x: np.sum((x - data) ** 2) / 2, euclidean_gradient=lambda x: x - data),
        h=Term(lambda x: np.vdot(top_two(x), x), euclidean_gradient=top_two),
    )
    result = solve(problem, data)
    assert result.converged
    np.testing.assert_allclose(result.point, left * [4.5, 0, 0, 0] @ right, atol=1e-6)


@every_solver
def test_a_g1_with_a_prox_whose_gradient_is_only_a_subgradient(solve):
    l1 = terms.l1(Euclidean(2))
    g1 = Term(l1.cost, euclidean_gradient=np.sign, prox=l1.prox)
    result = solve(
        Problem(Euclidean(2), g1=g1, g2=quadratic(np.eye(2), np.array([3, 0.2]))), [1, 1]
    )
    assert result.converged
    np.testing.assert_allclose(result.point, [2, 0], atol=1e-7)


class Textbook(Hyperboloid):
    """Its log loses digits at short range, and its exp lets rounding drift."""

    def exp(self, point, u):
        length = self.norm(point, u)
        return np.cosh(length) * point + np.sinh(length) / length * u

    def log(self, a, b):
        heading = Hyperboloid.projection(self, a, b)
        return self.dist(a, b) * heading / self.norm(a, heading)


class WithoutProjection(Textbook):
    exp = Hyperboloid.exp

    def projection(self, point, vector):
        raise NotImplementedError

    def euclidean_to_riemannian_gradient(self, point, gradient):
        return Hyperboloid.projection(self, point, self.signs * gradient)


@every_solver
@pytest.mark.parametrize("kind", [Textbook, WithoutProjection])
@pytest.mark.parametrize("scale", [1, 100])
@pytest.mark.parametrize("seed", range(3))
def test_a_manifold_written_from_a_textbook(solve, kind, scale, seed):
    data = [
        [np.hypot(1, np.linalg.norm(v)), *v]
        for v in np.random.default_rng(seed).standard_normal((5, 2))
    ]

    def karcher(manifold):
        return Problem(manifold, g1=scale * sum(terms.squared_distance(manifold, p) for p in data))

    expected = rppm.adap_rppm(karcher(Hyperboloid(2)), [1, 0, 0]).point
    result = solve(karcher(kind(2)), [1, 0, 0])
    assert result.converged
    np.testing.assert_allclose(result.point, expected, atol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_a_constraint_near_the_edge_of_the_ball(seed):
    manifold, headings = PoincareBall(3), np.random.default_rng(seed).standard_normal((3, 3))
    c, a, b = np.tanh(7) * headings / np.linalg.norm(headings, axis=1, keepdims=True)
    g2 = terms.squared_distance(manifold, a) + terms.squared_distance(manifold, b)
    assert rppm.adap_rppm(Problem(manifold, g1=terms.ball(manifold, c, 0.3), g2=g2), c).converged


@pytest.mark.parametrize(
    ("manifold", "cost", "gradient", "point"),
    [
        (Euclidean(3), lambda x: x @ x, lambda x: 2 * x, [1e5, 2e5, 3e5]),
        (Euclidean(3), lambda x: -np.log(x).sum(), lambda x: -1 / x, [1e-5, 1, 1]),
        (
            SymmetricPositiveDefinite(3),
            np.trace,
            lambda x: np.eye(3),
            conditioned(3, 1e8, np.random.default_rng(0)),
        ),
    ],
)
def test_check_gradients_at_extreme_points(manifold, cost, gradient, point):
    assert rppm.check_gradients(
        Problem(manifold, g2=Term(cost, euclidean_gradient=gradient)), point
    )
    wrong = Term(cost, euclidean_gradient=lambda x: 1.01 * gradient(x))
    with pytest.raises(ValueError, match="g2 is wrong"):
        rppm.check_gradients(Problem(manifold, g2=wrong), point)


def test_a_prox_without_a_minimiser():
    with pytest.raises(ValueError, match="no minimiser"):
        terms.log_det(SymmetricPositiveDefinite(2), Polynomial([0, 0, 0, 1])).prox(np.eye(2), 1)


@pytest.mark.parametrize("solve", [*SOLVERS.values(), partial(rppm.r_ppm, lipschitz=10)])
def test_an_indicator_that_makes_no_allowance_for_rounding(solve):
    rng = np.random.default_rng(0)
    matrix, slope = conditioned(6, 10, rng), 30 * rng.standard_normal(6)
    ball = Term(
        lambda x: 0 if x @ x <= 1 else np.inf, prox=lambda z, lam: z / max(1, np.linalg.norm(z))
    )
    result = solve(Problem(Euclidean(6), g1=ball, g2=quadratic(matrix, slope)), np.zeros(6))
    assert result.converged
    pull = slope - matrix @ result.point
    np.testing.assert_allclose(result.point, pull / np.linalg.norm(pull), atol=1e-7)
