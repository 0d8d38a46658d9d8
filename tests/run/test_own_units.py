"""Giving each variable its own unit makes no status false, and does not stop `minimize`."""

import math

import numpy as np
import pytest
from pymanopt.manifolds import Euclidean, Product, Symmetric
from sklearn.datasets import load_wine

import rppm
from battery_kinds import flat_minimum, too_few_samples
from battery_units import KINDS, SOLVERS, draw_case, judge
from rppm import Problem, Status, Term, terms
from rppm.run.units import hidden_step
from rppm.study.race.solved import ACCURACY, remaining
from states import bowl, in_units, visit

SPACE = Euclidean(3)


def trend(times, seed=0):
    """A quadratic fitted to raw times, and its least cost from NumPy's own scaled fit."""
    rng = np.random.default_rng(seed)
    data = 14 + 4 * np.linspace(-0.5, 1, len(times)) ** 2 + rng.normal(size=len(times))
    a = np.vander(times, 3)
    misfit = Term(
        lambda x: np.sum((a @ x - data) ** 2) / 2, euclidean_gradient=lambda x: (a @ x - data) @ a
    )
    fitted = np.polynomial.Polynomial.fit(times, data, 2)(times)
    return misfit, np.sum((fitted - data) ** 2) / 2


YEARS = np.arange(1925.0, 2025)


def graphical_lasso(covariance, weights):
    n = len(covariance)
    space = Symmetric(n)
    likelihood = terms.trace(space, covariance) - terms.shifted_log_det(space, np.zeros((n, n)))
    return Problem(space, g1=terms.l1(space, weights * (1 - np.eye(n))), g2=likelihood)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("n", "seed"), [(3, 0), (3, 1), (3, 2), (3, 3), (20, 4), (20, 5)])
def test_minimize_finds_seven_digits_of_the_cost(kind, n, seed):
    case = draw_case(seed, kind, n)
    assert judge(case, rppm.minimize(case.problem, case.x0)) == "right"


def test_so_it_does_with_hundreds_of_variables_and_on_a_product():
    case = draw_case(0, "smooth", 200)
    g2 = case.problem.g2
    joined = Term(
        lambda x: g2.cost(np.concatenate(x)),
        euclidean_gradient=lambda x: np.split(g2.euclidean_gradient(np.concatenate(x)), [1]),
    )
    problem = Problem(Product([Euclidean(1), Euclidean(199)]), g2=joined)
    assert judge(case, rppm.minimize(problem, np.split(case.x0, [1]))) == "right"


@pytest.mark.parametrize("g1", [None, terms.l1(SPACE, 1e-12), terms.box(SPACE, -1e12, 1e12)])
@pytest.mark.parametrize("solver", [rppm.adap_rppm, rppm.r_ppm, rppm.dcppa])
def test_the_papers_methods_stall_where_only_a_shallow_variable_is_unsolved(solver, g1):
    """With equal units the same start and λ lead to the minimum."""
    for units, status in [(np.ones(3), Status.CONVERGED), (np.array([1, 1, 1e9]), Status.STALLED)]:
        g2 = in_units(lambda u: np.sum((u - 1) ** 2), lambda u: 2 * (u - 1), units)
        result = solver(Problem(SPACE, g1=g1, g2=g2), units * [3, 2, 2], 2.0)
        assert result.status is status and result.point[:2] == pytest.approx([1, 1], abs=1e-5)
    assert "scaling of the variables" in result.status.message


@pytest.mark.parametrize("kind", ["smooth", "box"])
def test_dca_solves_small_regressions_in_its_subproblem(kind):
    case = draw_case(1, kind, 3)
    assert judge(case, SOLVERS["dca"](case)) == "right"


def is_stuck(result, cap):
    """Rounding decides whether a run that has no units stalls, or crawls on to its cap."""
    is_crawling = result.status is Status.MAX_ITERATIONS and result.iterations == cap
    return result.status is Status.STALLED or is_crawling


def test_a_first_trial_that_overshoots_hides_no_descent():
    case = draw_case(7011, "box", 10)
    result = rppm.dca(case.problem, case.x0, max_iterations=9)
    assert is_stuck(result, 9) and result.cost > case.minimum * (1 + 1e-7)


def test_a_run_that_is_within_100_epsilon_in_the_users_units_converges():
    case = draw_case(111, "l1", 3)
    assert judge(case, SOLVERS["adap_rppm"](case)) == "right"


def test_the_result_and_the_callback_are_in_the_users_units():
    misfit, best = trend(YEARS)
    seen = []
    result = rppm.minimize(Problem(SPACE, g2=misfit), np.zeros(3), callback=seen.append)
    assert result.converged and result.cost == pytest.approx(best, rel=1e-7)
    assert [misfit.cost(step.point) for step in seen] == list(result.history.costs[1:])
    slope = np.linalg.norm(misfit.euclidean_gradient(result.point))
    assert result.stationarity == pytest.approx(slope)


@pytest.mark.parametrize(
    "g1",
    [
        None,
        terms.l1(SPACE, 1e-14) + terms.box(SPACE, -1e5, 1e5),
        terms.ball(SPACE, np.zeros(3), 1e5),
        Term(lambda x: 0.0, prox=lambda z, lam: z),
    ],
)
def test_no_g1_lets_a_run_converge_above_the_minimum(g1):
    misfit, best = trend(YEARS)
    problem = Problem(SPACE, g1=g1, g2=misfit)
    result = rppm.minimize(problem, np.zeros(3))
    assert result.converged and result.cost == pytest.approx(best, rel=1e-7)
    result = rppm.dca(problem, np.zeros(3), max_iterations=20)
    is_solved = result.converged and result.cost == pytest.approx(best, rel=1e-7)
    assert is_solved or is_stuck(result, 20)


def test_the_judge_of_a_race_tells_the_best_line_from_the_best_parabola():
    misfit, best = trend(YEARS)
    problem, x0 = Problem(SPACE, g2=misfit), np.zeros(3)
    parabola = rppm.minimize(problem, x0).point
    # With the constant held at 0, the two steep directions are solved and the shallow one is not.
    slopes = np.array([misfit.euclidean_gradient(x)[:2] for x in np.eye(3)[:2]])
    at_zero = misfit.euclidean_gradient(x0)[:2]
    held = np.r_[np.linalg.solve(slopes - at_zero, -at_zero), 0]
    assert misfit.cost(held) > 1.01 * best
    assert remaining(problem, x0, held) > ACCURACY > remaining(problem, x0, parabola)


def test_the_graphical_lasso_on_raw_data_is_that_of_the_rescaled_data():
    covariance = np.cov(load_wine().data.T)
    sizes = np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))
    raw = rppm.minimize(graphical_lasso(covariance, 0.1), np.diag(1 / covariance.diagonal()))
    by_hand = rppm.minimize(graphical_lasso(covariance / sizes, 0.1 / sizes), np.eye(13))
    assert raw.converged and raw.gradient_evaluations < 10 * by_hand.gradient_evaluations
    assert raw.cost == pytest.approx(by_hand.cost + np.log(covariance.diagonal()).sum(), rel=1e-7)


@pytest.mark.parametrize(
    ("solver", "covariance"),
    [
        (rppm.minimize, np.diag([1.0, 0])),
        (rppm.minimize, np.array([[1, 0.5, 0], [0.5, 2, 0], [0, 0, 0]])),
        (rppm.minimize, np.array([[1.0, 2], [2, 1]])),
        (rppm.dca, np.diag([1.0, 0])),
    ],
)
def test_a_graphical_lasso_without_a_minimum_is_unbounded(solver, covariance):
    result = solver(graphical_lasso(covariance, 0.1), np.eye(len(covariance)))
    assert result.status is Status.UNBOUNDED


UNITS = np.array([1e-6, 1, 1e9])


@pytest.mark.parametrize("solver", [rppm.minimize, rppm.adap_rppm, rppm.dca])
def test_no_gradient_is_probed_beyond_a_bound(solver):
    g2 = Term(
        lambda x: x[0] + x[0] * math.sqrt(x[0]) + np.sum((x[1:] - 1) ** 2),
        euclidean_gradient=lambda x: np.r_[1 + 1.5 * math.sqrt(x[0]), 2 * (x[1:] - 1)],
    )
    assert solver(Problem(SPACE, g1=terms.box(SPACE, 0), g2=g2), [1, 3, 3]).converged


@pytest.mark.parametrize("seed", range(5))
def test_a_minimum_at_the_origin_is_reached(seed):
    a = np.random.default_rng(seed).normal(size=(9, 3))
    g2 = in_units(lambda u: np.sum((a @ u) ** 2) / 2, lambda u: a @ u @ a, UNITS)
    result = rppm.minimize(Problem(SPACE, g2=g2), UNITS)
    assert result.converged and result.cost < 1e-14


def test_a_local_minimum_is_kept_although_f_falls_further_out():
    g2 = in_units(lambda u: np.sum(u**2 - u**3 / 10), lambda u: 2 * u - 0.3 * u**2, UNITS)
    assert rppm.minimize(Problem(SPACE, g2=g2), UNITS / 2).converged


def test_a_constant_hides_no_shallow_direction():
    g2 = in_units(lambda u: 1e10 + np.sum((u - 1) ** 2), lambda u: 2 * (u - 1), UNITS)
    problem, x0 = Problem(SPACE, g2=g2), UNITS * [2, 1, 2]
    assert rppm.adap_rppm(problem, x0).status is Status.STALLED
    result = rppm.minimize(problem, x0)
    assert result.converged and result.point / UNITS == pytest.approx(np.ones(3), abs=1e-2)


def test_a_fall_that_dies_out_is_not_called_unbounded():
    bump = Term(lambda x: 1 / (1 + x @ x), euclidean_gradient=lambda x: -2 * x / (1 + x @ x) ** 2)
    assert rppm.r_ppm(Problem(SPACE, g2=bump), [1, 1, 300], 2.0, 1e12).status is Status.STALLED


@pytest.mark.parametrize("weight", [1e-5, 1e-9])
def test_the_second_look_stays_in_the_basin_of_a_nonconvex_g1(weight):
    """(3, 3) is a strict local minimum, although (3, 0) costs less."""
    plane = Euclidean(2)
    problem = Problem(plane, g1=terms.l0(plane), g2=bowl([1 / 2, weight / 2], center=3))
    result = rppm.adap_rppm(problem, [5, 3])
    assert result.converged and result.point == pytest.approx([3, 3])
    assert remaining(problem, [5, 3], [3, 3]) < ACCURACY
    # A jump of the prox must not hide that the shallow variable is unsolved either.
    with np.errstate(all="ignore"):
        assert hidden_step(visit(problem, [5, 2], [3, 2])).iterate.point.value[1] > 2.5


@pytest.mark.parametrize("seed", range(6))
def test_zeros_in_a_flat_minimum_are_not_taken_for_small_units(seed):
    centre = np.array([1.0, 0, -2, 0, 0.5])
    g2 = Term(lambda x: sum((x - centre) ** 4), euclidean_gradient=lambda x: 4 * (x - centre) ** 3)
    result = rppm.minimize(Problem(Euclidean(5), g2=g2), np.random.default_rng(seed).normal(size=5))
    assert result.converged and result.iterations < 70


@pytest.mark.parametrize("seed", [9902, 9907, 9917, 9918, 9936, 9952])
def test_new_units_just_before_the_end_do_not_tighten_epsilon(seed):
    case = flat_minimum(np.random.default_rng(seed))
    result = rppm.minimize(case.problem, case.x0)
    assert result.converged and case.is_answer(result) and result.iterations < 130


@pytest.mark.parametrize(("error", "is_long"), [(1e-8, False), (5e-7, True)])
def test_the_second_look_asks_a_steep_variable_for_epsilon_and_four_digits(error, is_long):
    """Both errors are below 100·ε, and in the variable's own unit both are above it."""
    problem = Problem(Euclidean(2), g2=bowl([1e6, 1], center=np.array([1e-3, 1])))
    with np.errstate(all="ignore"):
        assert bool(hidden_step(visit(problem, [0, 0], [1e-3 + error, 1]))) == is_long


def test_a_distant_start_does_not_make_the_second_look_overshoot():
    """The curvature of |u − 1|^1.5 is far larger near its minimum than over the start's length."""
    g2 = in_units(
        lambda u: np.sum(abs(u - 1) ** 1.5),
        lambda u: 1.5 * np.sign(u - 1) * abs(u - 1) ** 0.5,
        np.ones(3),
    )
    with np.errstate(all="ignore"):
        x = visit(Problem(SPACE, g2=g2), [1e9, 1, 1], [1.01, 1, 1])
        x.objective.units = np.ones(3)
        assert hidden_step(x)


def test_a_vast_cost_at_the_start_excuses_no_unsolved_variable():
    problem = Problem(Euclidean(2), g2=bowl([1, 1e-4]) + bowl([1e40, 0], center=0))
    with np.errstate(all="ignore"):
        assert hidden_step(visit(problem, [1, 3], [0, 3])).iterate.point.value[1] < 2


def test_new_units_do_not_hide_how_far_f_has_fallen():
    case = too_few_samples(np.random.default_rng(10))
    assert rppm.minimize(case.problem, case.x0).status is Status.UNBOUNDED
