"""Small cases that each fail without one safeguard. test_battery.py has the seeded ones."""

from functools import partial
from unittest import mock

import numpy as np
import pytest
from pymanopt.manifolds import Euclidean, PoincareBall
from scipy.optimize import rosen, rosen_der

import rppm
from rppm import Problem, Status, Term, terms
from rppm.auto.shortcuts import Attempt, Shortcuts
from states import PLANE, TO_ONES, bowl


def test_doubling_goes_on_from_any_lambda0():
    assert rppm.adap_rppm(Problem(PLANE, g2=TO_ONES), [3, 2], lambda0=1e-80).converged


@pytest.mark.parametrize("solve", [rppm.adap_rppm, rppm.minimize])
def test_gradients_decide_where_cancellation_leaves_no_cost(solve):
    result = solve(Problem(PLANE, g2=bowl([1, 3], lambda value: value + 1e20 - 1e20)), [3, 2])
    assert result.converged and result.point == pytest.approx([1, 1])


def test_a_hidden_cost_does_not_let_a_stiff_direction_blow_up():
    problem = Problem(PLANE, g2=bowl([1, 100], lambda value: value + 1e30))
    result = rppm.adap_rppm(problem, [2, 1 + 1e-12], lambda0=4)
    assert result.history.steps.max() < 1


def test_a_sum_beside_a_gradient_in_single_precision():
    rng, space = np.random.default_rng(0), Euclidean(4)
    a, b = (rng.normal(size=shape).astype("f") for shape in [(9, 4), 9])
    g2 = Term(
        lambda x: np.sum((a @ x - b) ** 2) / 2,
        euclidean_gradient=lambda x: a.T @ (a @ x.astype("f") - b),
    )
    g1 = 0.5 * terms.l1(space)
    alone, in_a_box = (
        rppm.minimize(Problem(space, g1=term, g2=g2), np.ones(4))
        for term in (g1, g1 + terms.box(space, -9, 9))
    )
    assert in_a_box.converged and in_a_box.point == pytest.approx(alone.point, abs=1e-5)
    assert in_a_box.cost_evaluations < 20_000  # halving each uphill move would take 84,000


@pytest.mark.parametrize("solve", [rppm.minimize, rppm.adap_rppm, rppm.dca])
@pytest.mark.parametrize("seed", range(4))
def test_a_sum_that_is_level_at_its_minimum(solve, seed):
    disc, (a, b, x0) = PoincareBall(2), np.random.default_rng(seed).uniform(-0.2, 0.2, (3, 2))
    g1 = terms.squared_distance_excess(disc, a, 0.7) + terms.squared_distance_excess(disc, b, 0.7)
    result = solve(Problem(disc, g1=g1), x0)
    assert result.converged and result.cost < 1e-8


def test_the_splitting_gives_up_on_a_prox_that_always_fails():
    broken = Term(lambda x: 0.0, prox=lambda z, lam: z * np.nan)
    result = rppm.dca(Problem(PLANE, g1=terms.l1(PLANE) + broken, g2=TO_ONES), [3, 2])
    assert result.status is Status.NOT_FINITE and result.prox_evaluations < 100


@pytest.mark.parametrize("solve", [rppm.dca, rppm.dcppa])
@pytest.mark.parametrize(("factor", "steps"), [(1.5, 30), (2, 9)])
def test_an_inner_run_reports_a_wrong_prox(solve, factor, steps):
    l1 = terms.l1(PLANE)
    problem = Problem(PLANE, g1=Term(l1.cost, prox=(factor * l1).prox), g2=3 * TO_ONES)
    result = solve(problem, [3, 2])
    assert result.status is Status.WRONG_PROX
    assert result.iterations < steps  # the outer run alone notices it at step 26


@pytest.mark.parametrize("has_shortcuts", [True, False])
def test_lambda_keeps_the_floor_that_the_bound_on_the_steps_needs(has_shortcuts, monkeypatch):
    if not has_shortcuts:
        monkeypatch.setattr(Shortcuts, "attempt", lambda *_: Attempt())
    tail = Term(lambda x: np.exp(x).sum(), euclidean_gradient=np.exp)
    lambdas = rppm.minimize(
        Problem(Euclidean(1), g2=tail), [0.5], max_iterations=500
    ).history.lambdas
    assert lambdas.min() == lambdas[0] * 2.0**-384


@pytest.mark.parametrize(("wall", "status"), [(np.nan, "NOT_FINITE"), (-np.inf, "UNBOUNDED")])
def test_a_shortcut_that_is_cut_back_keeps_the_cause(wall, status):
    slope = Term(lambda x: x[0] if x[0] > -5 else wall, euclidean_gradient=lambda x: np.eye(2)[0])
    assert rppm.minimize(Problem(PLANE, g2=slope), [1, 2]).status.name == status


def test_stationarity_uses_the_best_subgradient_at_a_kink():
    problem = Problem(PLANE, g1=9 * terms.l1(PLANE), g2=TO_ONES)
    result = rppm.r_ppm(problem, [0.5, 0.2], lipschitz=2, max_iterations=1)
    assert not result.point.any() and result.stationarity < 1e-12


def test_a_vast_fall_from_a_plateau_may_end_at_a_constraint():
    line = Euclidean(1)
    h = Term(lambda x: np.exp(x).sum(), euclidean_gradient=np.exp)
    problem = Problem(line, g1=terms.box(line, upper=1), h=h)
    result = rppm.adap_rppm(problem, [-200], lambda0=1e-90)
    assert result.converged and result.point == [1]


def test_a_gradient_may_be_nan_at_a_kink_that_the_prox_serves():
    norm = terms.distance(PLANE, [0, 0])
    g1 = 9 * Term(norm.cost, euclidean_gradient=lambda x: x / norm.cost(x), prox=norm.prox)
    result = rppm.adap_rppm(Problem(PLANE, g1=g1, g2=TO_ONES), [3, 2])
    assert result.converged and not result.point.any()


def test_a_prox_that_fails_outside_its_set_leaves_the_start_infeasible():
    broken = Term(lambda x: np.inf, prox=lambda z, lam: z * np.nan)
    assert rppm.minimize(Problem(PLANE, g1=broken), [3, 2]).status is Status.INFEASIBLE


def test_a_slow_inner_run_is_not_repeated_at_length():
    problem = Problem(
        PLANE, g1=1e-9 * terms.l1(PLANE), g2=Term(rosen, euclidean_gradient=rosen_der)
    )
    with mock.patch("rppm.inner.subproblems._MAX_INNER_STEPS", 30):
        once, thrice = (rppm.dca(problem, [-9, 80], max_iterations=n) for n in (1, 3))
    assert thrice.prox_evaluations < 2.2 * once.prox_evaluations


@pytest.mark.parametrize("part", ["cost", "euclidean_gradient"])
def test_trust_regions_go_up_to_a_wall_of_nan_and_name_it(part):
    parts = {"cost": TO_ONES.cost, "euclidean_gradient": TO_ONES.riemannian_gradient}
    sound = parts[part]
    parts[part] = lambda x: sound(x) * (1 if x[0] > 2 else np.nan)
    result = rppm.dca(Problem(PLANE, g1=Term(**parts)), [3, 1], subsolver="trust_regions")
    assert result.status is Status.NOT_FINITE and result.point[0] < 2.01


@pytest.mark.parametrize("seed", range(6))
def test_a_start_reaches_the_corner_of_two_sets_that_allow_no_rounding(seed):
    def disc(center):
        return Term(
            lambda x: 0 if np.hypot(*x - center) <= 1 else np.inf,
            prox=lambda z, lam: center + (z - center) / max(1, np.hypot(*z - center)),
        )

    center = np.array([1 - 10.0 ** -(2 + seed), 0])
    result = rppm.minimize(
        Problem(PLANE, g1=disc(center) + disc(-center)), [0.3, 2], max_iterations=1
    )
    assert result.cost == 0


@pytest.mark.parametrize("x0", [[3, 2], [1, 1], [5, 0.1]])
@pytest.mark.parametrize("term", [terms.distance, partial(terms.ball, radius=9)])
def test_restarts_on_the_way_to_the_origin_come_to_an_end(term, x0):
    g1, g2 = term(PLANE, [1, 0]) + term(PLANE, [-1, 0]), terms.squared_distance(PLANE, [0, 0])
    result = rppm.minimize(Problem(PLANE, g1=g1, g2=g2), x0)
    assert result.converged and abs(result.point).max() < 1e-8 and result.iterations < 14


def test_a_bold_step_by_one_part_is_brought_into_the_set_of_another():
    line = Euclidean(1)
    g1, g2 = 4.9 * terms.l0(line) + terms.box(line, -1, 1), terms.squared_distance(line, [3])
    assert rppm.minimize(Problem(line, g1=g1, g2=g2), [0]).cost == pytest.approx(8.9)  # 9 at x0


@pytest.mark.parametrize("seed", [5, 13, 40])
def test_trust_regions_allow_for_cancellation_inside_a_cost(seed):
    weights, large = 10 ** np.random.default_rng(seed).uniform(0, 2, 2), 10.0 ** (4 + seed % 9)
    g1 = Term(
        lambda x: np.cosh(x - 1) @ weights + large - large,
        euclidean_gradient=lambda x: np.sinh(x - 1) * weights,
    )
    assert rppm.dca(Problem(PLANE, g1=g1), [3, 2], subsolver="trust_regions").converged


def test_a_callback_may_stop_a_run_with_a_comparison_of_arrays():
    result = rppm.dcppa(Problem(PLANE, g2=TO_ONES), [3, 2], callback=lambda it: it.point[0] < 2)
    assert (result.status, result.iterations) == (Status.STOPPED, 1)
