import numpy as np
import pytest
from pymanopt.manifolds import SymmetricPositiveDefinite

import rppm
from rppm import terms
from rppm.study.problems import log_determinant


def known(kind, seed=0):
    return log_determinant.with_known_answer(kind, 6, 2.0, np.random.default_rng(seed))


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("update", ["doubling", "spectral"])
@pytest.mark.parametrize("kind", log_determinant.KINDS)
def test_known_answers_in_each_geometry_that_can_reach_them(kind, update, seed):
    instance, answer = known(kind, seed)
    for geometry in ["flat"] if kind == "singular" else ["flat", "spd"]:
        x, result = instance.solve(geometry, update=update)
        assert result.converged
        assert abs(instance.cost(x) - instance.cost(answer)) < 1e-8
        np.testing.assert_allclose(x, answer, atol=1e-5)


@pytest.mark.parametrize("update", ["doubling", "spectral"])
def test_the_spd_geometry_does_not_claim_a_singular_optimum_that_it_misses(update):
    instance, answer = known("singular")
    x, result = instance.solve("spd", update=update, max_iterations=300)
    assert not result.converged or instance.cost(x) - instance.cost(answer) < 1e-8


def test_the_papers_split_without_any_reduction():
    instance, answer = known("upper bound")
    manifold = SymmetricPositiveDefinite(6)
    problem = rppm.Problem(
        manifold,
        g1=terms.upper_bound(manifold, instance.bound),
        g2=instance.weight * terms.shifted_log_det(manifold, instance.sigma2),
        h=terms.shifted_log_det(manifold, instance.sigma1),
    )
    result = rppm.adap_rppm(problem, instance.bound / 2)
    assert result.converged
    assert result.cost == pytest.approx(instance.cost(answer), abs=1e-8)


@pytest.mark.parametrize(("n", "rank"), [(8, 8), (8, 3), (100, 100)])
def test_general_instances_satisfy_kkt(n, rank):
    instance = log_determinant.general(n, rank, 1.5, np.random.default_rng(0))
    x, result = instance.solve("flat", update="spectral")
    assert result.converged
    assert instance.kkt_residual(x) < 1e-7 < 1e-2 < instance.kkt_residual(instance.bound / 2)
    assert min(np.linalg.eigvalsh(x)[0], np.linalg.eigvalsh(instance.bound - x)[0]) > -1e-12


@pytest.mark.parametrize(
    ("bound", "cause"), [(-np.eye(2), "semidefinite"), (np.zeros((2, 2)), "zero")]
)
def test_a_bound_that_leaves_nothing_to_solve(bound, cause):
    with pytest.raises(ValueError, match=cause):
        log_determinant.Instance(np.eye(2), np.eye(2), bound, 2.0).solve("flat")
