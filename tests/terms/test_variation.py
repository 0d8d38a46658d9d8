"""Total variation, and the other terms that came with sums."""

import itertools

import numpy as np
import pytest
from pymanopt.manifolds import Euclidean, PoincareBall, Symmetric
from pymanopt.manifolds import SymmetricPositiveDefinite as SPD

import rppm
from rppm import Problem, terms
from rppm.terms.graphs import matchings
from spaces import STACKS, draw_stack

GRAPHS = {
    "chain": ({"shape": (6,)}, list(itertools.pairwise(range(6)))),
    "grid": ({"shape": (2, 3)}, [(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5)]),
    "star": ({"edges": [(0, i) for i in (1, 2, 3, 3)]}, [(0, 1), (0, 2), (0, 3), (0, 3)]),
}
every_stack = pytest.mark.parametrize("name", STACKS)


@every_stack
@pytest.mark.parametrize(("options", "edges"), GRAPHS.values(), ids=GRAPHS)
def test_the_costs_add_up_the_distances_and_the_gradients_fit(name, options, edges):
    manifold, x, distance = draw_stack(name)
    d = np.array([distance(x[i], x[j]) for i, j in edges])
    cap = np.median(d) * 1.01
    plain = terms.total_variation(manifold, **options)
    smooth = terms.huber_variation(manifold, cap, **options)
    assert plain.cost(x) == pytest.approx(d.sum())
    assert smooth.cost(x) == pytest.approx(np.sum(d - cap / 2 + (cap - d).clip(0) ** 2 / (2 * cap)))
    assert max(rppm.check_gradients(Problem(manifold, g1=plain, g2=smooth), x).values()) < 1e-6


@every_stack
@pytest.mark.parametrize("lam", [0.01, 30])
def test_the_prox_of_a_pair_draws_its_ends_together(name, lam):
    manifold, x, distance = draw_stack(name)
    y, d = terms.total_variation(manifold, edges=[(4, 1)]).prox(x, lam), distance(x[1], x[4])
    move = min(1 / lam, d / 2)
    found = [distance(x[1], y[1]), distance(y[1], y[4]), distance(y[4], x[4])]
    assert found == pytest.approx([move, d - 2 * move, move], abs=1e-9)
    np.testing.assert_allclose(y[[0, 2, 3, 5]], x[[0, 2, 3, 5]], rtol=1e-14)


def test_an_image_in_flat_space_need_not_be_flattened():
    image, space = np.array([[0.0, 0, 4], [0, 0, 4]]), Euclidean(2, 3)
    g1, g2 = terms.total_variation(space, (2, 3)), terms.squared_distance(space, image) / 2
    assert g1.cost(image) == 8 and g1.riemannian_gradient(image).tolist() == [[0, -1, 1]] * 2
    result = rppm.minimize(Problem(space, g1=g1, g2=g2), image)
    np.testing.assert_allclose(result.point, [[0.5, 0.5, 3]] * 2, atol=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_no_two_edges_of_a_group_share_a_point(seed):
    edges = np.random.default_rng(seed).integers(12, size=(40, 2))
    edges = edges[edges[:, 0] != edges[:, 1]]
    groups = matchings(12, None, edges)
    assert all(len(set(group.ravel())) == group.size for group in groups)
    assert sorted(np.vstack(groups).tolist()) == sorted(edges.tolist())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shape": (2, 2)}, r"shape \(2, 2\) has 4 points, but there are 6"),
        ({"shape": (-2, -3)}, "each entry of shape must be at least 1"),
        ({"shape": 6}, r"shape must be \(rows, columns\)"),
        ({"shape": (2, 3), "edges": [(0, 1)]}, "not both"),
        ({"edges": [(0, 1), (5, 6)]}, r"edges\[1\] = \(5, 6\) has an index outside 0 to 5"),
        ({"edges": [(-1, 1)]}, "outside 0 to 5"),
        ({"edges": [(2, 2)]}, "joins a point to itself"),
        ({"edges": [(0, 1.5)]}, "does not hold integers"),
        ({"edges": [(0, 1, 2)]}, "pairs of indices"),
        ({"edges": [(0, 1), (2,)]}, "pairs of indices"),
        ({"edges": []}, "one or more pairs"),
    ],
)
def test_a_bad_graph_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        terms.total_variation(PoincareBall(2, k=6), **options)


@pytest.mark.parametrize("manifold", [SPD(3), Symmetric(3), PoincareBall(3), Euclidean(1)])
def test_a_single_point_has_no_variation(manifold):
    with pytest.raises(ValueError, match="needs a manifold with k > 1"):
        terms.total_variation(manifold)


@pytest.mark.parametrize("manifold", [SPD(2), Symmetric(2)])
def test_a_lower_bound_lifts_the_eigenvalues_below_it(manifold):
    bound = terms.lower_bound(manifold, np.diag([2.0, 1.0]))
    np.testing.assert_allclose(bound.prox(np.diag([1.0, 3.0]), 1), np.diag([2, 3]), atol=1e-14)
    assert (bound.cost(np.diag([2, 1])), bound.cost([[2, 0.1], [0.1, 1]])) == (0, np.inf)


def test_weights_for_l1():
    weighted = terms.l1(Euclidean(2, 2), weights=[0, 2])
    assert weighted.cost([[1, -1], [3, 4]]) == 10
    assert weighted.prox([[1, -1], [3, 4]], 1).tolist() == [[1, 0], [3, 2]]
    upper = terms.l1(Symmetric(2), weights=[[0, 2], [0, 0]])
    assert upper.prox([[1, 3], [3, 1]], 1).tolist() == [[1, 2], [2, 1]]
    for weights, message in [([1, 2, 3], "shape"), (-1, "at least 0"), (np.nan, "not finite")]:
        with pytest.raises(ValueError, match=f"weights.*{message}"):
            terms.l1(Euclidean(2), weights)
