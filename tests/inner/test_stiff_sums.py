"""A sum in g1 beside a barrier or badly scaled features. The minima are from cvxpy."""

import dataclasses
from functools import partial

import numpy as np
import pytest
from pymanopt.manifolds import Euclidean
from sklearn import datasets

import battery_sums
import rppm
from rppm import Problem, Term, terms
from rppm.benchmark import graphical_lasso


@pytest.mark.parametrize("seed", range(12))
def test_an_idle_constraint_or_a_split_penalty_changes_nothing(seed):
    assert battery_sums.judge(*battery_sums.solve(seed)) == "holds"


def test_the_judge_notices_three_forms_that_agree_on_a_wrong_point():
    case, (result, *_) = battery_sums.solve(2)
    wrong = dataclasses.replace(result, point=1.01 * result.point)
    assert battery_sums.judge(case, [wrong] * 3) == "false convergence"


@pytest.mark.parametrize(
    "solve", [rppm.minimize, rppm.dca, rppm.dcppa, partial(rppm.adap_rppm, update="spectral")]
)
def test_rates_with_a_barrier(solve):
    space, a = Euclidean(3), np.array([1.0, 10, 100])
    g2 = Term(lambda x: a @ x + battery_sums.barrier(x), euclidean_gradient=lambda x: a - 1 / x)
    result = solve(Problem(space, g1=0.1 * terms.total_variation(space), g2=g2), np.ones(3))
    # The rates fall, so the penalty only adds to the outer times.
    assert result.converged and result.point == pytest.approx(1 / (a + [0.1, 0, -0.1]), rel=1e-5)  # noqa: RUF005


def test_the_fused_graphical_lasso_ends_where_its_own_admm_does():
    result = graphical_lasso.solve()
    assert result.converged and result.cost == pytest.approx(-133.5932, abs=1e-4)
    assert result.gradient_evaluations < 2500
    *_, limit = (x for _, x in zip(range(1000), graphical_lasso.admm(2), strict=False))
    np.testing.assert_allclose(result.point, limit, atol=1e-5)


@pytest.mark.parametrize("has_ball", [False, True])
@pytest.mark.parametrize(
    ("name", "minimum"),
    [("wine", 0.7785802), ("diabetes", 1516.243), ("breast_cancer", 0.06837282)],
)
def test_a_lasso_on_raw_features(name, minimum, has_ball):
    options = {"scaled": False} if name == "diabetes" else {}
    a, b = getattr(datasets, f"load_{name}")(return_X_y=True, **options)
    a, b = (a[:, 1:], a[:, 0]) if name == "wine" else (a, b)
    space, origin = Euclidean(a.shape[1]), np.zeros(a.shape[1])
    g2 = Term(
        lambda x: np.mean((a @ x - b) ** 2) / 2,
        euclidean_gradient=lambda x: a.T @ (a @ x - b) / len(b),
    )
    g1 = 0.1 * terms.l1(space) + int(has_ball) * terms.ball(space, origin, 1e4)
    result = rppm.minimize(Problem(space, g1=g1, g2=g2), origin)
    assert result.converged and result.cost == pytest.approx(minimum, rel=4e-7)
