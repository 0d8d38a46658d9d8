"""g1 as a sum of terms that each have a prox or are smooth."""

from functools import partial

import numpy as np
import pytest
import scipy.optimize
from pymanopt.manifolds import Euclidean, PoincareBall, Positive, Product
from pymanopt.manifolds import HermitianPositiveDefinite as Hermitian
from pymanopt.manifolds import SymmetricPositiveDefinite as SPD

import rppm
from rppm import Problem, Status, Term, terms
from rppm.geometry import locate
from rppm.run.criticality import is_critical
from rppm.run.iterate import Balance, Iterate
from rppm.run.objective import Objective
from spaces import Hyperboloid, OwnSPD, distance

DISC, PLANE = PoincareBall(2), Euclidean(2)
SOLVERS = {
    "minimize": rppm.minimize,
    "doubling": rppm.adap_rppm,
    "spectral": partial(rppm.adap_rppm, update="spectral"),
    "r_ppm": partial(rppm.r_ppm, lipschitz=3),
    "dcppa": rppm.dcppa,
    "dca": rppm.dca,
}
every_solver = pytest.mark.parametrize("solve", SOLVERS.values(), ids=SOLVERS)


def box(low, high):
    return Term(
        lambda x: 0 if (low <= x).all() and (x <= high).all() else np.inf,
        prox=lambda z, lam: z.clip(low, high),
    )


def median_in_a_ball():
    points = [[0.8, 0.2], [0.8, -0.2], [0.9, 0.0]]
    g1 = terms.ball(DISC, [0, 0], 1) + terms.sum_of_distances(DISC, points)
    return Problem(DISC, g1=g1), [0, 0], [np.tanh(0.5), 0]


def mean_between_two_matrices():
    def turned(*diagonal):  # a congruence is an isometry, and keeps the order of matrices
        q = np.array([[2.0, 1.0], [-0.5, 1.0]])
        return q @ np.diag(diagonal) @ q.T

    spd = SPD(2)
    g1 = terms.lower_bound(spd, turned(2, 1)) + terms.upper_bound(spd, turned(4, 3))
    g2 = terms.sum_of_squared_distances(spd, [turned(1, 4), turned(1, 9)])
    return Problem(spd, g1=g1, g2=g2), turned(3, 2), turned(2, 3)


def corner_of_a_thin_lens():
    g1 = terms.ball(PLANE, [-0.99, 0], 1) + terms.ball(PLANE, [0.99, 0], 1)
    problem = Problem(PLANE, g1=g1, g2=terms.squared_distance(PLANE, [0, 3]))
    return problem, [0, 0], [0, (1 - 0.99**2) ** 0.5]


def simplex_without_an_interior():
    space = Euclidean(4)
    level = Term(
        lambda x: 0 if abs(x.sum() - 1) < 1e-12 else np.inf, prox=lambda z, _: z + (1 - z.sum()) / 4
    )
    g2 = terms.squared_distance(space, [1, 0.6, -1, 0])
    return Problem(space, g1=level + box(0, np.inf), g2=g2), np.full(4, 0.25), [0.7, 0.3, 0, 0]


def one_kinked_part_and_a_smooth_one():
    g1 = terms.l1(PLANE) + terms.squared_distance(PLANE, [3, 0.2])
    return Problem(PLANE, g1=g1), [1, 1], [2.5, 0]


def own_parts_whose_gradients_are_subgradients():
    l1 = terms.l1(PLANE)
    own = Term(l1.cost, euclidean_gradient=np.sign, prox=l1.prox)
    problem = Problem(PLANE, g1=own + 2 * own, g2=terms.squared_distance(PLANE, [3, 0.2]))
    return problem, [1, 1], [1.5, 0]


def median_of_single_terms_at_a_corner():
    g1 = sum(terms.distance(PLANE, corner) for corner in ([0, 0], [4, 0], [-4, 1]))
    return Problem(PLANE, g1=g1), [1, 1], [0, 0]


def on_a_users_manifold():
    sheet, (centre, edge, target) = Hyperboloid(2), [[np.cosh(t), np.sinh(t), 0] for t in range(3)]
    problem = Problem(sheet, g1=terms.ball(sheet, centre, 1) + terms.distance(sheet, target))
    return problem, [np.cosh(0.5), 0, np.sinh(0.5)], edge


def a_sum_in_one_factor():
    both = Product([PLANE, SPD(2)])
    g1 = terms.separable(both, [terms.l1(PLANE) + box(-1, 1), terms.eigenvalue_box(SPD(2), 1, 2)])
    g2 = terms.squared_distance(both, [[3, 0.2], np.diag([0.5, 5])])
    return Problem(both, g1=g1, g2=g2), [[0, 0], 1.5 * np.eye(2)], [[1, 0], np.diag([1, 2])]


@every_solver
@pytest.mark.parametrize(
    "case",
    [
        median_in_a_ball,
        mean_between_two_matrices,
        corner_of_a_thin_lens,
        simplex_without_an_interior,
        one_kinked_part_and_a_smooth_one,
        own_parts_whose_gradients_are_subgradients,
        median_of_single_terms_at_a_corner,
        on_a_users_manifold,
        a_sum_in_one_factor,
    ],
)
def test_closed_forms(case, solve):
    problem, x0, answer = case()
    result = solve(problem, x0)
    assert result.converged and np.isfinite(result.history.costs).all()
    assert distance(problem.manifold, result.point, answer) < 100 * 1e-8 * 3  # no scale is above 3
    assert problem.cost(result.point) == pytest.approx(result.cost)


@pytest.mark.parametrize(
    ("manifold", "power"),
    [
        (SPD(2, k=4), lambda t: np.diag([np.exp(t), 1])),
        (OwnSPD(2, k=4), lambda t: np.diag([np.exp(t), 1])),
        (Hermitian(2, k=4), lambda t: np.eye(2) + np.expm1(t) / 2 * np.array([[1, 1j], [-1j, 1]])),
        (PoincareBall(2, k=4), lambda t: np.tanh(t / 2) * np.array([0.6, 0.8])),
        (Positive(1, 1, k=4), lambda t: [[np.exp(t)]]),
    ],
)
def test_a_step_along_a_geodesic_shrinks_as_on_a_line(manifold, power):
    data = [power(t) for t in (-1.1, -0.9, 0.9, 1.1)]
    g1, g2 = 0.5 * terms.total_variation(manifold), terms.squared_distance(manifold, data) / 2
    result = rppm.minimize(Problem(manifold, g1=g1, g2=g2), data)
    assert result.converged
    assert distance(manifold, result.point, [power(t) for t in (-0.75, -0.75, 0.75, 0.75)]) < 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_a_fused_lasso_in_a_box_in_any_unit_against_a_quadratic_program(seed):
    rng, n = np.random.default_rng(seed), 6
    a, b, space = rng.normal(size=(8, n)), 2 * rng.normal(size=8), Euclidean(n)
    scale, unit = 10 ** rng.uniform(-8, 8, 2)
    g1 = (0.3 * terms.l1(space) + terms.total_variation(space)) / unit + box(-unit / 2, unit / 2)
    g2 = Term(
        lambda x: np.sum((a @ x / unit - b) ** 2) / 2,
        euclidean_gradient=lambda x: a.T @ (a @ x / unit - b) / unit,
    )
    result = rppm.minimize(
        Problem(space, g1=scale * g1, g2=scale * g2), np.full(n, seed % 2 * unit)
    )

    # Each |row·x| becomes a variable t with ±row·x ≤ t.
    rows, ones = np.vstack([0.3 * np.eye(n), np.diff(np.eye(n), axis=0)]), np.ones(2 * n - 1)
    signed = np.block([[rows, np.diag(ones)], [-rows, np.diag(ones)]])
    program = scipy.optimize.minimize(
        lambda v: np.sum((a @ v[:n] - b) ** 2) / 2 + v[n:].sum(),
        np.zeros(3 * n - 1),
        jac=lambda v: np.append(a.T @ (a @ v[:n] - b), ones),
        method="SLSQP",
        bounds=[(-0.5, 0.5)] * n + [(0, None)] * len(ones),
        constraints={"type": "ineq", "fun": lambda v: signed @ v, "jac": lambda v: signed},
        options={"ftol": 1e-13},
    )
    assert result.converged
    np.testing.assert_allclose(result.point / unit, program.x[:n], atol=1e-5)


@every_solver
@pytest.mark.parametrize("x0", [[0, 0], [1, -1]])
def test_a_minimum_at_the_origin(solve, x0):
    g1 = 9 * terms.l1(PLANE) + box(-2, 2)
    result = solve(Problem(PLANE, g1=g1, g2=terms.squared_distance(PLANE, [3, 0.2])), x0)
    assert result.converged and abs(result.point).max() < 1e-8


def test_a_huge_lambda_is_not_taken_for_convergence():
    problem, x0, _ = corner_of_a_thin_lens()
    for lam in (1e10, 1e20):
        assert not rppm.adap_rppm(problem, x0, lam, max_iterations=30).converged


@pytest.mark.parametrize("solve", [rppm.minimize, partial(rppm.adap_rppm, lambda0=5), rppm.dca])
def test_sets_that_only_touch_have_no_subgradients_that_balance(solve):
    g1 = terms.ball(PLANE, [0, 1], 1) + terms.ball(PLANE, [2, 1], 1)
    result = solve(Problem(PLANE, g1=g1, g2=terms.squared_distance(PLANE, [1, 3])), [1, 1])
    assert result.status is Status.UNSETTLED
    np.testing.assert_allclose(result.point, [1, 1], atol=1e-5)


def test_a_nonconvex_part_on_which_the_splitting_cannot_settle():
    # The sum is |x|₁, but at the origin the prox of −|x|₁ always pushes to one side or the other.
    ridge = Term(lambda x: -abs(x).sum(), prox=lambda z, lam: z + np.copysign(1 / lam, z))
    g2 = terms.squared_distance(PLANE, [0.1, 3])
    result = rppm.minimize(Problem(PLANE, g1=ridge + 2 * terms.l1(PLANE), g2=g2), [1, 1])
    assert result.status is Status.UNSETTLED and "nonconvex" in result.status.message
    np.testing.assert_allclose(result.point, [0, 2.5], atol=0.05)


def test_a_sum_that_is_unbounded_below():
    falling = Term(lambda x: -5 * x[0], euclidean_gradient=lambda x: np.array([-5.0, 0]))
    problem = Problem(PLANE, g1=box(0, np.inf) + terms.l1(PLANE), g2=falling)
    assert rppm.minimize(problem, [1, 1]).status is Status.UNBOUNDED


def test_the_caps_and_the_counts():
    problem, x0, _ = mean_between_two_matrices()
    assert rppm.minimize(problem, x0, max_time=0).status is Status.MAX_TIME
    result = rppm.minimize(problem, x0, max_iterations=1)
    assert result.status is Status.MAX_ITERATIONS and result.cost < problem.cost(x0)
    assert result.prox_evaluations >= 2


SIGNAL = np.repeat([0, 2.0, 1], 10) + 0.3 * np.random.default_rng(1).normal(size=30)
LINE = Euclidean(30)


def denoising(weight, signal=SIGNAL):
    g2 = terms.squared_distance(LINE, signal) / 2
    return Problem(LINE, g1=weight * terms.total_variation(LINE), g2=g2)


def denoised(weight):
    """By the dual, a least-squares problem with bounds."""
    rows = np.diff(np.eye(30), axis=0).T
    dual = scipy.optimize.lsq_linear(rows, SIGNAL, (-weight, weight), method="bvls", tol=1e-14)
    return SIGNAL - rows @ dual.x


@every_solver
def test_denoising_on_a_line(solve):
    result = solve(denoising(0.7), SIGNAL)
    assert result.converged and np.linalg.norm(result.point - denoised(0.7)) < 1e-6
    assert result.prox_evaluations < 12_000  # each subproblem starts from the last one's uᵢ


@pytest.mark.parametrize("unit", [1e-7, 1e-12])
def test_a_start_far_larger_than_the_answer(unit):
    result = rppm.minimize(denoising(0.7 * unit, unit * SIGNAL), np.ones(30))
    assert result.converged and np.linalg.norm(result.point / unit - denoised(0.7)) < 1e-5


@pytest.mark.parametrize("weight", [1e3, 1e6])
def test_a_steep_kink_leaves_no_excess_in_the_cost(weight):
    result = rppm.minimize(denoising(weight), SIGNAL)
    assert result.converged and result.cost == pytest.approx(15 * SIGNAL.var(), rel=2e-6)


@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-9, 0), (1e9, 0), (1, 1e5)])
def test_kinks_alone_in_any_unit(unit, offset):
    data = unit * SIGNAL
    misfit = Term(
        lambda x: abs(x - data).sum(), prox=lambda z, lam: data.clip(z - 1 / lam, z + 1 / lam)
    )
    problem = Problem(LINE, g1=1.3 * terms.total_variation(LINE) + misfit)
    result = rppm.minimize(problem, np.full(30, offset))
    rows = np.vstack([1.3 * np.diff(np.eye(30), axis=0), np.eye(30)])
    dual = scipy.optimize.linprog(
        np.append(np.zeros(29), SIGNAL), None, None, rows.T, np.zeros(30), (-1, 1)
    )
    assert result.converged and result.cost / unit == pytest.approx(-dual.fun, rel=1e-7)


def test_rho_stays_large_once_a_nonconvex_part_has_jumped():
    space, calls = Euclidean(8), 0
    for seed in (9, 20, 34, 38, 52, 57):
        rng = np.random.default_rng(seed)
        a, b = rng.normal(size=(6, 8)), 3 * rng.normal(size=6)
        g2 = Term(
            lambda x, a=a, b=b: np.sum((a @ x - b) ** 2) / 2,
            euclidean_gradient=lambda x, a=a, b=b: a.T @ (a @ x - b),
        )
        g1 = (
            0.3 * terms.l0(space) + 2 * terms.total_variation(space) + terms.ball(space, [0] * 8, 3)
        )
        calls += rppm.minimize(Problem(space, g1=g1, g2=g2), np.ones(8)).prox_evaluations
    assert calls < 18_000  # it takes over 24,000 without that


def test_early_iterates_of_l0_are_sparse_too():
    space = Euclidean(4)
    g1 = terms.l0(space) + terms.ball(space, np.zeros(4), 2)
    problem = Problem(space, g1=g1, g2=terms.squared_distance(space, [3, 0.1, -2, 0.1]))
    result = rppm.minimize(problem, np.full(4, 0.5), max_iterations=2)
    assert np.count_nonzero(result.point) == 2


def test_the_zeros_of_l1_and_l0_are_exact():
    space = Euclidean(3)
    for sparse, first in [(terms.l1(space), 2.5), (terms.l0(space), 3)]:
        g1, g2 = sparse + terms.l1(space, [0, 0, 1]), terms.squared_distance(space, [3, 0.2, 2])
        point = rppm.minimize(Problem(space, g1=g1, g2=g2), np.ones(3)).point
        assert point[1] == 0 and point[0] == pytest.approx(first)


@every_solver
def test_an_ill_conditioned_g2_is_followed_to_its_minimum(solve):
    weights = np.array([1, 1e-3])
    g2 = Term(
        lambda x: weights @ (x - [3, 0.5]) ** 2,
        euclidean_gradient=lambda x: 2 * weights * (x - [3, 0.5]),
    )
    result = solve(
        Problem(PLANE, g1=box(-1, 1) + box(0, 2), g2=g2),
        [1, 0.5001],
        max_iterations=50,
        tolerance=1e-7,
    )
    assert not result.converged or abs(result.point[1] - 0.5) < 1e-5


@pytest.mark.parametrize(
    "balance",
    [
        {"subgradients": [[1.0, 0], [1.0, 0]]},
        {"gap": 1e-3},
        {"rho": 1e16},
        {"cost": 0.9},
        {"subgradients": [[1 + 1e9, 0], [3 - 1e9, 0]]},
    ],
    ids=[
        "too weak",
        "too far away",
        "all rounding",
        "too cheap",
        "as between sets that only touch",
    ],
)
@pytest.mark.parametrize("walls", [box(-1, 1), terms.box(PLANE, -1, 1)], ids=["own", "built in"])
def test_only_a_true_balance_is_critical(balance, walls):
    problem = Problem(PLANE, g1=terms.l1(PLANE) + walls, g2=terms.squared_distance(PLANE, [3, 0]))

    def passes(subgradients=((1.0, 0), (3.0, 0)), gap=1e-10, rho=1.0, cost=1.0):
        found = Balance(list(np.array(subgradients)), gap, rho, cost)
        start = Iterate(Objective(problem, np.inf), locate(PLANE, [0.5, 0.5]))
        return is_critical(
            Iterate(start.objective, locate(PLANE, [1, 0]), previous=start, balance=found), 1e-8
        )

    assert passes() and not passes(**balance)
    assert passes(gap=1e-16, cost=0.9)  # beside a steep kink, rounding alone costs that much
