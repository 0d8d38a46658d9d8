"""`minimize` needs no options, in any unit."""

import numpy as np
import pytest
from pymanopt.manifolds import Euclidean, PoincareBall, SymmetricPositiveDefinite

import battery
import rppm
from battery_problems import singular_likelihood
from rppm import Problem, Status, Term, terms
from rppm.benchmark import peers
from rppm.study import problems
from spaces import ALL, distance, points

PLANE = Euclidean(2)
RUNS_OFF = (Status.UNBOUNDED, Status.STALLED, Status.OVERFLOW)


def test_nearly_every_run_without_a_minimum_is_called_unbounded():
    # In this family the cost drowns in rounding, which decides the status of one run in fifty.
    cases = [battery.draw_case(seed, singular_likelihood) for seed in range(40)]
    assert [battery.run(case, "minimize")[0] for case in cases].count("unbounded") >= 35


@pytest.mark.parametrize("seed", range(2 * len(battery.FAMILIES)))
def test_a_slice_of_the_battery(seed):
    case = battery.draw_case(seed, constant=0)
    verdict, result = battery.run(case, "minimize")
    has_no_minimum = case.instance.kind != "solvable"
    assert verdict == "solved" or (has_no_minimum and result.status in RUNS_OFF)
    if case.instance.kind == "solvable":
        costs, steps, lambdas = (getattr(result.history, k) for k in ("costs", "steps", "lambdas"))
        rounding = 1e-7 * (np.abs(costs[:-1]) + case.curvature * case.instance.length**2)
        assert (lambdas > 0).all() and (np.diff(costs) <= -lambdas / 4 * steps**2 + rounding).all()


@pytest.mark.parametrize("seed", range(len(battery.FAMILIES) - 4))
def test_scaling_the_cost_by_a_power_of_two_changes_no_iterate(seed):
    cases = (battery.draw_case(seed, scale=2.0**power, constant=0) for power in (-80, 80))
    small, large = (rppm.minimize(case.problem, case.x0).history for case in cases)
    np.testing.assert_array_equal(small.steps, large.steps)
    np.testing.assert_array_equal(small.lambdas * 2.0**160, large.lambdas)


@pytest.mark.parametrize("name", ALL)
def test_the_midpoint_of_two_points_takes_a_few_steps(name):
    manifold, (a, b, start) = points(name, 3)
    g2 = terms.squared_distance(manifold, a.array()) + terms.squared_distance(manifold, b.array())
    result = rppm.minimize(Problem(manifold, g2=g2), start.array())
    assert result.converged and result.iterations <= 6
    assert distance(manifold, result.point, a.exp(a.log(b) / 2).array()) < 1e-6  # 100·ε


@pytest.mark.parametrize("start", [0.0, 1.0, 1e4])
@pytest.mark.parametrize("unit", [1e-10, 1.0, 1e10])
def test_no_trial_is_wild_in_any_unit(unit, start):
    # Σ √(1 + (x − c)²) is nearly flat far from c, where Newton's own step is absurd.
    centre, seen = np.array([3.0, -4.0]), []

    def offset(x):
        seen.append(np.linalg.norm(x) / unit)
        return x / unit - centre

    g2 = Term(
        lambda x: np.hypot(1, offset(x)).sum(),
        euclidean_gradient=lambda x: offset(x) / np.hypot(1, offset(x)) / unit,
    )
    result = rppm.minimize(Problem(PLANE, g2=g2), [start * unit, 0])
    assert result.converged and max(seen) < 20 * max(start, 50)
    np.testing.assert_allclose(result.point / unit, centre, atol=1e-7)


@pytest.mark.parametrize("count", [10, 20_000])
@pytest.mark.parametrize("unit", [1e-10, 1.0])
def test_a_start_at_the_origin_that_is_already_the_mean(unit, count):
    data = unit * np.random.default_rng(0).standard_normal((count, 2))
    g2 = terms.sum_of_squared_distances(PLANE, data - data.mean(axis=0))
    result = rppm.minimize(Problem(PLANE, g2=g2), [0, 0])
    assert result.converged and np.linalg.norm(result.point) < 1e-12 * unit


@pytest.mark.parametrize("tolerance", [None, 1e-8])
def test_a_problem_far_smaller_than_the_manifolds_own_unit(tolerance):
    disc = PoincareBall(2)
    g2 = terms.sum_of_squared_distances(disc, [[1e-10, 0], [3e-10, 2e-10]])
    result = rppm.minimize(Problem(disc, g2=g2), [0, 0], tolerance)
    assert result.converged
    np.testing.assert_allclose(result.point, [2e-10, 1e-10], rtol=1e-6)


def test_an_ill_conditioned_lasso_is_solved_to_the_end():
    rng, space = np.random.default_rng(0), Euclidean(6)
    hessian = problems.rotated(np.geomspace(1, 1e-6, 6), problems.random_rotation(6, rng))
    answer, subgradient = np.array([1, -2, 3, 1, 0, 0]), np.array([1, -1, 1, 1, 0.5, -0.2])
    b = hessian @ answer + 1e-4 * subgradient
    g2 = Term(lambda x: x @ hessian @ x / 2 - b @ x, euclidean_gradient=lambda x: hessian @ x - b)
    problem = Problem(space, g1=1e-4 * terms.l1(space), g2=g2)
    result = rppm.minimize(problem, np.zeros(6))
    assert result.converged and not result.point[4:].any()
    np.testing.assert_allclose(result.point, answer, atol=1e-7)


def test_a_sparse_signal_is_recovered_from_few_measurements():
    rng, space = np.random.default_rng(0), Euclidean(50)
    a, signal = rng.standard_normal((20, 50)), np.pad([2.0, -1.0, 1.0], (0, 47))
    g2 = Term(
        lambda x: np.sum((a @ (x - signal)) ** 2) / 2,
        euclidean_gradient=lambda x: a.T @ (a @ (x - signal)),
    )
    result = rppm.minimize(Problem(space, g1=3e-3 * terms.l1(space), g2=g2), np.zeros(50))
    assert (
        result.converged
        and result.iterations < 100
        and (np.diff(result.history.costs) < 1e-15).all()
    )
    np.testing.assert_allclose(result.point, signal, atol=1e-3)


def test_a_gradient_that_is_only_a_subgradient_does_not_keep_it_from_the_kink():
    g1 = Term(
        lambda x: np.abs(x).sum(),
        euclidean_gradient=np.sign,
        prox=lambda z, lam: z - z.clip(-1 / lam, 1 / lam),
    )
    result = rppm.minimize(
        Problem(PLANE, g1=g1, g2=terms.squared_distance(PLANE, [3, 0.2])), [1, 1]
    )
    assert result.converged and result.point[0] == pytest.approx(2.5) and result.point[1] == 0


def test_a_median_at_an_obtuse_corner():
    g1 = terms.sum_of_distances(PLANE, [[0, 0], [4, 0], [-4, 1]])
    result = rppm.minimize(Problem(PLANE, g1=g1), [1, 1])
    assert result.converged and not result.point.any()


def test_a_karcher_mean_takes_four_passes_over_the_data(monkeypatch):
    passes, eigh = [], np.linalg.eigh
    monkeypatch.setattr(np.linalg, "eigh", lambda a: passes.append(a.ndim == 3) or eigh(a))
    assert rppm.minimize(*peers.karcher_mean(peers.covariances(100, 4))).converged
    assert sum(passes) <= 4


def test_the_options():
    spd = SymmetricPositiveDefinite(2)
    problem = Problem(spd, g1=terms.trace(spd), g2=terms.inverse_trace(spd, [[900, 1], [1, 3]]))
    loose, default = (rppm.minimize(problem, np.eye(2), tolerance) for tolerance in (1e-3, None))
    assert loose.converged and loose.iterations < default.iterations
    assert rppm.minimize(problem, np.eye(2), max_iterations=1).status is Status.MAX_ITERATIONS
    assert rppm.minimize(problem, np.eye(2), max_time=0).status is Status.MAX_TIME
    assert rppm.minimize(problem, np.eye(2), callback=lambda i: i.number == 2).iterations == 2
    with pytest.raises(ValueError, match="tolerance must be greater than 0"):
        rppm.minimize(problem, np.eye(2), 0)


@pytest.mark.parametrize("as_sum", [False, True])
def test_a_start_outside_the_constraint_is_moved_into_it(as_sum):
    spd, sample = SymmetricPositiveDefinite(3), np.diag([13.0, 1.0, 0.001])
    bounds = terms.lower_bound(spd, 0.05 * np.eye(3)) + terms.upper_bound(spd, 5 * np.eye(3))
    g1 = bounds if as_sum else terms.eigenvalue_box(spd, 0.05, 5)
    problem = Problem(spd, g1=g1, g2=terms.inverse_trace(spd, sample) + terms.log_det(spd))
    result = rppm.minimize(problem, sample)
    assert result.converged and result.history.costs[0] == pytest.approx(result.cost)
    np.testing.assert_allclose(result.point, np.diag([5, 1, 0.05]), atol=1e-6)
    for solve in (rppm.adap_rppm, rppm.dca, rppm.dcppa):
        with pytest.raises(ValueError, match=r"outside the domain.*rppm\.minimize accepts"):
            solve(problem, sample)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize(("spike", "weight"), [(10, 0.5), (10, 6), (1.6, 0.1), (0.1, 1)])
def test_a_poor_critical_point_of_a_nonconvex_g1_is_left(spike, weight, scale):
    spd = SymmetricPositiveDefinite(5)
    g2 = terms.inverse_trace(spd, np.diag([spike, 1, 1, 1, 1])) + terms.log_det(spd)
    problem = Problem(spd, g1=scale * weight * terms.eigenvalue_count(spd), g2=scale * g2)
    result = rppm.minimize(problem, np.eye(5))
    assert result.converged and result.cost / scale == pytest.approx(5 + weight + np.log(spike))


def test_a_nonconvex_part_of_a_sum_gets_bolder_steps_too():
    space = Euclidean(4)
    g1 = terms.l0(space) + terms.ball(space, np.zeros(4), 10)
    problem = Problem(space, g1=g1, g2=terms.squared_distance(space, [3, 0.5, -1.1, 0.1]))
    result = rppm.minimize(problem, [3, 0, 0, 0])
    assert result.converged
    np.testing.assert_allclose(result.point, [3, 0, -1.1, 0], atol=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_a_smooth_g1_is_not_split_on_the_way_to_a_singular_answer(seed):
    """tr X + tr(A·X⁻¹) falls to 2·tr √A, and a channel without signal makes √A singular."""
    spd, rng = SymmetricPositiveDefinite(4), np.random.default_rng(seed)
    covariance = np.cov(rng.normal(size=(4, 12)) * np.c_[[0, 1, 1, 1]])
    problem = Problem(spd, g1=terms.trace(spd), g2=terms.inverse_trace(spd, covariance))
    result = rppm.minimize(problem, np.cov(rng.normal(size=(4, 12))))
    infimum = 2 * np.sqrt(np.linalg.eigvalsh(covariance[1:, 1:])).sum()
    assert result.converged and result.cost == pytest.approx(infimum, rel=1e-7)
