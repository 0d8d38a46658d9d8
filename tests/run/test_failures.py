"""Each way to fail has its own status or error."""

import numpy as np
import pytest
from pymanopt import manifolds

import rppm
from rppm import Problem, Status, Term, terms
from rppm.study import problems
from spaces import Hyperboloid

SPD = manifolds.SymmetricPositiveDefinite(3)
IDENTITY = np.eye(3)
SOLVERS = {
    "doubling": rppm.adap_rppm,
    "spectral": lambda *given, **options: rppm.adap_rppm(*given, update="spectral", **options),
    "r_ppm": lambda *given, **options: rppm.r_ppm(*given, 5, 10, **options),
    "dcppa": lambda *given, **options: rppm.dcppa(*given, 10, **options),
    "dca": rppm.dca,
}
every_solver = pytest.mark.parametrize("solve", SOLVERS.values(), ids=SOLVERS)
every_subsolver = pytest.mark.parametrize("subsolver", ["auto", "trust_regions"])


def small_f1(form="gradients", **replaced):
    problem = problems.dense_f1(3, np.random.default_rng(0), form)
    return Problem(SPD, **problem.terms | replaced)


def assert_ends(result, status):
    assert result.status is status, result
    assert not result.converged
    assert np.isfinite(result.point).all()
    assert np.isfinite(result.cost)
    assert result.cost == result.history.costs[-1]


@every_solver
@pytest.mark.parametrize("form", problems.FORMS)
@pytest.mark.parametrize("dense", [False, True])
def test_f1_as_printed_is_unbounded(solve, form, dense):
    rotation = problems.random_rotation(4, np.random.default_rng(0)) if dense else None
    a = problems.f1_matrix(4, rotation)
    assert_ends(solve(problems.f1(a, 2 * a, form=form), problems.paper_start(4)), Status.UNBOUNDED)


def test_a_linear_fall_is_unbounded_too():
    assert_ends(rppm.adap_rppm(Problem(SPD, g2=terms.log_det(SPD)), IDENTITY), Status.UNBOUNDED)


@every_subsolver
@pytest.mark.parametrize("form", problems.FORMS)
@pytest.mark.parametrize("huge", [1e12, 1e20, 1e200])
def test_a_step_that_is_small_because_lambda_is_huge(form, huge, subsolver):
    for problem in (small_f1(form), Problem(SPD, g1=small_f1(form).g1)):
        assert_ends(rppm.adap_rppm(problem, IDENTITY, huge, subsolver=subsolver), Status.STALLED)
        assert_ends(rppm.r_ppm(problem, IDENTITY, 1, huge, subsolver=subsolver), Status.STALLED)
        assert_ends(rppm.dcppa(problem, IDENTITY, huge, subsolver=subsolver), Status.STALLED)


@every_solver
@every_subsolver
def test_a_subproblem_with_a_wrong_gradient(solve, subsolver):
    g1 = Term(lambda x: 30 * np.trace(x), euclidean_gradient=lambda x: -30 * IDENTITY)
    assert_ends(solve(small_f1(g1=g1), IDENTITY, subsolver=subsolver), Status.SUBPROBLEM_FAILED)


@every_subsolver
def test_a_subproblem_without_a_minimum(subsolver):
    problem = Problem(SPD, g1=terms.log_det(SPD))
    assert_ends(rppm.dca(problem, IDENTITY, subsolver=subsolver), Status.UNBOUNDED)


def test_a_prox_that_leaves_the_manifold():
    problem = small_f1(g1=Term(np.trace, prox=lambda z, lam: -z))
    assert_ends(rppm.adap_rppm(problem, IDENTITY), Status.SUBPROBLEM_FAILED)


@pytest.mark.parametrize("prox", [lambda z, lam: IDENTITY, lambda z, lam: z])
def test_a_prox_that_does_not_minimise_is_not_taken_for_convergence(prox):
    g1 = Term(lambda x: np.trace(x) / 2, euclidean_gradient=lambda x: IDENTITY / 2, prox=prox)
    assert not rppm.adap_rppm(small_f1(g1=g1), IDENTITY, lambda0=1).converged


def test_a_wrong_gradient_of_g2_is_not_taken_for_convergence():
    right = small_f1().g2
    wrong = Term(right.cost, euclidean_gradient=lambda x: -right.euclidean_gradient(x))
    assert_ends(rppm.adap_rppm(small_f1(g2=wrong), IDENTITY), Status.STALLED)


@every_solver
@pytest.mark.parametrize("name", ["g1", "g2", "h"])
@pytest.mark.parametrize("part", ["cost", "euclidean_gradient"])
def test_nan_between_the_start_and_the_optimum(solve, name, part):
    term = small_f1().terms[name]
    parts = {"cost": term.cost, "euclidean_gradient": term.euclidean_gradient}
    parts[part] = lambda x: getattr(term, part)(x) * (1 if np.trace(x) > 9 else np.nan)
    result = solve(small_f1(**{name: Term(**parts)}), 9 * IDENTITY)
    assert_ends(result, Status.NOT_FINITE)


def test_nan_from_a_prox():
    problem = small_f1(g1=Term(np.trace, prox=lambda z, lam: z * np.nan))
    assert_ends(rppm.adap_rppm(problem, IDENTITY), Status.NOT_FINITE)


def test_a_fixed_lambda_that_overflows():
    assert_ends(rppm.dcppa(problems.f3(3), 2 * IDENTITY, 1e-4), Status.OVERFLOW)


@every_solver
def test_caps_and_the_callback(solve):
    result = solve(small_f1(), IDENTITY, max_iterations=2)
    assert_ends(result, Status.MAX_ITERATIONS)
    assert result.iterations == 2
    assert_ends(solve(small_f1(), IDENTITY, max_time=0), Status.MAX_TIME)
    assert_ends(solve(small_f1(), IDENTITY, callback=lambda step: step.number == 3), Status.STOPPED)


@pytest.mark.parametrize("update", ["doubling", "spectral"])
def test_a_tolerance_below_rounding_ends_early_at_the_optimum(update):
    result = rppm.adap_rppm(small_f1("prox"), IDENTITY, tolerance=1e-30, update=update)
    assert result.status in (Status.STALLED, Status.CONVERGED)
    assert result.stationarity < 1e-12


@every_solver
@pytest.mark.parametrize("error", [ZeroDivisionError, OverflowError, ValueError])
def test_an_exception_from_the_users_code_is_not_swallowed(solve, error):
    def cost(x):
        if not np.array_equal(x, IDENTITY):
            raise error("mine")
        return 0.0

    with pytest.raises(error, match="mine"):
        solve(small_f1(g1=Term(cost, euclidean_gradient=lambda x: IDENTITY)), IDENTITY)


def raising(term, part, where):
    """The term, of which one part raises a LinAlgError wherever `where` holds."""

    def spoiled(x):
        if where(x):
            raise np.linalg.LinAlgError("mine")
        return getattr(term, part)(x)

    return Term(**{"cost": term.cost, "euclidean_gradient": term.euclidean_gradient, part: spoiled})


@every_solver
@pytest.mark.parametrize("name", ["g1", "g2", "h"])
@pytest.mark.parametrize("part", ["cost", "euclidean_gradient"])
def test_a_linalg_error_at_the_start_is_the_users_to_see(solve, name, part):
    broken = raising(small_f1().terms[name], part, lambda x: True)
    with pytest.raises(np.linalg.LinAlgError, match="mine"):
        solve(small_f1(**{name: broken}), IDENTITY)


@pytest.mark.parametrize("name", ["g1", "g2", "h"])
def test_a_linalg_error_at_a_trial_point_is_a_step_too_far(name):
    answer = rppm.minimize(small_f1(), IDENTITY).point
    wary = raising(small_f1().terms[name], "cost", lambda x: np.trace(x) < 0.9 * np.trace(answer))
    result = rppm.adap_rppm(small_f1(**{name: wary}), 9 * IDENTITY)
    assert result.converged and result.point == pytest.approx(answer, abs=1e-5)
    assert_ends(rppm.r_ppm(small_f1(**{name: wary}), 9 * IDENTITY, 0, 0.2), Status.OVERFLOW)


@pytest.mark.parametrize(
    ("manifold", "x0", "cause"),
    [
        (SPD, np.eye(2), "shape"),
        (SPD, [[1, 2], [3]], "shape"),
        (SPD, np.triu(np.ones((3, 3))), "not symmetric"),
        (SPD, np.diag([1, -1, 1]), "not positive definite"),
        (SPD, np.ones((3, 3)), "not positive definite"),
        (SPD, IDENTITY * np.nan, "NaN"),
        (SPD, IDENTITY * 1j, "real numbers"),
        (SPD, "eye", "real numbers"),
        (manifolds.PoincareBall(2), [0.8, 0.8], "unit ball"),
        (manifolds.Positive(1, 2), [[1, 0]], "not positive"),
        (manifolds.Symmetric(2), [[0, 1], [2, 0]], "not symmetric"),
        (manifolds.Product([SPD, SPD]), [IDENTITY], "list of 2"),
        (manifolds.Product([SPD, SPD]), [IDENTITY, -IDENTITY], r"x0\[1\] is not positive"),
        (Hyperboloid(2), [3, 0, 0], "not on Hyperboloid"),
    ],
)
def test_a_start_off_the_manifold(manifold, x0, cause):
    with pytest.raises(ValueError, match=cause):
        rppm.adap_rppm(Problem(manifold), x0)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda p: rppm.adap_rppm(p, IDENTITY, lambda0=0), "lambda0"),
        (lambda p: rppm.adap_rppm(p, IDENTITY, lambda0="1e-4"), "lambda0"),
        (lambda p: rppm.adap_rppm(p, IDENTITY, tolerance=np.nan), "tolerance"),
        (lambda p: rppm.adap_rppm(p, IDENTITY, max_iterations=2.5), "max_iterations"),
        (lambda p: rppm.adap_rppm(p, IDENTITY, max_time=-1), "max_time"),
        (lambda p: rppm.adap_rppm(p, IDENTITY, update="bb"), "update"),
        (lambda p: rppm.adap_rppm(p, IDENTITY, subsolver="newton"), "subsolver"),
        (lambda p: rppm.adap_rppm(p, IDENTITY, callback=3), "callback"),
        (lambda p: rppm.r_ppm(p, IDENTITY, lipschitz=2, lambdas=2), "exceed lipschitz"),
        (lambda p: rppm.r_ppm(p, IDENTITY, 2, lambda k: 9 - k), "not decrease"),
        (lambda p: rppm.r_ppm(p, IDENTITY, -1, 3), "lipschitz"),
        (lambda p: rppm.dcppa(p, IDENTITY, lambda k: 1 - k), r"lambdas\(1\)"),
        (lambda p: rppm.dca(small_f1(g1=terms.eigenvalue_box(SPD, 2, 3)), IDENTITY), "domain.*g1"),
        (
            lambda p: rppm.dca(small_f1(h=Term(np.diag, euclidean_gradient=abs)), IDENTITY),
            "one real",
        ),
        (
            lambda p: rppm.dca(small_f1(h=Term(np.trace, euclidean_gradient=np.diag)), IDENTITY),
            "shape",
        ),
        (lambda p: Problem(SPD, g1=Term(np.trace)), "g1 needs a prox"),
        (lambda p: Problem(SPD, g1=p.g1 + Term(np.trace)), "part 2 of the sum g1 needs a prox"),
        (lambda p: Problem(SPD, g2=terms.distance(SPD, IDENTITY)), "g2 must be smooth"),
        (lambda p: Problem(SPD, h=Term(np.trace)), "h needs"),
        (lambda p: Problem(SPD, h=np.trace), "rppm.Term"),
        (lambda p: Problem(manifolds.Symmetric(3), g1=terms.trace(SPD)), "was made for"),
        (lambda p: Term(np.trace, euclidean_gradient=abs, riemannian_gradient=abs), "not both"),
        (lambda p: rppm.dca(Problem(manifolds.Stiefel(3, 3)), IDENTITY), "lacks exp|lacks log"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*not a Hadamard")
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(small_f1())


@pytest.mark.parametrize("x0", [[[2, 1, 0], [1, 2, 0], [0, 0, 1]], np.eye(3, dtype=int)])
def test_lists_and_integer_arrays_are_accepted(x0):
    expected = rppm.adap_rppm(small_f1(), np.array(x0, dtype=float))
    np.testing.assert_array_equal(rppm.adap_rppm(small_f1(), x0).point, expected.point)
