"""The status and the point do not depend on the cost's scale, a constant or the data's unit."""

from functools import partial

import numpy as np
import pytest
from pymanopt.manifolds import Euclidean, SymmetricPositiveDefinite
from scipy.linalg import eigh, sqrtm

import rppm
from rppm import Problem, Status, Term, terms
from rppm.study import problems
from spaces import distance

SPD, PLANE = SymmetricPositiveDefinite(2), Euclidean(2)
IDENTITY, A = np.eye(2), np.array([[2.0, 1.0], [1.0, 3.0]])
spectral = partial(rppm.adap_rppm, update="spectral")
SOLVERS = {  # each takes a curvature, from which it makes its λ
    "doubling": lambda p, x0, c, **options: rppm.adap_rppm(p, x0, c / 1000, **options),
    "spectral": lambda p, x0, c, **options: spectral(p, x0, c / 1000, **options),
    "r_ppm": lambda p, x0, c, **options: rppm.r_ppm(p, x0, 2 * c, **options),
    "dcppa": lambda p, x0, c, **options: rppm.dcppa(p, x0, c, **options),
    "dca": lambda p, x0, c, **options: rppm.dca(p, x0, **options),
}
every_solver = pytest.mark.parametrize("solve", SOLVERS.values(), ids=SOLVERS)
both_rules = pytest.mark.parametrize("solve", [rppm.adap_rppm, spectral])


def constant(value):
    return Term(lambda x: value, riemannian_gradient=np.zeros_like)


def fit(target, weights=1.0):
    return Term(
        lambda x: np.sum(weights * (x - target) ** 2),
        euclidean_gradient=lambda x: 2 * weights * (x - target),
    )


def likelihood(sample, scale=1.0):
    spd = SymmetricPositiveDefinite(len(sample))
    return Problem(spd, g1=scale * terms.log_det(spd), g2=scale * terms.inverse_trace(spd, sample))


def lasso(unit, correlation=0.9):
    """Its minimiser, for the default correlation, is (0.9, −1.9)·unit."""
    design = np.array([[1, correlation], [correlation, 1]])
    response = design @ [unit, -2 * unit]
    misfit = Term(
        lambda x: np.sum((design @ x - response) ** 2) / 2,
        euclidean_gradient=lambda x: design.T @ (design @ x - response),
    )
    return Problem(PLANE, g1=1e-3 * unit * terms.l1(PLANE), g2=misfit)


@every_solver
@pytest.mark.parametrize(
    ("form", "subsolver"), [("terms", "auto"), ("gradients", "auto"), ("prox", "trust_regions")]
)
def test_a_power_of_two_on_the_cost_changes_no_bit(solve, form, subsolver):
    problem, runs = problems.dense_f1(2, np.random.default_rng(0), form), []
    for scale in (1.0, 2.0**-80, 2.0**80):
        scaled = Problem(SPD, **{name: scale * term for name, term in problem.terms.items()})
        runs.append(solve(scaled, A, scale, tolerance=1e-6, subsolver=subsolver))
    for run in runs:
        assert run.converged
        assert np.array_equal(run.history.steps, runs[0].history.steps)
        assert np.array_equal(run.point, runs[0].point)


@every_solver
@pytest.mark.parametrize("unit", [2.0**-80, 2.0**80])
def test_a_power_of_two_on_flat_data_changes_no_bit(solve, unit):
    plain, scaled = (solve(lasso(u, 0.2), [0, 0], 1, tolerance=1e-6 * u) for u in (1.0, unit))
    assert plain.converged and scaled.converged
    assert np.array_equal(scaled.history.steps, unit * plain.history.steps)
    assert np.array_equal(scaled.point, unit * plain.point)


@every_solver
def test_a_constant_that_hides_the_whole_cost(solve):
    mean = 0.01 * (terms.squared_distance(SPD, A) + terms.squared_distance(SPD, IDENTITY))
    result = solve(Problem(SPD, g2=mean + constant(1e12)), IDENTITY, 0.04)
    assert result.converged
    assert distance(SPD, result.point, sqrtm(A)) < 1e-6


@pytest.mark.parametrize("solve", [rppm.adap_rppm, spectral, rppm.dca, rppm.dcppa])
def test_fewer_samples_than_features_is_unbounded(solve):
    samples = np.random.default_rng(0).normal(size=(5, 3))
    constant_feature = np.cov([[0, 0, 0, 0], [1, 2, 0, 4], [3, 1, 1, 0]])
    for sample in (samples @ samples.T / 3, np.ones((2, 2)), constant_feature):
        assert solve(likelihood(sample), np.eye(len(sample))).status is Status.UNBOUNDED


def plain(cost, gradient):
    return Term(cost, euclidean_gradient=gradient)


@pytest.mark.parametrize(
    ("solve", "g2", "x0"),
    [
        (rppm.minimize, plain(lambda x: x[0] ** 2 - x[1], lambda x: [2 * x[0], -1]), [1, 0]),
        (rppm.adap_rppm, plain(lambda x: -np.exp(x[0]), lambda x: -np.exp(x)), [1]),
        (rppm.dca, plain(lambda x: x[0] ** 3, lambda x: 3 * x * x), [-1]),
    ],
)
def test_a_fall_in_flat_space_is_unbounded(solve, g2, x0):
    assert solve(Problem(Euclidean(len(x0)), g2=g2), x0).status is Status.UNBOUNDED


@pytest.mark.parametrize("unit", [1e3, 1e6])
def test_newton_leaves_the_saddle_on_the_way_to_a_large_matrix(unit):
    result = rppm.dca(Problem(SPD, g2=fit(unit * A)), IDENTITY, max_iterations=3)
    assert result.converged
    assert distance(SPD, result.point, unit * A) < 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_least_squares_in_single_precision(seed):
    rng = np.random.default_rng(seed)
    a, b = np.float32(rng.normal(size=(30, 4))), np.float32(rng.normal(size=30))
    g2 = plain(
        lambda x: np.sum((a @ np.float32(x) - b) ** 2) / 2, lambda x: a.T @ (a @ np.float32(x) - b)
    )
    answer = np.linalg.lstsq(a, b)[0]
    for solve, x0 in [(rppm.minimize, answer), (rppm.dca, np.ones(4))]:
        result = solve(Problem(Euclidean(4), g2=g2), x0)
        assert result.converged
        np.testing.assert_allclose(result.point, answer, atol=1e-5)


def test_a_loose_tolerance_does_not_hide_a_singular_sample():
    result = rppm.dcppa(likelihood(np.ones((2, 2)), 0.01), IDENTITY, 0.01, 1e-4)
    assert result.status is Status.UNBOUNDED


@pytest.mark.parametrize(
    ("solve", "scale", "shift"),
    [
        (rppm.adap_rppm, 1, 0),
        (rppm.adap_rppm, 1, 1e6),
        (rppm.adap_rppm, 1e-4, 0),
        (spectral, 1e-8, 0),
    ],
)
def test_a_wrong_sign_is_unbounded_at_any_scale_and_shift(solve, scale, shift):
    g2 = scale * terms.inverse_trace(SPD, A) + constant(shift)
    result = solve(Problem(SPD, g2=g2, h=scale * terms.log_det(SPD)), IDENTITY)
    assert result.status is Status.UNBOUNDED


@pytest.mark.parametrize("unit", [1, 1e-7, 1e-8, 1e-10])
@pytest.mark.parametrize("has_box", [False, True])
def test_a_fit_in_small_units(unit, has_box):
    box = terms.eigenvalue_box(SPD, unit, 10 * unit) if has_box else None
    problem, x0 = Problem(SPD, g1=box, g2=fit(unit * A)), (1 if has_box else 2) * unit * IDENTITY
    runs = [rppm.dca(problem, x0), spectral(problem, x0), rppm.adap_rppm(problem, x0, unit**2)]
    for result in runs:
        assert result.converged
        assert distance(SPD, result.point, unit * A) < 1e-6
    if unit < 1:  # the default λ0 is then huge, and the paper's rule never lowers it
        assert rppm.adap_rppm(problem, x0).status is Status.STALLED


@pytest.mark.parametrize("tolerance", [2.4e-5, 2.6e-5, 1e-4, 0.1])
def test_a_loose_tolerance_on_a_small_cost(tolerance):
    problem = Problem(SPD, g2=1e-5 * terms.squared_distance(SPD, A))
    result = spectral(problem, IDENTITY, 2, tolerance)
    assert result.converged
    assert distance(SPD, result.point, A) < 1e-4
    assert rppm.dcppa(problem, IDENTITY, 1, tolerance, 25).status is Status.MAX_ITERATIONS


def test_a_problem_that_is_smaller_than_the_tolerance():
    unit = 1e-10
    slow = rppm.adap_rppm(lasso(unit), [0, 0], max_iterations=100)
    assert slow.status is Status.MAX_ITERATIONS
    assert (np.diff(slow.history.costs) < 0).all()
    for tolerance in (1e-8, 1e-8 * unit):
        result = spectral(lasso(unit), [0, 0], tolerance=tolerance)
        assert result.converged
        np.testing.assert_allclose(result.point / unit, [0.9, -1.9], rtol=1e-4)


@every_solver
def test_such_a_problem_far_from_the_origin_or_on_a_curved_manifold(solve):
    for manifold, x0, target in [(PLANE, [1, 1], [1 + 1e-5, 1]), (SPD, A, A + 1e-5 * IDENTITY)]:
        problem = Problem(manifold, g2=terms.squared_distance(manifold, target))
        result = solve(problem, x0, 2, tolerance=1e-4)
        assert result.converged
        assert distance(manifold, result.point, target) < 2e-8


def test_a_large_multiplier_does_not_hide_the_slope_along_a_boundary():
    box = Term(lambda x: 0 if abs(x).max() <= 1 else np.inf, prox=lambda z, lam: z.clip(-1, 1))
    problem = Problem(PLANE, g1=box, g2=fit(np.array([1e8, 0.3])))
    assert not rppm.adap_rppm(problem, [1, -1], 1e8, 1e-4, 30).converged
    np.testing.assert_allclose(spectral(problem, [1, -1], 1e8, 1e-4).point, [1, 0.3], atol=1e-4)


def test_no_run_converges_above_its_start():
    wells = Term(
        lambda x: (x[0] ** 2 - 1) ** 2 / 4 + x[0] / 5, euclidean_gradient=lambda x: x**3 - x + 0.2
    )
    # A λ below the true L throws the first step into the higher well.
    result = rppm.r_ppm(Problem(Euclidean(1), g2=wells), [-1.4], 0, lambda k: 2 if k else 0.6)
    assert result.stationarity < 1e-12 < result.cost - result.history.costs[0]
    assert result.status is Status.STALLED


def test_an_inner_solve_that_is_too_slow_keeps_its_progress():
    space, weights = Euclidean(4), np.geomspace(1, 1e-6, 4)
    problem = Problem(space, g1=1e-7 * terms.l1(space), g2=fit(1, weights / 2))
    result = rppm.dca(problem, np.zeros(4), max_iterations=3)
    assert result.status is Status.MAX_ITERATIONS
    np.testing.assert_allclose(result.point[:3], 1 - 1e-7 / weights[:3], atol=1e-2)


@pytest.mark.parametrize("subsolver", ["auto", "trust_regions"])
@pytest.mark.parametrize("part", ["cost", "euclidean_gradient"])
def test_an_inner_solve_that_fails_keeps_its_progress(subsolver, part):
    parts = {"cost": lambda x: x @ x, "euclidean_gradient": lambda x: 2 * x}
    walled = Term(**parts | {part: lambda x: parts[part](x) * (1 if x[0] > 1 else np.nan)})
    result = rppm.dca(Problem(PLANE, g2=walled), [9, 0], subsolver=subsolver)
    assert result.status is Status.NOT_FINITE
    assert result.cost < 1.01


@both_rules
def test_a_plateau_is_critical(solve):
    def gradient(x):
        values, vectors = eigh(A, x)
        return -2 * x @ vectors * np.log(values) @ vectors.T @ x

    square = Term(lambda x: np.sum(np.log(eigh(A, x)[0]) ** 2), riemannian_gradient=gradient)
    x0 = np.array([[1, 0.99999], [0.99999, 1]])
    result = solve(Problem(SPD, g2=square, h=terms.squared_distance_excess(SPD, A, 1)), x0)
    assert (result.converged, result.iterations) == (True, 1)
    np.testing.assert_array_equal(result.point, x0)


@pytest.mark.parametrize("scale", [1, 1e4])
def test_slow_descent_along_a_shallow_axis_is_neither_stalled_nor_converged(scale):
    bowl = Problem(PLANE, g2=fit(0, scale * np.array([1, 1e-4]) / 2))
    result = rppm.adap_rppm(bowl, [1, 0.5], tolerance=1e-4, max_iterations=200)
    assert result.status is Status.MAX_ITERATIONS


def test_both_rules_find_the_mean_of_covariances_with_a_tiny_ridge():
    rng, spd = np.random.default_rng(0), SymmetricPositiveDefinite(12)
    signals = 0.3 * rng.normal(size=(30, 12, 200)) * np.exp(0.5 * rng.normal(size=(30, 12, 1)))
    signals -= signals.mean(axis=1, keepdims=True)
    stack = signals @ signals.swapaxes(1, 2) / 200 + 1e-10 * np.eye(12)
    problem = Problem(spd, g2=sum(terms.squared_distance(spd, c) for c in stack) / 30)
    first, second = (solve(problem, stack.mean(0)) for solve in (rppm.adap_rppm, spectral))
    assert first.converged and second.converged
    assert distance(spd, first.point, second.point) < 1e-4


@every_solver
@pytest.mark.parametrize("x0", [[0, 0], [3e-17, -2e-17]])
@pytest.mark.parametrize("seed", range(6))
def test_centred_data_from_the_origin(solve, x0, seed):
    data = np.random.default_rng(seed).standard_normal((7, 2))
    data -= data.mean(0)
    spread = Term(
        lambda x: np.sum((x - data) ** 2) / 14, euclidean_gradient=lambda x: np.mean(x - data, 0)
    )
    result = solve(Problem(PLANE, g2=spread), x0, 1)
    assert result.converged and result.iterations <= 4


@every_solver
def test_cancellation_inside_a_term_does_not_inflate_lambda(solve):
    bowl = fit(np.array([1.0, 2.0]), np.array([0.5, 0.2]))
    coarse = Term(lambda x: (bowl.cost(x) + 1e6) - 1e6, euclidean_gradient=bowl.euclidean_gradient)
    result = solve(Problem(PLANE, g2=coarse), [3, 3], 1, tolerance=1e-10)
    assert result.converged
    assert result.history.lambdas.max() <= 4
    np.testing.assert_allclose(result.point, [1, 2], atol=1e-8)
