"""Steps 3 and 4 and what they measure, each rule at a point where it alone decides."""

import numpy as np
import pytest
from pymanopt.manifolds import Euclidean, SkewSymmetric

import rppm
from rppm import Problem, Term, terms
from rppm.geometry import locate
from rppm.geometry.krylov import newton_step
from rppm.run import criticality, rounding
from rppm.run.criticality import is_critical, is_critical_to_rounding, vanishes_within
from rppm.run.iterate import Balance, Step
from rppm.run.residual import measured_noise, residual_at, stationarity
from rppm.steprules import decreases_enough, spectral_lambda
from states import (
    DISC,
    KINKS,
    LINE,
    OWN_BOX,
    OWN_TO_ONES,
    PLANE,
    TO_ONES,
    bowl,
    moved,
    near_the_rim,
    only_at,
    ramp,
    visit,
)

pytestmark = pytest.mark.usefixtures("as_in_a_run")


def test_shrinking_steps_show_stability_only_under_one_lambda():
    x = visit(Problem(PLANE, g2=bowl([1, 1], lambda value: value + 1e30)), [2, 1])
    overshoot = Step(moved(x, [-8, 1]), length=10, lam=0.2)
    assert decreases_enough(x, overshoot, last=Step(x, length=99, lam=0.2))
    assert not decreases_enough(x, overshoot, last=Step(x, length=99, lam=5))


def test_after_a_step_of_length_zero_lambda_keeps_z_within_reach():
    x = visit(Problem(LINE, g2=ramp(1)), [1])
    assert 1 / spectral_lambda(x, Step(x, length=0, lam=1e-20), lambda0=0) < 200


def test_cg_remembers_the_steepest_direction_when_it_judges_rounding():
    x, curvatures = locate(Euclidean(3), [1, 0, 0]), np.array([1e8, 1e4, 1e-12])
    step = newton_step(x, np.array([1, 1, 1e-9]), lambda v: curvatures * v, lambda _: 0, 1e9)
    assert abs(step).max() < 1e-3


@pytest.mark.parametrize(
    ("steep", "near", "far"), [(1e4, [1e-7, 2e-7], [2e-5, 2e-7]), (1e8, [1e-7, 0], [5e-6, 1e-13])]
)
def test_a_steep_direction_does_not_hide_a_shallow_one(steep, near, far):
    problem = Problem(PLANE, g2=bowl([1, steep]))
    passes = [is_critical(visit(problem, [3, 2], np.add(1, at)), 1e-8) for at in (near, far)]
    assert passes == [True, False]


def test_a_step_of_one_rounding_is_short_whatever_the_tolerance():
    x = visit(Problem(PLANE, g2=TO_ONES), [1, np.nextafter(1, 2)], tolerance=1e-20)
    assert criticality.tested_step(x, moved(x, [1, 1]), lam=2).converged
    assert is_critical(x, 1e-20)


def test_a_coarse_point_is_critical_within_its_own_rounding():
    problem, point = near_the_rim(gap=1e-11, ahead=2e-4)
    assert is_critical_to_rounding(visit(problem, [0, 0], point))


def test_the_rounding_of_large_gradients_may_exceed_the_slope_so_far():
    g2 = Term(lambda x: 1e6 * x[0] + 1e-8 * x[0] ** 2, euclidean_gradient=lambda x: 1e6 + 1e-9)
    assert is_critical(visit(Problem(LINE, g2=g2, h=ramp(1e6)), [1], [1e-9]), 1e-8)


@pytest.mark.parametrize("test", [lambda x: is_critical(x, 1e-8), is_critical_to_rounding])
def test_the_proxes_of_a_sum_must_agree_unless_it_is_smooth(test):
    def passes(problem, first_subgradient, gap):
        balance = Balance([np.full(2, first_subgradient), np.zeros(2)], gap, rho=1, cost=2)
        return test(visit(problem, [3, 2], [1, 1], balance=balance))

    kinked = Problem(PLANE, g1=KINKS, g2=terms.squared_distance(PLANE, [1.5, 1.5]))
    assert passes(kinked, 1.0, gap=0) and not passes(kinked, 1.0, gap=0.1)
    assert passes(Problem(PLANE, g1=OWN_TO_ONES + OWN_TO_ONES), 0.0, gap=0.1)


@pytest.mark.parametrize(
    ("g2", "point", "expected"),
    [
        pytest.param(ramp(1e200), [1, 1], False, id="its norm overflows"),
        pytest.param(only_at(ramp(1), [1, 1]), [1, 1], False, id="it is NaN nearby"),
        pytest.param(bowl([1e20, 1], center=0), [1e-170, 0], True, id="the move underflows"),
    ],
)
def test_a_slope_at_the_limits_of_floating_point(g2, point, expected):
    x = visit(Problem(PLANE, g2=g2), [3, 2], point)
    assert vanishes_within(x, residual_at(x), 1e-6) == expected


def test_a_point_without_a_subgradient_is_not_critical():
    failing = Term(OWN_BOX.cost, prox=lambda z, lam: z * np.nan)
    for x in (
        visit(Problem(PLANE, g1=OWN_BOX), [1, 1]),
        visit(Problem(PLANE, g1=failing), [1, 1], lam=1),
    ):
        assert not is_critical_to_rounding(x) and stationarity(x) == np.inf


@pytest.mark.parametrize("solve", [rppm.minimize, rppm.adap_rppm, rppm.dca])
def test_a_constraint_alone_has_no_curvature_to_divide_by(solve):
    result = solve(Problem(PLANE, g1=OWN_BOX), [3, 2])
    assert result.converged and result.prox_evaluations < 30


def test_a_manifold_of_one_point_has_no_other_neighbour():
    point = locate(SkewSymmetric(1), [[0]])
    assert point.dist(rounding.neighbour(point, 1)) == 0


@pytest.mark.parametrize(
    "problem", [Problem(PLANE, g1=OWN_BOX + OWN_BOX), Problem(PLANE, g1=KINKS, g2=TO_ONES)]
)
def test_a_huge_rho_excuses_no_imbalance(problem):
    balance = Balance([np.ones(2), np.ones(2)], gap=0, rho=1e30, cost=0)
    assert residual_at(visit(problem, [1, 1], balance=balance)).noise < 1e-3


@pytest.mark.parametrize(("imbalance", "expected"), [(1e-35, True), (1e-6, False)])
def test_subgradients_that_die_out_at_the_origin_are_in_balance(imbalance, expected):
    balance = Balance([np.full(2, imbalance), np.zeros(2)], gap=1e-35, rho=1, cost=0)
    x = visit(Problem(PLANE, g1=KINKS), [3, 2], [0, 0], balance=balance)
    assert is_critical(x, 1e-8) == expected


def test_a_coarse_point_excuses_an_imbalance_of_its_own_rounding():
    problem = Problem(DISC, g1=terms.distance(DISC, [0, 0]))
    x = visit(problem, [1 - 1e-8, 0], balance=Balance([np.ones(2)], gap=0, rho=1, cost=0))
    assert residual_at(x).noise > x.point.resolution


def test_kinks_alone_are_in_balance_although_newton_sees_no_curvature():
    balance = Balance([np.ones(2), np.full(2, 1e-11 - 1)], gap=0, rho=1, cost=2)
    assert is_critical(visit(Problem(PLANE, g1=KINKS), [3, 2], [1, 1], balance=balance), 1e-8)


def test_the_curvature_of_a_sum_includes_that_of_its_smooth_parts():
    assert visit(Problem(PLANE, g1=KINKS + 1e3 * TO_ONES), [1, 1]).max_curvature > 2e3


def test_noise_is_found_in_a_gradient_with_four_decimals():
    coarse = Term(lambda x: x @ x / 2, euclidean_gradient=lambda x: x.round(4))
    x = visit(Problem(PLANE, g2=coarse), [10, 10])
    assert measured_noise(x, residual_at(x)) > 1e-4


@pytest.mark.parametrize("role", ["g1", "g2", "h"])
def test_the_slope_of_a_linear_term_stands_in_for_its_curvature(role):
    x = visit(Problem(LINE, **{"g1": None, "g2": ramp(0), role: ramp(6)}), [2])
    assert x.max_curvature == pytest.approx(3)


@pytest.mark.parametrize(
    ("parts", "start", "end", "expected"),
    [
        pytest.param({"g2": ramp(-3, 1e30)}, 1, 1e6, 3, id="a constant hides the fall"),
        pytest.param({"g1": ramp(-3, 1e30)}, 1, 1e6, np.inf, id="and no slope is known"),
        pytest.param({"g1": terms.l0(LINE)}, 1e-170, 0, np.inf, id="the distance underflows"),
    ],
)
def test_the_mean_slope_where_it_cannot_be_measured(parts, start, end, expected):
    assert visit(Problem(LINE, **parts), [start], [end]).mean_slope == expected


def test_a_rise_within_the_rounding_of_either_point_is_none():
    g2, h = (bowl([1e17], lambda value, c=c: value + c, center=0) for c in (1, 0))
    noisy = visit(Problem(LINE, g2=g2, h=h), [1])
    assert (exact := moved(noisy, [0])).cost > noisy.cost and not exact.is_above(noisy)


def test_the_scales_come_from_the_start_and_the_point_alone():
    problem = Problem(PLANE, g2=TO_ONES)
    assert visit(problem, [1, 0], [1e6, 0], [2, 0]).length_scale == 2
    assert visit(problem, [0, 0], tolerance=None).scales.probing == 1
    scales = visit(problem, [1, 0], [1.001, 0], tolerance=None).scales
    assert scales.is_within_tolerance(1e-12) and not scales.is_within_tolerance(1e-9)
