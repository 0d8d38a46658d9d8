"""Every solver on every manifold, against known minima."""

import dataclasses
import gc
import subprocess
import sys
import tracemalloc
from functools import partial

import numpy as np
import pymanopt
import pytest
import scipy.linalg
import scipy.optimize
from pymanopt.manifolds import Euclidean, Product, Sphere, SymmetricPositiveDefinite

import rppm
from rppm import Problem, Term, terms
from rppm.geometry import locate
from rppm.study import problems
from spaces import ALL, OwnSPD, distance, points

SOLVERS = {
    "doubling": rppm.adap_rppm,
    "spectral": partial(rppm.adap_rppm, update="spectral"),
    "r_ppm": partial(rppm.r_ppm, lipschitz=12, lambdas=lambda k: 14 - 1 / (k + 1)),
    "dcppa": partial(rppm.dcppa, lambdas=1),
    "dca": rppm.dca,
}
every_solver = pytest.mark.parametrize("solve", SOLVERS.values(), ids=SOLVERS)


def without_prox(term):
    return Term(term.cost, riemannian_gradient=term.riemannian_gradient)


@every_solver
@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("g1_form", ["prox", "newton", "trust_regions"])
def test_difference_of_squared_distances(name, solve, g1_form):
    # 3·d²(x, a) + (2 − 1)·d²(x, b) is least a quarter of the way from a to b.
    manifold, (a, b, x0) = points(name, 3, radius=0.8)
    to_a, to_b = (terms.squared_distance(manifold, p.array()) for p in (a, b))
    g1 = 3 * to_a if g1_form == "prox" else without_prox(3 * to_a)
    problem = Problem(manifold, g1=g1, g2=2 * to_b, h=to_b)
    subsolver = "trust_regions" if g1_form == "trust_regions" else "auto"
    result = solve(problem, x0.array(), subsolver=subsolver)
    assert result.converged, result
    assert distance(manifold, result.point, a.exp(a.log(b) * 0.25).array()) < 1e-7
    assert np.all(np.diff(result.history.costs) < 1e-12)


@every_solver
@pytest.mark.parametrize("name", ALL)
def test_nonsmooth_g1_is_solved_at_its_kink(name, solve):
    manifold, (a, b, x0) = points(name, 3, radius=0.8)
    to_b = terms.squared_distance(manifold, b.array())
    problem = Problem(manifold, g1=10 * terms.distance(manifold, a.array()), g2=2 * to_b, h=to_b)
    result = solve(problem, x0.array())
    assert result.converged, result
    assert distance(manifold, result.point, a.array()) < 1e-12


@every_solver
@pytest.mark.parametrize("form", problems.FORMS)
def test_riccati_solution_where_nothing_commutes(solve, form):
    rng = np.random.default_rng(0)
    a, b = problems.random_spd(6, rng, 1, 6), problems.random_spd(6, rng, 0.01, 0.3)
    # grad f1 = 0 reads X·(αI − B)·X + X = A.
    expected = scipy.linalg.solve_continuous_are(
        -np.eye(6) / 2, np.eye(6), a, np.linalg.inv(np.eye(6) / 2 - b)
    )
    result = solve(problems.f1(a, b, form=form), problems.random_spd(6, rng), tolerance=1e-10)
    assert result.converged
    np.testing.assert_allclose(result.point, expected, atol=1e-7)


def test_one_dca_step_minimises_its_subproblem():
    rng = np.random.default_rng(1)
    problem, x0 = problems.dense_f1(3, rng, "gradients"), problems.random_spd(3, rng, 0.3, 5)
    manifold = problem.manifold
    w = manifold.euclidean_to_riemannian_gradient(x0, problem.h.euclidean_gradient(x0))

    def point(entries):
        return scipy.linalg.expm(entries.reshape(3, 3) + entries.reshape(3, 3).T)

    def subproblem(entries):
        y = point(entries)
        return (
            problem.g1.cost(y)
            + problem.g2.cost(y)
            - manifold.inner_product(x0, w, manifold.log(x0, y))
        )

    expected = point(scipy.optimize.minimize(subproblem, np.zeros(9), jac="3-point", tol=1e-10).x)
    np.testing.assert_allclose(rppm.dca(problem, x0, max_iterations=1).point, expected, atol=1e-6)


@pytest.mark.parametrize("update", ["doubling", "spectral"])
@pytest.mark.parametrize("form", problems.FORMS)
@pytest.mark.parametrize("seed", range(4))
def test_without_g2_a_tiny_lambda_does_not_drown_in_rounding(seed, form, update):
    rng = np.random.default_rng(seed)
    g1 = problems.dense_f1(8, rng, form).g1
    manifold, b = SymmetricPositiveDefinite(8), problems.random_spd(8, rng, 0.1, 9)
    h = 3 * terms.log_det(manifold) + terms.shifted_log_det(manifold, b)
    result = rppm.adap_rppm(Problem(manifold, g1=g1, h=h), np.eye(8), 1e-8, 1e-10, update=update)
    assert result.converged
    residual = np.eye(8) / 2 - 3 * np.linalg.inv(result.point) - np.linalg.inv(result.point + b)
    assert np.abs(residual).max() < 1e-8


@pytest.mark.parametrize("scale", [1e-6, 1e6, 1e12])
@pytest.mark.parametrize("form", ["terms", "gradients"])
def test_scaling_the_cost_does_not_change_the_answer(scale, form):
    problem = problems.dense_f1(5, np.random.default_rng(0), form)
    scaled = Problem(problem.manifold, **{name: scale * t for name, t in problem.terms.items()})
    result = rppm.adap_rppm(scaled, np.eye(5), lambda0=scale)
    assert result.converged
    np.testing.assert_allclose(result.point, rppm.adap_rppm(problem, np.eye(5)).point, atol=1e-5)


@every_solver
def test_a_start_at_the_optimum(solve):
    manifold, (a,) = points("spd", 1)
    problem = Problem(manifold, g1=without_prox(terms.squared_distance(manifold, a.array())))
    for subsolver in ("auto", "trust_regions"):
        result = solve(problem, a.array(), subsolver=subsolver)
        assert (result.converged, result.iterations) == (True, 1)


def test_spectral_lambda_recovers_from_a_huge_start_and_keeps_its_floor():
    quartic = Term(lambda x: x[0] ** 4, euclidean_gradient=lambda x: 4 * x**3)
    problem = Problem(Euclidean(1), g1=quartic)
    assert rppm.adap_rppm(problem, [1], 1e30, update="spectral").converged
    tail = Term(lambda x: np.exp(-x[0]), euclidean_gradient=lambda x: -np.exp(-x))
    result = rppm.adap_rppm(Problem(Euclidean(1), g2=tail), [0], 1, update="spectral")
    assert (result.converged, result.history.lambdas.min()) == (False, 2.0**-384)


@every_solver
def test_result_and_callback(solve, capsys):
    problem, seen, x0 = problems.f3(3), [], 2 * np.eye(3)
    result = solve(problem, x0, callback=seen.append)
    history = result.history
    assert [step.number for step in seen] == list(range(1, result.iterations + 1))
    assert list(history.costs) == [problem.cost(x0), *(step.cost for step in seen)]
    assert history.steps[0] == pytest.approx(problem.manifold.dist(x0, seen[0].point))
    assert {len(history.lambdas), len(history.rejections), len(history.times)} == {len(seen)}
    assert result.cost == pytest.approx(problem.cost(result.point))
    assert capsys.readouterr() == ("", "")
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.cost = 0


def test_evaluations_are_counted_and_users_may_overwrite_their_arguments():
    calls = {"cost": 0, "gradient": 0, "prox": 0}

    def counted(kind, function):
        def call(x, *rest):
            calls[kind] += 1
            value = function(x.copy(), *rest)
            x[:] = np.nan
            return value

        return call

    g1 = Term(
        counted("cost", lambda x: x @ x / 2), prox=counted("prox", lambda z, t: z * t / (1 + t))
    )
    h = Term(counted("cost", np.sum), euclidean_gradient=counted("gradient", np.ones_like))
    x0 = np.array([3.0, -2.0])
    result = rppm.adap_rppm(Problem(Euclidean(2), g1=g1, h=h), x0)
    np.testing.assert_allclose(result.point, [1, 1])
    assert list(x0) == [3, -2]
    counts = [result.cost_evaluations, result.gradient_evaluations, result.prox_evaluations]
    assert counts == list(calls.values())


def test_a_subclass_is_used_through_its_own_methods():
    manifold = OwnSPD(2)
    rppm.adap_rppm(
        Problem(manifold, g2=terms.squared_distance(manifold, np.eye(2))), [[2, 1], [1, 2]]
    )
    assert manifold.calls > 5


def test_a_sphere_gets_a_warning_and_still_runs():
    g2 = Term(lambda x: -x[0], euclidean_gradient=lambda x: np.array([-1.0, 0, 0]))
    with pytest.warns(UserWarning, match="not a Hadamard manifold"):
        result = rppm.adap_rppm(Problem(Sphere(3), g2=g2), [0.6, 0.8, 0], lambda0=1.5)
    np.testing.assert_allclose(result.point, [1, 0, 0], atol=1e-7)


def test_an_autodiff_cost_needs_no_gradient():
    anp = pytest.importorskip("autograd.numpy")
    manifold = Product([SymmetricPositiveDefinite(2), Euclidean(2)])
    target = np.array([[2.0, 1.0], [1.0, 3.0]])

    @pymanopt.function.autograd(manifold)
    def cost(x, v):
        return (
            anp.trace(anp.linalg.inv(x) @ target) + anp.linalg.slogdet(x)[1] + anp.sum((v - 1) ** 2)
        )

    for role in ("g1", "g2"):
        result = rppm.adap_rppm(Problem(manifold, **{role: Term(cost)}), [np.eye(2), [0, 0]])
        assert result.converged
        np.testing.assert_allclose(result.point[0], target, atol=1e-6)
        np.testing.assert_allclose(result.point[1], 1, atol=1e-6)


@every_solver
def test_memory_does_not_grow_with_the_iterations(solve):
    n = 60
    problem, peaks = problems.dense_f1(n, np.random.default_rng(0)), []
    gc.disable()  # a reference cycle would hold matrices until the collector runs
    try:
        for iterations in (3, 12):
            tracemalloc.start()
            solve(problem, np.eye(n), max_iterations=iterations)
            peaks.append(tracemalloc.get_traced_memory()[1] / (8 * n * n))
            tracemalloc.stop()
    finally:
        gc.enable()
    assert peaks[1] < peaks[0] + 8


def test_locating_a_users_point_leaves_the_global_generator_alone():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    locate(Sphere(3), [1, 0, 0])
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002


def test_the_solver_imports_no_plotting_or_workflow_library():
    code = "from rppm import *; import sys; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True
    ).stdout.split()
    assert "rppm" in loaded
    assert not {"rppm.study", "pandas", "matplotlib", "seaborn", "snakemake", "papermill"} & {
        *loaded
    }


def test_a_rejected_trial_costs_no_gradient_of_h():
    problem, calls = problems.f2(6, form="gradients"), []
    h = Term(problem.h.cost, euclidean_gradient=lambda x: calls.append(x) or np.linalg.inv(x))
    result = rppm.adap_rppm(dataclasses.replace(problem, h=h), problems.paper_start(6))
    assert result.history.rejections.sum() > 0
    assert len(calls) == result.iterations + 2  # x0, and the probe of the last point
