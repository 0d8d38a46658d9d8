"""The parts of `minimize`, each rule in a case where it alone decides."""

import importlib
import itertools
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from pymanopt.manifolds import Euclidean
from scipy.optimize import rosen, rosen_der

import rppm
from rppm import Problem, Term, terms
from rppm.algorithms import adaptive_steps
from rppm.auto import sums
from rppm.auto.bold import bolder_step
from rppm.auto.equations import Smooth
from rppm.auto.shortcuts import Shortcuts
from rppm.inner.splitting import Splitting
from rppm.inner.subproblems import Subproblems
from rppm.run.iterate import Balance
from states import KINKS, LINE, OWN_TO_ONES, PLANE, TO_ONES, bowl, moved, ramp, visit

pytestmark = pytest.mark.usefixtures("as_in_a_run")
module = importlib.import_module("rppm.auto.minimize")
L0, TO_THREE = terms.l0(LINE), terms.squared_distance(LINE, [3])


def shortcuts_of(x):
    return Shortcuts(Subproblems(x.objective, "auto", adaptive_steps), x.length_scale)


@pytest.mark.parametrize("kinks", [terms.l1(PLANE), terms.l1(PLANE) + terms.box(PLANE, 0.7, 9)])
def test_a_smooth_part_may_stand_in_g1_or_in_g2(kinks):
    together, apart = (
        rppm.minimize(Problem(PLANE, **parts), [3, 2])
        for parts in ({"g1": TO_ONES + kinks}, {"g1": kinks, "g2": TO_ONES})
    )
    assert list(together.history.costs) == list(apart.history.costs)


def test_a_sum_of_smooth_terms_with_proxes_needs_no_splitting():
    with mock.patch.object(module, "split_steps") as split:
        assert rppm.minimize(Problem(PLANE, g1=OWN_TO_ONES + OWN_TO_ONES), [3, 2]).converged
    assert not split.called


@pytest.mark.parametrize("x0", [[1, 1], [3, 2]])
def test_restarts_come_to_an_end_and_bolder_steps_wait_for_it(x0):
    with (
        mock.patch.object(module, "_needs_a_smaller_scale", return_value=x0 == [1, 1]),
        mock.patch.object(module, "bolder_step", return_value=None) as bolder,
    ):
        result = rppm.minimize(Problem(PLANE, g2=TO_ONES), x0)
    assert result.converged and bolder.call_count == 1
    assert (result.iterations == 7) == (x0 == [1, 1])


def test_only_the_splitting_needs_a_smaller_scale():
    assert not module._needs_a_smaller_scale(visit(Problem(PLANE, g2=TO_ONES), [1e6, 0], [1, 2]))


KINK = 2 * terms.distance(LINE, [1e-3])
QUARTIC = Term(lambda x: x[0] ** 4, euclidean_gradient=lambda x: 4 * x**3)
PULL = Term(KINK.cost, euclidean_gradient=KINK.riemannian_gradient)


@pytest.mark.parametrize(
    ("parts", "least", "most"),
    [
        pytest.param({"g1": bowl([1], center=1e-6)}, 1e-7, 1e-5, id="only g1 has a slope"),
        pytest.param({"g2": ramp(1), "h": ramp(1)}, 1, 1, id="the slopes cancel"),
        pytest.param({"g2": PULL + QUARTIC}, 1e-4, 1, id="a kink that f shows"),
        pytest.param({"g2": PULL + ramp(0, 1e30)}, 1e-4, 1, id="a kink with nothing beyond"),
    ],
)
def test_the_unit_at_the_origin(parts, least, most):
    assert least <= module._length_scale_at_origin(visit(Problem(LINE, **parts), [0])) <= most


# ---- Newton's step


def test_a_point_that_has_converged_reports_its_curvature_above_the_floor():
    x = visit(Problem(PLANE, g2=TO_ONES), [3, 2], [1, 1 + 1e-9])
    shortcuts = shortcuts_of(x)
    assert shortcuts.attempt(x).step.lam == pytest.approx(2)
    shortcuts.least_lambda = 5
    assert shortcuts.attempt(x).step.lam == 5


def test_a_short_step_from_the_start_or_on_a_face_is_taken_and_then_tested():
    x = visit(Problem(PLANE, g2=TO_ONES), [1, 1 + 1e-9])
    on_face = visit(
        Problem(PLANE, g1=terms.box(PLANE, 0, 9), g2=TO_ONES), [3, 2], x.point.value, lam=1
    )
    for start in (x, on_face):
        step = shortcuts_of(start).attempt(start).step
        assert step.converged and step.length > 0


def test_cg_does_not_resolve_a_slope_below_its_noise():
    weights = np.geomspace(1, 100, 20)
    problem = Problem(Euclidean(20), g2=bowl(weights) + ramp(1e6), h=ramp(1e6))
    x = visit(problem, 1 + 1e-8 / weights)
    shortcuts_of(x)._newton_move(x, Smooth(x))
    assert x.objective.counts["gradient"] < 35


@pytest.mark.parametrize(
    ("parts", "start", "move"),
    [
        pytest.param({"g2": ramp(1), "h": bowl([1], center=0)}, 0.0, 3, id="it begins uphill"),
        pytest.param({"g2": ramp(-1)}, 0.0, 1e-170, id="its length underflows"),
    ],
)
def test_a_move_that_implies_no_lambda_is_refused(parts, start, move):
    x = visit(Problem(LINE, **parts), [start])
    assert shortcuts_of(x)._search(x, Smooth(x), np.array([float(move)])) is None


# ---- The splitting


def test_the_splittings_lambda_lies_between_the_floor_and_the_curvature():
    x = visit(Problem(PLANE, g1=KINKS, g2=TO_ONES), [3, 2])
    for floor in (0, 0.5 * x.max_curvature):
        steps = sums.split_steps(x, Splitting(x.objective.g1.parts), floor)
        lambdas = [step.lam for step in itertools.islice(steps, 12)]
        assert floor <= min(lambdas) <= max(lambdas) <= x.max_curvature


@pytest.mark.parametrize(("fall", "steps"), [(1e-3, 12), (1e-14, 6)])
def test_only_a_real_fall_renews_the_splittings_patience(fall, steps):
    x, found = visit(Problem(LINE, g2=ramp(1)), [1]), SimpleNamespace(error=lambda curvature: 1)
    splitting = SimpleNamespace(iterate=lambda found, y: moved(y, y.point.value - fall))
    with mock.patch.object(sums, "_batches", return_value=[found] * 12):
        assert len(list(sums.split_steps(x, splitting, 0))) == steps


def test_a_settled_batch_without_a_fall_is_no_saddle_and_the_next_may_converge():
    x = visit(Problem(PLANE, g2=TO_ONES), [3, 2])
    splitting = mock.Mock(**{"iterate.side_effect": [x, moved(x, [1, 1])]})
    with mock.patch.object(sums, "_batches", return_value=[mock.Mock(error=lambda _: 0)] * 2):
        assert [step.converged for step in sums.split_steps(x, splitting, 0)] == [True]


def test_a_splitting_that_does_not_settle_is_tried_ever_more_rarely():
    problem = Problem(PLANE, g1=KINKS, g2=Term(rosen, euclidean_gradient=rosen_der))
    with mock.patch.object(module, "split_steps", return_value=[]) as split:
        result = rppm.minimize(problem, [-8, 8], max_iterations=9)
    assert (result.iterations, split.call_count) == (9, 5)


# ---- Bolder steps


def at_zero(g1, g2=TO_THREE, **known):
    """The critical point 0, where g1's subgradient is 6."""
    x = visit(Problem(LINE, g1=g1, g2=g2), [0], length_scale=1, **known)
    x.prox_of = None if known else (x.point.at(np.array([6e-3])), 1e3)
    return x


def test_a_bolder_step_passes_step_4_and_knows_its_face():
    x = at_zero(5 * L0)
    step = bolder_step(x)
    assert x.cost - step.iterate.cost >= step.lam / 4 * step.length**2 > 0
    assert step.iterate.prox_of


def test_a_bolder_step_by_one_part_is_brought_into_the_set_of_another():
    balance = Balance([np.array([6.0]), np.zeros(1)], gap=0, rho=1, cost=0)
    assert bolder_step(at_zero(4.9 * L0 + terms.box(LINE, -1, 1), balance=balance)).length == 1


def test_a_fall_within_rounding_is_no_reason_for_a_bolder_step():
    assert bolder_step(at_zero(L0, TO_THREE + ramp(0, 1e16))) is None


def test_a_prox_may_fail_for_the_boldest_lambdas():
    g1 = Term(L0.cost, prox=lambda z, lam: L0.prox(z, lam) * (1 if abs(z) < 9 else np.nan))
    assert bolder_step(at_zero(g1)).length == pytest.approx(3, abs=0.6)


def test_a_smooth_point_gets_no_bolder_step():
    x = visit(Problem(PLANE, g1=OWN_TO_ONES), [1, 1], lam=1)
    assert bolder_step(x) is None and not x.objective.counts["prox"]
