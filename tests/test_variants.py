"""A variant written with `rppm.method` gets the library's steps, statuses and counts."""

import inspect
import math

import numpy as np
import pytest
from pymanopt.manifolds import Euclidean, SymmetricPositiveDefinite

import battery
import rppm
from rppm import Problem, Status, terms
from rppm.study import problems
from rppm.study.race.solved import remaining
from spaces import ALL, distance, points

FAMILIES = [family for family in problems.FAMILIES if family != "Rosenbrock"]
PLANE = Euclidean(2)
LASSO = Problem(PLANE, g1=terms.l1(PLANE), g2=terms.squared_distance(PLANE, [3, 0.2]))


@rppm.method
def plain(x, lam=1e-4):
    while True:
        x = x.adaptive_step(lam)
        lam = x.lam
        yield x


@rppm.method
def boosted(x, lam=1e-4):
    while True:
        y = x.adaptive_step(lam)
        lam = y.lam
        further = x.along(y, 2)
        x = further if further.cost < y.cost - lam / 4 * x.distance(y) ** 2 else y
        yield x


@rppm.method
def damped(x, lam=1e-4):
    """None of its iterates comes from a prox."""
    while True:
        y = x.adaptive_step(lam)
        x, lam = x.along(y, 0.8), y.lam
        yield x


@rppm.method
def backtracking(x, lam=1e-4):
    while True:
        while (y := x.step(lam)).cost > x.cost - lam / 4 * x.distance(y) ** 2 + 1e-13:
            lam *= 2
        yield (x := y)


def facts(result):
    history = result.history
    arrays = [history.costs, history.steps, history.lambdas, history.rejections]
    counts = [result.cost_evaluations, result.gradient_evaluations, result.prox_evaluations]
    return result.status, counts, [array.tolist() for array in arrays]


def case_of(family):
    return problems.collection([family], sizes=[4])[0]


@pytest.mark.parametrize("family", FAMILIES)
def test_the_plain_method_is_adap_rppm(family):
    case = case_of(family)
    assert facts(plain(case.problem, case.x0)) == facts(rppm.adap_rppm(case.problem, case.x0))


@pytest.mark.parametrize("seed", range(len(battery.FAMILIES)))
def test_it_also_fails_where_and_as_adap_rppm_does(seed):
    case = battery.draw_case(seed)
    arguments = case.problem, case.x0, case.lambda0, case.tolerance, 25
    assert facts(plain(*arguments)) == facts(rppm.adap_rppm(*arguments))


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("solver", [boosted, backtracking])
def test_variants_solve_the_collection(solver, family):
    case = case_of(family)
    result = solver(case.problem, case.x0, tolerance=1e-6)
    assert result.converged and remaining(case.problem, case.x0, result.point) < 1e-4


@pytest.mark.parametrize("g1", [terms.l1(PLANE), terms.l1(PLANE) + terms.box(PLANE, -9, 9)])
def test_a_method_converges_at_a_kink_that_it_never_lands_on(g1):
    result = damped(Problem(PLANE, g1=g1, g2=LASSO.g2), [1, 1], 2.0)
    assert result.converged
    np.testing.assert_allclose(result.point, [2.5, 0], atol=1e-6)


def test_step_is_that_of_r_ppm():
    @rppm.method
    def fixed(x, lam):
        while True:
            yield (x := x.step(lam))

    case = case_of("dense traces")
    theirs = rppm.r_ppm(case.problem, case.x0, 1.0, 9.0, max_iterations=20)
    assert facts(fixed(case.problem, case.x0, 9.0, max_iterations=20)) == facts(theirs)


@pytest.mark.parametrize("name", ALL)
def test_the_geometry_is_the_manifolds(name):
    manifold, ends = points(name, 2)
    a, b = (end.array() for end in ends)

    @rppm.method
    def probe(x):
        whole = distance(manifold, a, b)
        assert x.distance(b) == pytest.approx(whole)
        assert x.exp(x.log(b)).distance(b) < 1e-6
        assert x.along(b, 0.25).distance(b) == pytest.approx(0.75 * whole)
        # The direction is 2·log b here, and the prox of d²(·, a) at λ = 2 goes half of the way.
        assert x.exp(x.direction * 0.25 + 0.5 * x.log(b)).distance(b) < 1e-6
        assert x.prox(b, 2.0).distance(a) == pytest.approx(whole / 2)
        yield x.along(b, 0.5)

    g1, g2 = (terms.squared_distance(manifold, centre) for centre in (a, b))
    assert probe(Problem(manifold, g1=g1, g2=g2), a).iterations == 1


def test_a_point_whose_cost_is_not_asked_for_costs_nothing():
    @rppm.method
    def idle(x):
        x.along([5, 5], 2).exp([1, 0]).distance(x)
        yield from ()

    result = idle(LASSO, [1, 1])
    assert (result.status, result.iterations, result.cost_evaluations) == (Status.STOPPED, 0, 2)
    assert "generator" in result.status.message


@pytest.mark.parametrize(("share", "status"), [(3, Status.NOT_FINITE), (1e9, Status.OVERFLOW)])
def test_a_move_too_far_costs_infinity_and_ends_the_run_if_it_is_yielded(share, status):
    @rppm.method
    def bold(x):
        y = x.along(2 * np.eye(2), share)
        assert y.cost == math.inf
        yield y

    spd = SymmetricPositiveDefinite(2)
    result = bold(Problem(spd, g1=terms.eigenvalue_box(spd, 0.5, 3)), np.eye(2))
    assert result.status is status
    np.testing.assert_array_equal(result.point, np.eye(2))


def test_a_method_that_never_yields_is_ended():
    @rppm.method
    def searching(x, growth):
        lam = 1.0
        while x.step(lam).cost > -math.inf:
            lam *= growth
        yield x

    assert searching(LASSO, [1, 1], 1, max_time=0.01).status is Status.MAX_TIME
    assert searching(LASSO, [1, 1], 16).status is Status.STALLED


def test_the_solver_has_the_arguments_of_adap_rppm_beside_its_own():
    names = list(inspect.signature(boosted).parameters)
    assert names[:5] == ["problem", "x0", "lam", "tolerance", "max_iterations"]
    assert boosted(LASSO, [9, 9], 50.0, callback=lambda step: step.number == 2).iterations == 2


def test_slips_are_named():
    with pytest.raises(ValueError, match="needs a function that yields"):
        rppm.method(lambda x: x)
    with pytest.raises(ValueError, match="duplicate parameter name: 'tolerance'"):
        rppm.method(lambda x, tolerance: (yield x))
    with pytest.raises(ValueError, match=r"must yield iterates.*not array"):
        rppm.method(lambda x: (yield x.point))(LASSO, [1, 1])
    with pytest.raises(ValueError, match="lam must be"):
        plain(LASSO, [1, 1], -1)
    with pytest.raises(TypeError, match="lambda0"):
        plain(LASSO, [1, 1], lambda0=1)


@pytest.mark.parametrize("subsolver", ["auto", "inexact"])
@pytest.mark.parametrize("family", ["dense traces", "bounded covariance", "noisy chain"])
def test_dca_steps_are_those_of_the_library(family, subsolver):
    @rppm.method
    def own_dca(x):
        while True:
            yield (x := x.dca_step())

    (case,) = problems.collection([family], [3])
    own, library = (f(case.problem, case.x0, subsolver=subsolver) for f in (own_dca, rppm.dca))
    assert own.converged and list(own.history.costs) == list(library.history.costs)


@pytest.mark.parametrize("name", ALL)
def test_inner_is_the_manifolds_metric(name):
    manifold, (a, b, c) = points(name, 3)

    @rppm.method
    def measure(x):
        u, v = x.log(b.array()), x.log(c.array())
        assert x.inner(u, v) == pytest.approx(manifold.inner_product(x.point, u, v))
        assert x.inner(u, u) == pytest.approx(x.distance(b.array()) ** 2)
        yield x.exp(u)

    assert measure(Problem(manifold), a.array()).iterations == 1
