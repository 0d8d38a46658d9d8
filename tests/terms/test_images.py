"""Images as people have them: with masks, outliers and bounds."""

import numpy as np
import pytest
import scipy.optimize
from pymanopt.manifolds import Euclidean, PoincareBall, Positive, SkewSymmetric, Symmetric
from pymanopt.manifolds import SymmetricPositiveDefinite as SPD

import rppm
from rppm import Problem, terms
from rppm.geometry import locate
from spaces import STACKS, draw_stack

WEIGHTS = np.array([1, 0, 2.5, 0.01, 0, 40])
MISFITS = {terms.pointwise_distance: 1, terms.squared_distance: 2}
every_misfit = pytest.mark.parametrize("misfit", MISFITS)
CHECKERBOARD = np.array([[1.0, 2], [2, 1]])


@every_misfit
@pytest.mark.parametrize("name", STACKS)
def test_a_misfit_against_its_pixels_one_by_one(name, misfit):
    (manifold, data, distance), (_, x, _) = draw_stack(name), draw_stack(name, seed=1)
    damaged, power, lam = data.copy(), MISFITS[misfit], 3.0
    damaged[1], damaged[4] = np.nan, 0
    term = misfit(manifold, damaged, WEIGHTS.reshape(2, 3))
    d = np.array([distance(a, b) for a, b in zip(x, data, strict=True)])
    assert term.cost(x) == pytest.approx(WEIGHTS @ d**power)
    assert max(rppm.check_gradients(Problem(manifold, g1=term), x).values()) < 1e-6
    y = term.prox(x, lam)
    for i, weight in enumerate(WEIGHTS):
        move = scipy.optimize.minimize_scalar(
            lambda t, w=weight, far=d[i]: w * (far - t) ** power + lam / 2 * t * t,
            bounds=(0, d[i]),
            options={"xatol": 1e-9},
        ).x
        found = [distance(x[i], y[i]), distance(y[i], data[i])]
        assert found == pytest.approx([move, d[i] - move], abs=1e-6)
    assert np.isnan(damaged[1]).all()  # the caller's data is left alone


@every_misfit
@pytest.mark.parametrize(("space", "length"), [(Euclidean, 1), (Positive, np.log(2))])
def test_each_number_of_an_image_is_a_pixel(space, length, misfit):
    image, weights = space(2, 2), np.array([[1, 3], [0, 1]])
    data = np.where(weights, CHECKERBOARD, -np.inf)
    expected = 3 * length ** MISFITS[misfit]
    assert misfit(image, data, weights).cost(np.ones((2, 2))) == pytest.approx(expected)
    assert terms.total_variation(image, (2, 2)).cost(CHECKERBOARD) == pytest.approx(4 * length)


def test_the_channels_of_a_colour_image_stay_together():
    space = Euclidean(2, 2, 3)
    term = terms.pointwise_distance(space, np.zeros((2, 2, 3)), np.eye(2))
    assert term.cost(np.ones((2, 2, 3))) == pytest.approx(2 * 3**0.5)


def test_an_image_that_is_taken_for_a_chain_keeps_its_value_with_a_warning():
    image = Euclidean(2, 2)
    with pytest.warns(UserWarning, match=r"pass shape=\(2, 2\), or else shape=\(2,\)") as caught:
        assert terms.total_variation(image).cost(CHECKERBOARD) == pytest.approx(2**0.5)
    with pytest.warns(UserWarning, match=r"weights=np.ones\(\(2, 2\)\)") as more:
        terms.pointwise_distance(image, CHECKERBOARD)
    assert {warning.filename for warning in [*caught, *more]} == {__file__}


@pytest.mark.filterwarnings("error")
def test_what_is_clear_gets_no_warning():
    assert terms.total_variation(Euclidean(2, 2), (2,)).cost(CHECKERBOARD) == pytest.approx(2**0.5)
    for manifold in (Euclidean(4), Euclidean(4, 1), Positive(2, 2, k=3), Symmetric(2, k=3)):
        terms.total_variation(manifold)


def test_a_positive_image_is_denoised_like_its_logarithm():
    logs = np.random.default_rng(0).normal(size=(3, 4))
    ends = []
    for space, data in [(Euclidean(3, 4), logs), (Positive(3, 4), np.exp(logs))]:
        g1, g2 = terms.total_variation(space, (3, 4)), 2 * terms.squared_distance(space, data)
        ends.append(rppm.minimize(Problem(space, g1=g1, g2=g2), data).point)
    np.testing.assert_allclose(np.log(ends[1]), ends[0], atol=1e-6)


def test_a_missing_tensor_ends_between_its_neighbours():
    space, sizes = SPD(2, k=3), np.array([1, np.nan, 4])[:, None, None]
    misfit = terms.squared_distance(space, sizes * np.eye(2), [1, 0, 1]) / 2
    problem = Problem(space, g1=0.1 * terms.total_variation(space), g2=misfit)
    result = rppm.minimize(problem, [np.eye(2), 50 * np.eye(2), np.eye(2)])
    assert result.converged and result.cost == pytest.approx(0.1 * 2**0.5 * np.log(4) - 0.01)


def test_one_wild_pixel_is_removed_exactly():
    space, data = PoincareBall(2, k=5), np.outer([0, 0, 1, 0, 0], [0.9, 0])
    g1 = terms.pointwise_distance(space, data) + 0.8 * terms.total_variation(space)
    result = rppm.minimize(Problem(space, g1=g1), data)
    assert result.converged and result.cost == pytest.approx(2 * np.arctanh(0.9))
    assert abs(result.point).max() < 1e-7


@every_misfit
@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, -1, 1], r"weights\[1\] must be at least 0"),
        ([1, 1, np.nan], r"weights\[2\] must be a number"),
        ([np.inf, 1, 1], "must be finite"),
        ([1, 1], r"weights must have shape \(3,\), not \(2,\)"),
        (np.ones((3, 2)), r"weights must have shape \(3,\)"),
        (2, "weights must have shape"),
        ([0, 0, 0], "all zero"),
        ([1, 1, 1], "center is not finite"),
    ],
)
def test_bad_weights_are_named(misfit, weights, message):
    with pytest.raises(ValueError, match=message):
        misfit(PoincareBall(2, k=3), [[0, 0], [0, np.nan], [0, 0]], weights)


def test_least_squares_in_a_box():
    space = Euclidean(3)
    box = terms.box(space, lower=0, upper=[np.inf, np.inf, 2])
    problem = Problem(space, g1=box, g2=terms.squared_distance(space, [1, -2, 3]))
    result = rppm.minimize(problem, [-1, 1, 5])
    assert result.converged and result.point == pytest.approx([1, 0, 2])


@pytest.mark.parametrize(
    ("manifold", "z", "expected"),
    [
        (Symmetric(2), [[5, 5], [5, 5]], [[4, 1], [1, 4]]),
        (SkewSymmetric(2), [[0, -5], [5, 0]], [[0, -2], [2, 0]]),
        (Positive(2, 2), [[5, 5], [5, 0.1]], [[4, 1], [3, 0.1]]),
    ],
)
def test_a_box_keeps_to_its_manifold(manifold, z, expected):
    box = terms.box(manifold, -2, [[4, 1], [3, 4]])
    assert box.prox(z, 1).tolist() == expected
    assert (box.cost(z), box.cost(locate(manifold, expected).value)) == (np.inf, 0)


@pytest.mark.parametrize(
    ("manifold", "bounds", "message"),
    [
        (Euclidean(2), ([0, 2], 1), r"lower = 2.0 and upper = 1.0 cross .* at \[1\]"),
        (Euclidean(2), (np.nan,), "lower = nan"),
        (Euclidean(2), (np.inf,), "leave no value"),
        (Euclidean(2), (0, [1, 2, 3]), r"upper must have shape \(2,\)"),
        (Symmetric(2), ([[0, 2], [0, 0]], [[3, 3], [1, 3]]), "cross"),
        (Positive(2, 2), (-1, 0), "leave no value"),
        (SPD(2), (0, 1), "needs a flat manifold"),
    ],
)
def test_bad_bounds_are_named(manifold, bounds, message):
    with pytest.raises(ValueError, match=message):
        terms.box(manifold, *bounds)
