"""The collection's minima, the Lipschitz constants of the theorems' instances, and the variants."""

import numpy as np
import pytest

import rppm
from rppm.geometry import locate
from rppm.study import problems
from rppm.study.problems import theorem_instances
from rppm.study.race import contenders
from rppm.study.race.solved import ACCURACY, remaining

CASES = problems.collection(sizes=[4])


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.family)
def test_a_case_has_right_gradients_and_its_stated_minimum(case):
    rppm.check_gradients(case.problem, case.x0)
    result = rppm.adap_rppm(case.problem, case.x0, update="spectral")
    assert remaining(case.problem, case.x0, case.x0) > ACCURACY
    assert remaining(case.problem, case.x0, result.point) < ACCURACY / 10
    assert case.source
    if case.family == "spiked covariance":  # it has local minima too
        assert case.minimum - 1e-9 <= result.cost <= case.minimum + 0.1
    elif case.minimum is not None:
        assert result.cost == pytest.approx(case.minimum, abs=1e-9)


def test_rosenbrock_is_the_classic_function_and_its_metric_is_flat():
    problem, (x, y) = problems.rosenbrock(), np.array([[0.1, 0.2], [1.0, 1.0]])
    assert problem.cost(x) == pytest.approx(2e5 * (0.1**2 - 0.2) ** 2 + 0.9**2)
    assert problem.manifold.dist(x, y) == pytest.approx(np.hypot(0.9, 0.19))
    np.testing.assert_allclose(problem.manifold.exp(x, problem.manifold.log(x, y)), y)


def test_an_unknown_family_is_named():
    with pytest.raises(ValueError, match="Tyler"):
        problems.collection(["tyler"])


def test_the_theorems_instances_keep_their_lipschitz_constants():
    rng = np.random.default_rng(0)
    stairs = [
        theorem_instances.staircase(space, 3, 30, 0, rng) for space in theorem_instances.SPACES
    ]
    for name, problem, x0, lipschitz in [*theorem_instances.ordinary_instances(3, 4, rng), *stairs]:
        start, gradient = locate(problem.manifold, x0), problem.g2.oracle.gradient
        for reach in np.geomspace(0.01, 3, 20):
            x = start.exp(reach * start.random_vector(rng))
            y = x.exp(0.01 * x.random_vector(rng))
            change = y.norm(gradient(y) - x.transport(y, gradient(x)))
            assert change <= lipschitz * x.dist(y) * (1 + 1e-6), name


def test_dca_written_out_takes_the_same_steps():
    (case,) = contenders.f3_cases([4], 1, 0)
    plain, written = (
        rppm.dca(case.problem, case.x0, subsolver=subsolver).history.costs
        for subsolver in ("trust_regions", contenders.trust_regions_written_out)
    )
    np.testing.assert_allclose(written, plain, atol=1e-10)


def test_another_problem_in_figure_3_is_not_judged_by_the_gradient_of_f3():
    (case,) = contenders.f3_cases([4], 1, 0, problem_of=problems.f2)
    assert (case.family, case.solved) == ("edited", None)
