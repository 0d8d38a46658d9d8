"""How a run starts, stops and is reviewed, each rule at a point where it alone decides."""

from unittest import mock

import numpy as np
import pytest

import rppm
from rppm import Problem, Status, Term, terms
from rppm.geometry import locate
from rppm.geometry.anderson import Anderson
from rppm.run import ending, outward, stopping
from rppm.run.domain import into_domain
from rppm.run.ending import review
from rppm.run.iterate import Step
from rppm.run.prox_check import has_wrong_prox, is_beaten
from rppm.study import problems
from states import LINE, OWN_BOX, PLANE, RAY, TO_ONES, bowl, near_the_rim, only_at, ramp, visit

pytestmark = pytest.mark.usefixtures("as_in_a_run")
NORM = terms.distance(PLANE, [0, 0])
MISPLACED = Term(NORM.cost, prox=terms.distance(PLANE, [1, 1]).prox)


def last_status(*steps):
    for step, reasons in stopping.with_reasons(iter(steps)):
        statuses = [review(step.iterate, reason) for reason in reasons]
    return next(filter(None, statuses), None)


# ---- The start


def test_only_minimize_has_a_default_for_the_tolerance():
    with pytest.raises(ValueError, match="tolerance must be a number"):
        rppm.adap_rppm(Problem(PLANE, g2=TO_ONES), [3, 2], tolerance=None)
    with pytest.raises(ValueError, match="problem must be"):
        rppm.minimize(TO_ONES, [3, 2])


@pytest.mark.parametrize(("role", "others"), [("g1", {}), ("g2", {"g1": OWN_BOX})])
def test_an_infinite_term_without_a_prox_is_named_and_not_called_infeasible(role, others):
    with pytest.raises(ValueError, match=rf"{role}\(x0\) = inf"):
        rppm.minimize(Problem(PLANE, **{role: ramp(1, np.inf)}, **others), [3, 2])


def test_a_users_term_with_a_gradient_may_still_have_a_domain():
    g1 = Term(OWN_BOX.cost, euclidean_gradient=np.zeros_like, prox=OWN_BOX.prox)
    assert rppm.minimize(Problem(PLANE, g1=g1, g2=TO_ONES), [20, 2]).converged


@mock.patch.object(Anderson, "move", lambda self, step: 1e200 * step)
def test_an_extrapolation_that_overflows_is_dropped():
    discs = terms.ball(PLANE, [0.9, 0], 1) + terms.ball(PLANE, [-0.9, 0], 1)
    inside = into_domain(discs.oracle.parts, locate(PLANE, [0.3, 2]), lam=1)
    assert discs.cost(inside.value) == 0
    assert rppm.minimize(Problem(PLANE, g1=discs, g2=TO_ONES), [0, 0]).converged


@mock.patch.object(Anderson, "move", lambda self, step: step)
def test_projections_go_deep_enough_to_pass_a_corner_in_a_few_cycles():
    discs = terms.ball(PLANE, [0.9, 0], 1) + terms.ball(PLANE, [-0.9, 0], 1)
    assert (
        discs.cost(into_domain(discs.oracle.parts, locate(PLANE, [0.3, 2]), 1, cycles=8).value) == 0
    )


# ---- On the way


def test_a_users_prox_is_tested_at_the_first_short_step_only():
    x = visit(Problem(PLANE, g1=OWN_BOX), [1, 1])
    with mock.patch.object(ending, "has_wrong_prox", return_value=False) as test:
        last_status(*(Step(x, length, lam=1) for length in (1e-9, 1e-9, 1, 1e-9)))
    assert test.call_count == 1


def test_a_leap_uphill_to_vast_entries_is_not_unbounded():
    x = visit(Problem(RAY, g2=terms.squared_distance(RAY, [[1]])), [[2]], [[1e70]])
    assert last_status(Step(x, 160, lam=1)) is None


def test_a_vast_fall_may_go_on_until_a_term_overflows():
    h = Term(lambda x: np.exp(x).sum(), euclidean_gradient=np.exp)
    x = visit(Problem(LINE, g2=1e-9 * h, h=h), [0], [200])
    assert last_status(Step(x, 200, lam=1)) is Status.UNBOUNDED
    g2 = Term(lambda x: 0 if x[0] < 300 else np.inf, euclidean_gradient=lambda x: 0 / (x < 300))
    x = visit(Problem(LINE, g2=g2, h=h), [0], [200])
    assert last_status(Step(x, 200, lam=1)) is Status.UNBOUNDED


@pytest.mark.parametrize(("g1", "status"), [(None, Status.CONVERGED), (OWN_BOX, None)])
def test_tiny_steps_in_noise_end_the_run_even_after_a_fall(g1, status):
    """Without a subgradient of g1 nothing is known of the noise."""
    x = visit(Problem(PLANE, g1=g1, g2=TO_ONES), [3, 2], [1, 1])
    assert last_status(Step(x.start, 1e-7, lam=1), *[Step(x, 1e-7, lam=1)] * 10) is status


# ---- The review


def test_a_stall_within_the_tolerance_has_converged_but_a_failure_at_the_start_has_not():
    problem = Problem(PLANE, g2=TO_ONES)
    assert review(visit(problem, [3, 2], [1, 1 + 1e-9]), Status.STALLED) is Status.CONVERGED
    assert review(visit(problem, [1, 1]), Status.NOT_FINITE) is Status.NOT_FINITE


@pytest.mark.parametrize(("gap", "ahead"), [(1e-8, 3), (1e-11, 0.03)])
def test_lost_digits_are_not_unbounded_if_the_slope_is_clear_or_ends_soon(gap, ahead):
    problem, point = near_the_rim(gap, ahead)
    assert review(visit(problem, [0, 0], point), Status.STALLED) is Status.STALLED


def test_a_gentle_rise_beyond_a_distant_point_is_not_unbounded():
    problem = Problem(RAY, g2=terms.squared_distance(RAY, [[np.exp(50)]]))
    x = visit(problem, [[1]], [[np.exp(50 - 1e-3)]])
    assert review(x, Status.STALLED) is Status.STALLED


def test_an_overflow_beyond_the_minimiser_is_not_unbounded_although_no_rise_shows():
    cost = lambda x: 1e30 if x[0] > 2 else 2e30  # noqa: E731
    x = visit(Problem(LINE, g2=Term(cost, euclidean_gradient=lambda x: x - 3)), [1], [4])
    assert review(x, Status.OVERFLOW) is Status.OVERFLOW


def test_a_gradient_that_fails_beside_a_distant_point_does_not_hide_the_fall():
    fall = Term(lambda x: -np.log(x).item(), euclidean_gradient=lambda x: -1 / x)
    x = visit(Problem(RAY, g2=only_at(fall, 1e20)), [[1]], [[1e20]])
    assert review(x, Status.STALLED) is Status.UNBOUNDED


@pytest.mark.parametrize(("end", "status"), [(np.inf, "UNBOUNDED"), (1e20, "CONVERGED")])
def test_a_point_whose_rounding_hides_the_slope_is_probed_before_it_converges(end, status):
    problem = Problem(PLANE, g1=terms.box(PLANE, 0, end), g2=ramp(-1) + bowl([0, 1], center=0))
    x = visit(problem, [1, 0], [1e20, 0], lam=1.0)
    x.passed_second_look = True
    assert review(x, Status.CONVERGED) is Status[status]


def test_a_point_that_is_only_far_away_is_not_unbounded():
    problem = Problem(RAY, g2=terms.squared_distance(RAY, [[1e100]]))
    for reason in (stopping.Doubt.FAR_OUT, Status.STALLED, Status.OVERFLOW):
        for point in (1e60, 1e150):  # before the minimiser, and beyond it
            assert review(visit(problem, [[1]], [[point]]), reason) is not Status.UNBOUNDED


def test_a_minimum_just_before_the_end_of_floating_point_is_not_passed_over():
    problem = Problem(RAY, g2=terms.squared_distance(RAY, [[1e260]]))
    assert review(visit(problem, [[1]], [[1e60]]), Status.STALLED) is Status.STALLED


def test_an_overshoot_to_the_end_of_floating_point_is_not_unbounded():
    problem = Problem(RAY, g2=terms.squared_distance(RAY, [[1e200]]))
    x = visit(problem, [[1]], [[(1 - 1e-9) * 1e300]])
    assert review(x, Status.OVERFLOW) is Status.OVERFLOW


def test_a_distant_constraint_ends_a_fall():
    fall = Term(lambda x: -np.log(x).item(), euclidean_gradient=lambda x: -1 / x)
    x = visit(Problem(RAY, g1=terms.box(RAY, upper=1e90), g2=fall), [[1]], [[1e60]])
    assert review(x, stopping.Doubt.FAR_OUT) is None
    assert review(visit(Problem(RAY, g2=fall), [[1]], [[1e60]]), Status.STALLED) is Status.UNBOUNDED


@pytest.mark.parametrize("seed", range(4))
def test_a_line_of_minimisers_is_no_fall(seed):
    (case,) = problems.collection(["Tyler"], [3], seed=seed)
    answer = rppm.minimize(case.problem, case.x0).point
    for size in (1e70, 1e-70):
        assert review(visit(case.problem, case.x0, size * answer), stopping.Doubt.FAR_OUT) is None


def test_a_level_cost_has_lost_no_digits():
    cliff = Term(lambda x: float(x[0] < 5), prox=lambda z, lam: z)
    assert not outward._has_lost_digits(visit(Problem(LINE, g1=cliff), [1], [1e3]))


def test_a_distance_from_the_start_that_underflows_is_not_divided_by():
    x = visit(Problem(LINE, g2=ramp(-1)), [1e-170], [2e-170])
    assert review(x, Status.OVERFLOW) is Status.UNBOUNDED


def test_a_gradient_that_is_nan_at_the_last_point_leaves_the_stationarity_unknown():
    problem = Problem(PLANE, g1=OWN_BOX, g2=only_at(bowl([1, 1]), [3, 2]))
    assert rppm.r_ppm(problem, [3, 2], 2, max_iterations=1).stationarity == np.inf
    assert not has_wrong_prox(visit(problem, [1, 1]))


# ---- A wrong prox


def test_a_run_that_was_cut_off_spends_nothing_on_testing_its_prox():
    x = visit(Problem(PLANE, g1=MISPLACED), [3, 2], [1, 1], lam=1)
    assert review(x, Status.MAX_TIME) is Status.MAX_TIME
    assert review(x, Status.CONVERGED) is Status.WRONG_PROX


def test_a_gradient_can_vouch_for_a_solution_whatever_the_prox():
    g1 = Term(TO_ONES.cost, riemannian_gradient=TO_ONES.riemannian_gradient, prox=NORM.prox)
    x = visit(Problem(PLANE, g1=g1), [3, 2], [1, 1])
    assert has_wrong_prox(x) and review(x, Status.CONVERGED) is Status.CONVERGED


def test_a_prox_is_tested_in_the_unit_of_its_cost():
    assert has_wrong_prox(visit(Problem(PLANE, g1=1e-20 * MISPLACED), [1, 1], lam=1e-20))


def test_a_prox_that_fails_far_away_is_tested_nearer():
    prox = lambda z, lam: MISPLACED.prox(z, lam) * (1 if abs(z - 1).max() < 0.5 else np.nan)  # noqa: E731
    assert has_wrong_prox(
        visit(Problem(PLANE, g1=Term(NORM.cost, prox=prox), g2=ramp(0.5)), [1, 1])
    )


def test_a_part_of_a_sum_is_tested_along_its_own_subgradient():
    size = lambda x: np.hypot(x[0], 3 * x[1])  # noqa: E731
    ellipse = Term(
        lambda x: 0 if size(x) < 1 + 1e-12 else np.inf, prox=lambda z, lam: z / max(size(z), 1)
    )
    result = rppm.minimize(Problem(PLANE, g1=ellipse + terms.distance(PLANE, [3, 2])), [0.1, 0])
    assert result.status is Status.WRONG_PROX


def test_a_constant_that_hides_the_cost_does_not_get_the_prox_blamed():
    hidden = Term(lambda x: NORM.cost(x) + 1e30, prox=NORM.prox)
    assert not is_beaten(hidden.oracle, locate(PLANE, [3, 2]), lam=1, scale=3)
