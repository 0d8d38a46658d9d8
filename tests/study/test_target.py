"""A race compares solvers at one accuracy, whatever they report and wherever they stop."""

from functools import partial

import numpy as np
import pytest
from pymanopt.manifolds import Euclidean

import rppm
from rppm import Problem, Term, terms
from rppm.study import problems
from rppm.study.race import Case, race
from rppm.study.records import performance_profiles

LINE = Euclidean(1)
BOWL = Term(lambda x: x[0] ** 2, euclidean_gradient=lambda x: 2 * x)
CASE = Case("bowl", Problem(LINE, g2=BOWL), np.ones(1), minimum=0.0)


def halving(problem, x, steps=40):
    """After k gradients the cost is 4⁻ᵏ. It overwrites its point, as users' code may."""
    for _ in range(steps):
        x -= problem.g2.euclidean_gradient(x) / 4
    return x


@pytest.mark.parametrize(("gap", "steps"), [(1e-6, 10), (3e-3, 5), (0.25, 1)])
def test_the_work_to_the_target_is_exact_for_a_solver_that_returns_a_bare_point(gap, steps):
    records = race([CASE], {"halving": halving}, 1, target_gap=gap)
    (run,), history = records["runs"].itertuples(), records["history"]
    assert (run.evaluations_to_target, run.gradient_evaluations) == (steps, 40)
    assert 0 < run.seconds_to_target < run.seconds == pytest.approx(history["seconds"].max())
    np.testing.assert_allclose(history["cost"], 0.25 ** history["evaluations"])


def test_a_looser_tolerance_wins_nothing_at_the_target():
    cases = problems.collection(["f1", "dense traces", "trimmed mean"], [3], 2)
    solvers = {"loose": partial(rppm.adap_rppm, tolerance=1e-5), "tight": rppm.adap_rppm}
    table = performance_profiles.summary(race(cases, solvers, 1)["runs"]).set_index("method")
    assert table["gradient_evaluations"].is_monotonic_increasing
    assert list(table["fewest_evaluations_to_target"]) == [6, 6] == list(table["reached_target"])


def test_a_worse_local_minimum_is_solved_but_misses_the_target():
    wells = Term(
        lambda x: (x[0] ** 2 - 1) ** 2 + x[0] / 4,
        euclidean_gradient=lambda x: 4 * x * (x**2 - 1) + 1 / 4,
    )
    case = Case("wells", Problem(LINE, g2=wells), np.array([2.0]))
    solvers = {
        "near": lambda problem, x0: rppm.adap_rppm(problem, x0, 100.0),
        "far": lambda problem, x0: rppm.adap_rppm(problem, -x0, 100.0),
    }
    table = performance_profiles.summary(race([case], solvers, 1)["runs"])
    assert (list(table["solved"]), list(table["reached_target"])) == ([1, 1], [0, 1])


def test_watching_changes_no_timed_run():
    """Not even for a solver that draws its number of steps from one generator."""

    def runs(target_gap):
        rng, cases = np.random.default_rng(0), [Case(name, CASE.problem, CASE.x0) for name in "abc"]
        solver = {"random": lambda problem, x: halving(problem, x, rng.integers(30, 90))}
        return race(cases, solver, 2, target_gap=target_gap)["runs"]

    watched, plain = runs(1e-6), runs(None)
    assert watched[plain.columns].drop(columns="seconds").equals(plain.drop(columns="seconds"))


def test_a_long_run_keeps_a_short_curve():
    def creeping(problem, x):
        for _ in range(3000):
            x = x - problem.g2.euclidean_gradient(x) / 400
        return x

    records = race([CASE], {"creeping": creeping}, 1)
    assert len(records["history"]) < 140
    steps = np.ceil(np.log(1e-6) / np.log(0.995**2))
    assert records["runs"].at[0, "evaluations_to_target"] == steps


def test_a_solver_that_calls_no_term_has_no_count_and_one_that_fails_has_no_target():
    solvers = {"formula": lambda problem, x0: 0 * x0, "broken": lambda problem, x0: 1 / 0}
    with pytest.warns(UserWarning):
        runs = race([CASE], solvers, 1)["runs"]
    assert runs["evaluations_to_target"].isna().all()
    assert list(runs["seconds_to_target"].notna()) == [True, False]


def test_points_outside_a_constraint_and_a_large_constant_do_not_decide_the_target():
    g2 = BOWL + Term(lambda x: 1e12, euclidean_gradient=np.zeros_like)
    case = Case("held", Problem(LINE, g1=terms.box(LINE, 1, 9), g2=g2), np.array([3.0]))

    def prying(problem, x0):
        problem.g2.cost(np.zeros(1))
        return np.array([1 + 1e-4])

    history = (records := race([case], {"prying": prying, "exact": rppm.minimize}, 1))["history"]
    assert history["cost"].min() == 1e12 + 1
    assert records["runs"]["seconds_to_target"].notna().all()
