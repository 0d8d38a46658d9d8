"""A slice of tests/battery_laws.py: in every space and from every start, no status is false."""

import math
from functools import partial

import numpy as np
import pytest
from pymanopt.manifolds import Euclidean, Product, Symmetric, SymmetricPositiveDefinite

import battery_kinds
import battery_laws
import rppm
from battery_kinds import KINDS, timestamps
from battery_laws import SOLVERS, from_afar, run
from rppm import Problem, Status, Term, terms
from rppm.study import problems


@pytest.fixture
def short_runs(monkeypatch):
    """Only slow runs are cut off, and those give no status that could be false."""
    for name, cap in {"doubling": 40, "method": 40, "dcppa": 2, "dca": 2}.items():
        monkeypatch.setitem(SOLVERS, name, partial(SOLVERS[name], max_iterations=cap))


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.__name__)
def test_minimize_is_right_and_no_solver_is_false(kind, short_runs):
    for seed, other in enumerate(list(SOLVERS)[1:]):
        case = kind(np.random.default_rng(seed))
        verdict, result = run(case, "minimize")
        assert verdict == "right" or (kind, verdict) == (timestamps, "failed"), (seed, result)
        verdict, result = run(case, other)
        assert verdict != "false", (seed, other, result)


@pytest.mark.parametrize("family", problems.FAMILIES)
def test_no_start_from_a_millionth_to_a_million_times_x0_gives_a_false_status(family, short_runs):
    others = list(SOLVERS)[1:]
    cases = {power: case for power in (-6, -3, 0, 3, 6) if (case := from_afar(family, power))}
    assert cases
    for turn, (power, case) in enumerate(cases.items(), len(family)):
        verdict, result = run(case, "minimize")
        is_slow = (family, power, verdict) == ("Rosenbrock", 6, "failed")  # its valley is that long
        assert verdict == "right" or is_slow, (power, result)
        verdict, result = run(case, others[turn % len(others)])
        assert verdict != "false", (power, result)


def test_a_first_step_that_overshoots_to_tiny_entries_comes_back():
    (case,) = problems.collection(["dense log dets"], [5])
    result = rppm.adap_rppm(case.problem, 1000 * case.x0)
    assert result.converged
    assert result.cost == pytest.approx(rppm.minimize(case.problem, case.x0).cost)


@pytest.mark.parametrize("seed", [*range(10), 100])
def test_a_sum_of_squares_is_never_unbounded(seed):
    assert run(timestamps(np.random.default_rng(seed)), "minimize")[0] != "false"


@pytest.mark.parametrize("seed", [300, 310, 315, 317])
def test_a_leap_to_where_f_is_all_noise_is_unbounded(seed):
    assert run(battery_kinds.singular_gram(np.random.default_rng(seed)), "dca")[0] == "right"


@pytest.mark.parametrize(("seed", "mean"), [(0, 0), (4, 0), (8, 0), (1, 20), (7, 20)])
def test_the_noise_of_normal_equations_does_not_make_a_fit_unbounded(seed, mean):
    ticks = np.arange(60.0)
    a = np.c_[np.ones(60), 1.7e9 + ticks]
    b = mean + (ticks - 29.5) / 2 + np.random.default_rng(seed).normal(size=60)
    problem = battery_kinds.quadratic(a.T @ a, a.T @ b, b @ b / 2 * (seed == 7))
    for solve in (rppm.minimize, rppm.dca):
        assert solve(problem, np.zeros(2), max_iterations=50).status is not Status.UNBOUNDED


@pytest.mark.parametrize("least", [1e-8, 1e-10, 1e-11])
def test_a_covariance_that_is_only_nearly_singular_is_not_unbounded(least):
    rotation = problems.random_rotation(3, np.random.default_rng(0))
    sample = problems.rotated(np.array([1, 0.1, least]), rotation)
    result = rppm.dca(battery_kinds.likelihood_of_a_precision(sample), np.eye(3))
    assert result.status is not Status.UNBOUNDED


def test_a_precision_in_a_box_grows_without_bound_along_an_oblique_direction():
    rng, space = np.random.default_rng(29), Symmetric(4)
    samples = rng.normal(size=(4, 2)) * 10 ** rng.uniform(-1, 1)
    g2 = battery_kinds.likelihood_of_a_precision(samples @ samples.T).g2
    problem = Problem(space, g1=terms.eigenvalue_box(space, 1e-6), g2=g2)
    assert rppm.minimize(problem, np.eye(4), max_iterations=100).status is Status.UNBOUNDED


@pytest.mark.parametrize("seed", [405, 409, 410])
def test_a_users_own_likelihood_is_unbounded_once_the_probes_matrix_is_singular(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(3, 8)
    samples = rng.normal(size=(n, n - 1 - rng.integers(2))) * 10 ** rng.uniform(-1.5, 1.5)
    sample = samples @ samples.T

    def cost(x):
        is_inside = np.linalg.eigvalsh(x)[0] > 0
        return np.sum(sample * x) - np.linalg.slogdet(x)[1] if is_inside else np.inf

    g2 = Term(cost, euclidean_gradient=lambda x: sample - np.linalg.inv(x))
    assert rppm.minimize(Problem(Symmetric(n), g2=g2), np.eye(n)).status is Status.UNBOUNDED


def test_a_fall_is_unbounded_where_the_norm_of_its_gradient_overflows():
    fall = Term(
        lambda x: x[0] ** 2 - np.exp(x[1]),
        euclidean_gradient=lambda x: np.array([2 * x[0], -np.exp(x[1])]),
    )
    result = rppm.adap_rppm(Problem(Euclidean(2), g2=fall), [2.04, -2.556], update="spectral")
    assert result.status is Status.UNBOUNDED


def test_a_logarithm_that_falls_to_the_end_of_flat_space_is_unbounded():
    a = np.array([[1, 0.3], [0.2, 1], [1, -0.4]])
    barrier = Term(
        lambda x: -np.log(1 + a @ x).sum(), euclidean_gradient=lambda x: -a.T @ (1 / (1 + a @ x))
    )
    assert rppm.dca(Problem(Euclidean(2), g2=barrier), np.zeros(2)).status is Status.UNBOUNDED


@pytest.mark.parametrize("seed", range(5, 11))
def test_an_oblique_valley_is_unbounded_only_if_it_never_ends(seed):
    for last_price in (0, 1e-8, 1e-11):
        case = battery_kinds.oblique_valley(np.random.default_rng(seed), last_price)
        status = rppm.minimize(case.problem, case.x0).status
        assert (status is Status.UNBOUNDED) == (last_price == 0), (last_price, status)


@pytest.mark.parametrize("seed", range(6))
def test_a_root_along_an_oblique_valley_is_unbounded_only_if_it_never_turns(seed):
    for minimiser in (np.inf, 1e8, 1e12):
        case = battery_kinds.falling_root(np.random.default_rng(seed), minimiser)
        status = rppm.minimize(case.problem, case.x0).status
        assert (status is Status.UNBOUNDED) == (minimiser == np.inf), (minimiser, status)


def gaussian(points, mean, covariance):
    """The negative log-likelihood, and its gradients by the mean and by the covariance."""
    errors, precision = points - mean, np.linalg.inv(covariance)
    pulls, logs = errors @ precision, np.log(np.linalg.eigvalsh(covariance))
    by_covariance = precision - pulls.T @ pulls / len(points)
    return np.vdot(pulls, errors) / len(points) + logs.sum(), -2 * pulls.mean(0), by_covariance


@pytest.mark.parametrize("seed", [*range(4), 23, 26])
def test_a_gaussian_that_collapses_onto_two_points_does_not_converge(seed):
    """Beside the pole f is all noise, and its slope is 1e5 or more."""
    fit = partial(gaussian, np.random.default_rng(seed).normal(size=(2, 3)))
    curved = Term(lambda x: fit(*x)[0], euclidean_gradient=lambda x: list(fit(*x)[1:]))
    space = Product([Euclidean(3), SymmetricPositiveDefinite(3)])
    result = rppm.minimize(Problem(space, g2=curved), [np.zeros(3), np.eye(3)], max_iterations=60)
    assert not result.converged
    flat = Term(lambda x: fit(0, x)[0], euclidean_gradient=lambda x: fit(0, x)[2])
    assert not rppm.adap_rppm(
        Problem(Symmetric(3), g2=flat), np.eye(3), max_iterations=60
    ).converged


def test_a_fit_of_two_outputs_to_timestamps_is_not_unbounded_below_zero():
    rng, ticks = np.random.default_rng(51), np.arange(60.0)
    a = np.c_[np.ones(60), 1.7e9 + ticks]
    b = np.c_[20 + ticks / 2, ticks - 30] + rng.normal(size=(60, 2))
    misfit = Term(
        lambda x: ((a @ x - b) ** 2).sum() / 2 - (b**2).sum() / 2,
        euclidean_gradient=lambda x: a.T @ (a @ x - b),
    )
    result = rppm.minimize(Problem(Euclidean(2, 2), g2=misfit), np.zeros((2, 2)))
    assert result.status is not Status.UNBOUNDED


def test_a_constant_feature_is_unbounded_while_the_others_still_move():
    assert (
        run(battery_kinds.constant_feature(np.random.default_rng(8800)), "spectral")[0] == "right"
    )


@pytest.mark.parametrize("solve", [rppm.adap_rppm, rppm.r_ppm, rppm.dcppa])
def test_a_probe_outside_the_box_does_not_raise(solve):
    plane = Euclidean(2)
    barrier = Term(
        lambda x: -sum(math.log(p * (1 - p)) for p in x),
        euclidean_gradient=lambda x: 1 / (1 - x) - 1 / x,
    )
    for g1 in (terms.box(plane, 0.01, 0.99), None):
        assert solve(Problem(plane, g1=g1, g2=barrier), [0.7, 0.8], 1e12).status is Status.STALLED


def test_the_judge_notices_each_false_status(monkeypatch):
    bounded, unbounded = (kind(np.random.default_rng(0)) for kind in (KINDS[0], KINDS[-1]))
    for case, status in [(bounded, "UNBOUNDED"), (bounded, "CONVERGED"), (unbounded, "CONVERGED")]:
        result = rppm.adap_rppm(case.problem, case.x0, 1e9, max_iterations=1)
        object.__setattr__(result, "status", Status[status])
        monkeypatch.setitem(battery_laws.SOLVERS, "dca", lambda *_, result=result: result)
        assert run(case, "dca")[0] == "false"
