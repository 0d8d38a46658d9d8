"""`Problem.to_pymanopt` serves pymanopt's own optimisers."""

import numpy as np
import pytest
from pymanopt.manifolds import Euclidean, PoincareBall
from pymanopt.optimizers import ConjugateGradient, SteepestDescent, TrustRegions

from rppm import Problem, Term, terms
from spaces import ALL, distance, points


@pytest.mark.filterwarnings("ignore::RuntimeWarning:pymanopt")
@pytest.mark.parametrize("optimiser", [ConjugateGradient, SteepestDescent, TrustRegions])
@pytest.mark.parametrize("name", ALL)
def test_each_optimiser_finds_a_point_on_a_geodesic(name, optimiser):
    manifold, (a, b, start) = points(name, 3)
    to_a, to_b = (terms.squared_distance(manifold, x.array()) for x in (a, b))
    problem = Problem(manifold, g1=to_a, g2=4 * to_b, h=to_b)
    run = optimiser(verbosity=0, min_gradient_norm=1e-4).run
    result = run(problem.to_pymanopt(), initial_point=start.array())
    assert distance(manifold, result.point, a.exp(0.75 * a.log(b)).array()) < 1e-4
    assert result.cost == pytest.approx(problem.cost(result.point))


def test_a_line_search_that_leaves_the_manifold_meets_an_infinite_cost():
    disc = PoincareBall(2)
    exported = Problem(disc, g2=terms.squared_distance(disc, [0, 0])).to_pymanopt()
    point = np.array([0.5, 0.0])
    assert exported.cost(point) == pytest.approx(np.log(3) ** 2)
    point[0] = 1.0
    assert exported.cost(point) == np.inf


@pytest.mark.parametrize(
    "given, cause",
    [
        ({"g1": terms.l1(Euclidean(2))}, "g1 is not smooth"),
        ({"h": terms.l1(Euclidean(2))}, "h is not smooth"),
        ({"g1": Term(np.sum, prox=lambda z, lam: z - 1 / lam)}, "g1 has no gradient"),
    ],
)
def test_a_nonsmooth_problem_is_refused(given, cause):
    with pytest.raises(ValueError, match=cause):
        Problem(Euclidean(2), **given).to_pymanopt()
