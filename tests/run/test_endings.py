"""How far a converged run is from its answer, and runs that floating point ends."""

import itertools
from functools import partial

import numpy as np
import pytest
from pymanopt.manifolds import Euclidean, PoincareBall, SymmetricPositiveDefinite

import rppm
from rppm import Problem, Status, Term, terms
from rppm.inner import Sample, Unfinished
from rppm.study import problems
from spaces import distance

SOLVERS = {
    "minimize": rppm.minimize,
    "doubling": rppm.adap_rppm,
    "spectral": partial(rppm.adap_rppm, update="spectral"),
}
every_solver = pytest.mark.parametrize("solve", SOLVERS.values(), ids=SOLVERS)


@pytest.mark.parametrize(
    ("update", "condition", "seed"),
    [("doubling", 300, 0), *(("spectral", c, seed) for c in (300, 1e4) for seed in range(4))],
)
def test_a_slow_run_converges_within_the_documented_radius(update, condition, seed):
    rng = np.random.default_rng(seed)
    a = problems.rotated(1e3 * np.geomspace(1, condition, 10), problems.random_rotation(10, rng))
    b = a @ (answer := rng.standard_normal(10))
    bowl = Term(lambda x: x @ a @ x / 2 - b @ x, euclidean_gradient=lambda x: a @ x - b)
    problem = Problem(Euclidean(10), g2=bowl)
    result = rppm.adap_rppm(problem, np.zeros(10), update=update, max_iterations=20000)
    assert result.converged
    # The manual promises 100·ε, and the solver aims at half of that.
    assert np.linalg.norm(result.point - answer) < 70 * 1e-8


@every_solver
@pytest.mark.parametrize(
    ("manifold", "start", "heavy", "others"),
    [
        (PoincareBall(2), [0, 0], [0.99, 0], [[0.1, 0.5], [0.7, -0.2]]),
        (PoincareBall(2), [0, 0], [1 - 1e-8, 0], [[0.1, 0.5], [0.7, -0.2]]),
        (Euclidean(2), [0, 0], [3e6, 1e6], [[1e6, 0], [0, 2e6]]),
        (SymmetricPositiveDefinite(2), np.eye(2), [[1, 0.999], [0.999, 1]], [np.diag([1, 2])]),
    ],
)
def test_a_stall_on_a_kink_is_not_unbounded(solve, manifold, start, heavy, others):
    """The heavy point is the minimiser, and the solver gets only a subgradient."""
    total = 3 * terms.distance(manifold, heavy) + sum(terms.distance(manifold, p) for p in others)
    own = Term(total.cost, riemannian_gradient=total.riemannian_gradient)
    result = solve(Problem(manifold, g2=own), start)
    assert result.status in (Status.CONVERGED, Status.STALLED)
    assert distance(manifold, result.point, heavy) < 1e-4


@pytest.mark.parametrize("solve", [*SOLVERS.values(), rppm.dcppa])
@pytest.mark.parametrize("start", [[0, 0], [1, 2], [3, 1], [1e-3, 2e-3]])
def test_a_stall_in_a_kinked_valley_is_neither_unbounded_nor_converged(solve, start):
    valley = Term(
        lambda x: abs(x[0] - x[1]) + (x.sum() - 10) ** 2 / 100,
        euclidean_gradient=lambda x: np.sign(x - x[::-1]) + (x.sum() - 10) / 50,
    )
    result = solve(Problem(Euclidean(2), g2=valley), start, max_iterations=200)
    assert result.status is not Status.UNBOUNDED
    assert not result.converged or np.allclose(result.point, 5, atol=1e-5)


@every_solver
@pytest.mark.parametrize("gap", [1e-15, 1e-14])
def test_a_mean_at_the_last_digits_of_the_ball_is_not_unbounded(solve, gap):
    ball, points = PoincareBall(5), 3 * gap * np.random.default_rng(0).normal(size=(30, 5))
    points[:, 0] = 1 - gap
    result = solve(Problem(ball, g2=terms.sum_of_squared_distances(ball, points)), np.zeros(5))
    assert result.status in (Status.CONVERGED, Status.STALLED)


@every_solver
def test_a_cost_in_single_precision_ends_at_its_answer(solve):
    samples = (np.eye(6) + 1) @ np.random.default_rng(1).normal(size=(40, 6, 30))
    data, spd = samples @ samples.swapaxes(1, 2) / 30, SymmetricPositiveDefinite(6)
    single, inv, slogdet = np.float32, np.linalg.inv, np.linalg.slogdet
    term = Term(
        lambda x: np.sum(slogdet(single(x) + single(data))[1] - slogdet(single(x))[1] / 2),
        euclidean_gradient=lambda x: np.sum(inv(single(x) + single(data)) - inv(single(x)) / 2, 0),
    )
    exact = Problem(spd, g2=terms.sum_of_shifted_log_dets(spd, data), h=20 * terms.log_det(spd))
    result = solve(Problem(spd, g2=term), np.eye(6), max_iterations=300)
    assert result.converged
    assert distance(spd, result.point, rppm.minimize(exact, np.eye(6)).point) < 2e-5


def test_no_message_names_a_solver_that_may_be_the_one_in_use():
    assert not any("minimize" in status.message for status in Status)


@pytest.mark.parametrize(
    ("solve", "cost", "slope", "start", "minimum"),
    [
        (rppm.minimize, lambda x: -np.exp(-x * x), lambda x: 2 * x * np.exp(-x * x), 12, -1),
        (rppm.adap_rppm, lambda x: x**4 - x * x, lambda x: 4 * x**3 - 2 * x, 1e-30, -0.25),
    ],
)
def test_a_vast_fall_from_a_plateau_is_not_unbounded(solve, cost, slope, start, minimum):
    term = Term(lambda x: cost(x[0]), euclidean_gradient=slope)
    result = solve(Problem(Euclidean(1), g2=term), [start])
    assert result.converged
    assert result.cost == pytest.approx(minimum)


def test_a_probe_outside_the_constraint_does_not_end_a_slow_run():
    wall = Term(lambda x: 0 if x[0] >= 0 else np.inf, prox=lambda z, lam: z.clip([0, -np.inf]))
    g2 = Term(
        lambda x: x[0] + x[0] ** 1.5 + (x[1] - 1) ** 2 / 2,
        euclidean_gradient=lambda x: np.array([1 + 1.5 * np.sqrt(x[0]), x[1] - 1]),
    )
    result = rppm.adap_rppm(Problem(Euclidean(2), g1=wall, g2=g2), [0, 3], lambda0=30)
    assert result.converged
    np.testing.assert_allclose(result.point, [0, 1], atol=1e-6)


@pytest.mark.parametrize(
    ("failing", "status"), [(range(999), "SUBPROBLEM_FAILED"), ([10], "MAX_ITERATIONS")]
)
def test_a_subsolver_must_fail_again_to_end_the_run(failing, status):
    calls = itertools.count()

    def timid(model, start, tolerance, poll):
        end = start.exp(-1e-3 * Sample(model, start).gradient)
        if next(calls) in failing:
            raise Unfinished(Status.SUBPROBLEM_FAILED, end)
        return end

    problem = Problem(Euclidean(2), g2=terms.squared_distance(Euclidean(2), [1, 1]))
    assert rppm.dca(problem, [3, 3], max_iterations=50, subsolver=timid).status.name == status


def test_a_slow_descent_is_examined_without_further_gradients():
    bowl = Problem(Euclidean(2), g2=Term(lambda x: x @ x, euclidean_gradient=lambda x: 2 * x))
    result = rppm.adap_rppm(bowl, [1, 2], lambda0=1e3, max_iterations=200)
    assert (result.status, result.gradient_evaluations) == (Status.MAX_ITERATIONS, 201)
