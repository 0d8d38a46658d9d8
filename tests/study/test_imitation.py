"""The imitation of the authors' scripts, against other implementations.

review/test_both_ways.py holds it to Table 1 and to the stored counts of f2.
"""

import ast
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.linalg

import rppm
from project import ROOT, run_cells
from rppm.study import imitation, problems
from rppm.study.race import contenders


def adaptive(problem, n, lambda0, tolerance):
    solver = contenders.imitated_methods(lambda0, tolerance, True)["imitated Adap-RPPM"]
    return solver(problem, problems.paper_start(n)).summary


def test_it_imports_nothing_of_the_project():
    tree = ast.parse(Path(imitation.__file__).read_bytes())
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
    assert not any("rppm" in ast.unparse(node) for node in imports)


def test_the_baselines_give_the_costs_of_manopts_own_benchmark():
    """ManoptExamples.jl, Difference-of-Convex-Benchmark: f(X5) and f(X10) at n = 6."""
    f3, x0 = problems.f3(6, form="gradients"), problems.paper_start(6)
    for steps, published in [
        (imitation.dca(f3, x0, 1e-8, True), [-0.249956120, -0.249999999]),
        (imitation.dcppa(f3, x0, 12, 1e-8, True), [-0.248491803, -0.249998655]),
    ]:
        costs = [f3.cost(point) for point, *_ in steps]
        assert [costs[4], costs[9]] == pytest.approx(published, abs=2e-9)


@pytest.mark.parametrize("name", ["Adap-RPPM", "DCA", "DCPPA"])
def test_it_takes_the_solvers_steps_where_nothing_commutes(name):
    rng, costs = np.random.default_rng(0), []
    problem, x0 = problems.dense_f1(4, rng, form="gradients"), problems.random_spd(4, rng)
    imitated = contenders.imitated_methods(1.0, 1e-8, True, max_iterations=5)[f"imitated {name}"]
    imitated(problem, x0, callback=lambda point, _: costs.append(problem.cost(point)))
    ours = contenders.paper_methods(1.0)[name](problem, x0)
    np.testing.assert_allclose(costs, ours.history.costs[1:6], atol=1e-5)


def test_an_unconverted_gradient_is_the_euclidean_one():
    x = problems.random_spd(3, np.random.default_rng(0))
    factor, h = scipy.linalg.cholesky(x, lower=True), problems.f2(3, form="gradients").h
    for converted, expected in [(True, x), (False, np.linalg.inv(x))]:
        found = factor @ imitation.gradient(h, factor, converted) @ factor.T
        np.testing.assert_allclose(found, expected, atol=1e-12)


def test_a_run_ends_at_its_budget_with_its_last_iterate():
    solver = contenders.imitated_methods(1e-4, 1e-8, True, budget=50)["imitated DCPPA"]
    path = []
    run = solver(
        problems.f3(4, form="gradients"), 2 * np.eye(4), callback=lambda x, _: path.append(x)
    )
    assert (run.summary["status"], run.summary["gradient_evaluations"]) == ("cut_off", 50)
    assert run.point is path[-1]


def test_a_run_in_which_no_trial_passes_ends_with_an_error():
    def refuse(x):
        raise ValueError

    g1 = rppm.Term(refuse, euclidean_gradient=refuse)
    with pytest.raises(OverflowError, match="no trial passed"):
        adaptive(rppm.Problem(problems.f3(2).manifold, g1=g1), 2, 1.0, 1e-8)


def test_the_rivals_end_as_in_the_recorded_runs():
    """Unconverted, DCA stops at the same wrong point as in Julia, with half the gradients."""
    variables = run_cells("imitation", n=2, lambda0s=[1.0], sizes=[2], rival_sizes=[6], budget=4500)
    keys, recorded = ["setup", "method"], pd.read_csv(ROOT / "workflow/authors/race.csv")
    ours = variables["records"]["f3"].set_index(keys)
    theirs = recorded.query("n == 6 and start == 1").set_index(keys).loc[ours.index]
    assert list(ours["solved"]) == list(theirs["gradient_norm"] < 1e-5) == [0, 0, 1, 1]
    ours, theirs = ours.loc["as_scripted", "DCA"], theirs.loc["as_scripted", "DCA"]
    assert ours["gradient_norm"] == pytest.approx(theirs["gradient_norm"], rel=1e-2)
    assert ours["gradient_evaluations"] == pytest.approx(theirs["gradients"] / 2, rel=0.1)
