"""Terms over data agree with sums of single terms, and with closed forms."""

import tracemalloc

import numpy as np
import pytest
from pymanopt.manifolds import Euclidean, PoincareBall, Symmetric, SymmetricPositiveDefinite

import rppm
from rppm import Problem, terms
from rppm.geometry import locate
from rppm.study import problems
from rppm.terms import dataset
from spaces import ALL, distance, points, unit_vector

SPD, PLANE = SymmetricPositiveDefinite(3), Euclidean(2)
WEIGHTS = np.array([0.5, 2.0, 0.0, 1.0, 3.0])
PAIRS = [
    (terms.sum_of_squared_distances, terms.squared_distance),
    (terms.sum_of_distances, terms.distance),
]


@pytest.fixture(params=["one chunk", "several chunks"])
def chunking(request, monkeypatch):
    if request.param == "several chunks":
        monkeypatch.setattr(dataset, "_CHUNK_ENTRIES", 13)


def assert_same_oracle(x, batched, plain):
    vector = unit_vector(x, np.random.default_rng(1))
    assert batched.cost(x) == pytest.approx(plain.cost(x), rel=1e-12)
    assert x.norm(batched.gradient(x) - plain.gradient(x)) < 1e-11
    differences = x.derivative(plain.gradient, plain.gradient(x), vector)
    assert x.norm(batched.hessian(x)(vector) - differences) < 1e-4 * x.norm(differences)


@pytest.mark.parametrize(("many", "single"), PAIRS)
@pytest.mark.parametrize("name", ALL)
def test_sums_of_distances_on_every_manifold(name, many, single, chunking):
    manifold, (x, *data) = points(name, 6)
    data = [point.array() for point in data]
    plain = sum(w * single(manifold, point) for w, point in zip(WEIGHTS, data, strict=True))
    assert_same_oracle(x, (2 * many(manifold, data, WEIGHTS)).oracle, (2 * plain).oracle)


@pytest.mark.parametrize("k", [1, 2])
@pytest.mark.parametrize("kind", [SymmetricPositiveDefinite, Symmetric])
def test_shifted_log_dets(kind, k, chunking):
    rng = np.random.default_rng(0)
    manifold, shifts = kind(3, k=k), np.array([problems.random_spd(3, rng) for _ in range(7)])
    x, shifts = shifts[5:] if k == 2 else shifts[5], shifts[:5]
    shifts[2] *= -10  # it has no weight, so it must not spoil the domain
    pairs = [(w, shift) for w, shift in zip(WEIGHTS, shifts, strict=True) if w]
    plain = rppm.Term(
        lambda x: sum(w * np.linalg.slogdet(x + shift)[1].sum() for w, shift in pairs),
        euclidean_gradient=lambda x: sum(w * np.linalg.inv(x + shift) for w, shift in pairs),
    )
    batched = terms.sum_of_shifted_log_dets(manifold, shifts, WEIGHTS)
    assert_same_oracle(locate(manifold, x), batched.oracle, plain.oracle)


def test_the_hessian_of_a_combination_of_traces():
    a, b, x = (problems.random_spd(3, np.random.default_rng(seed)) for seed in range(3))
    total = 2 * (terms.trace(SPD, a) + terms.log_det(SPD, np.exp, np.exp))
    oracle = (total - terms.inverse_trace(SPD, b) / 3).oracle
    assert_same_oracle(locate(SPD, x), oracle, oracle)


def test_tylers_cost(chunking):
    rng = np.random.default_rng(0)
    samples, x = rng.standard_normal((5, 3)), problems.random_spd(3, rng)

    def lengths(x):
        return np.sum(samples @ np.linalg.inv(x) * samples, axis=1)

    def gradient(x):
        solved = np.linalg.solve(x, samples.T)
        return WEIGHTS.sum() * np.linalg.inv(x) - 3 * (solved * WEIGHTS / lengths(x)) @ solved.T

    plain = rppm.Term(
        lambda x: WEIGHTS @ (3 * np.log(lengths(x)) + problems.log_det(x)),
        euclidean_gradient=gradient,
    )
    assert_same_oracle(locate(SPD, x), terms.tyler(SPD, samples, WEIGHTS).oracle, plain.oracle)


@pytest.mark.parametrize("gain", [2.0**-30, 2.0**6, 2.0**10, 2.0**30])
def test_ill_conditioned_matrices_keep_the_accuracy_of_the_single_term(gain):
    # These entries are exact, and so are the factors of the wide ones.
    manifold, units = SymmetricPositiveDefinite(4), np.diag(2.0 ** np.arange(-30, 30, 15))
    root = units @ np.array([[1, 0, 0, 0], [2, 1, 0, 0], [-1, 1, 1, 0], [1, -2, 1, 1]])
    inner = np.tri(4) @ np.diag([gain, 1, gain, 0.25]) @ np.tri(4).T
    point = root @ (inner if gain > 1 else np.eye(4) + gain) @ root.T
    x = locate(manifold, root @ root.T)
    many, single = terms.sum_of_distances(manifold, [point]), terms.distance(manifold, point)
    assert many.oracle.cost(x) == pytest.approx(single.oracle.cost(x), rel=2e-12, abs=0)
    assert x.norm(many.oracle.gradient(x) - single.oracle.gradient(x)) < 1e-9


@pytest.mark.parametrize("lam", [1e-6, 1.0, 30.0])
@pytest.mark.parametrize("name", ALL)
def test_the_prox_of_distances_meets_its_optimality_condition(name, lam):
    manifold, (z, *data) = points(name, 6)
    term = terms.sum_of_distances(manifold, [point.array() for point in data], WEIGHTS)
    y = locate(manifold, term.prox(z.array(), lam))
    pull, slack = lam * y.log(z), 0.0
    for weight, point in zip(WEIGHTS, data, strict=True):
        if y.dist(point) < 1e-13:
            slack += weight
        else:
            pull = pull + y.log(point) * (weight / y.dist(point))
    assert y.norm(pull) < slack + 1e-9


@pytest.mark.parametrize("solver", [rppm.adap_rppm, rppm.dcppa])
@pytest.mark.parametrize("name", ["spd", "ball", "positive", "product"])
def test_a_median_on_a_data_point_is_found_exactly(name, solver, chunking):
    # The last point stands twice, and then outweighs the others.
    manifold, (start, *data) = points(name, 4)
    data = [point.array() for point in (*data, data[-1])]
    median = terms.sum_of_distances(manifold, data, [1, 1, 1.1, 1.1])
    result = solver(Problem(manifold, g1=median), start.array())
    assert result.converged and distance(manifold, result.point, data[-1]) == 0


def test_the_median_of_numbers():
    numbers = np.random.default_rng(0).standard_cauchy(1001)
    problem = Problem(Euclidean(1), g1=terms.sum_of_distances(Euclidean(1), numbers))
    assert rppm.adap_rppm(problem, [50.0]).point == np.median(numbers)


def test_a_plain_sum_of_distances_as_g2_points_to_the_right_term():
    total = sum(terms.distance(PLANE, corner) for corner in ([0, 0], [4, 0], [-4, 1]))
    with pytest.raises(ValueError, match=r"g1=terms\.sum_of_distances"):
        Problem(PLANE, g2=total)


def test_adding_to_a_sum_does_not_go_through_it_again():
    term = terms.squared_distance(PLANE, [3, 4])
    half = sum([term] * 10_000)
    tracemalloc.start()
    total = term + half + half
    allocated = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert allocated < 10_000
    assert (total.oracle.cost(origin := locate(PLANE, [0, 0]))) == 25 * 20_001
    assert half.oracle.cost(origin) == 25 * 10_000


def spoiled(good, bad):
    return [good] * 4 + [bad, good]


EYE = np.eye(3)


@pytest.mark.parametrize(
    ("make", "manifold", "data", "cause"),
    [
        (terms.sum_of_distances, SPD, spoiled(EYE, -EYE), r"points\[4\] is not positive def"),
        (terms.sum_of_distances, SPD, spoiled(EYE, 1 + 3e-16 * EYE), r"points\[4\] is not pos"),
        (terms.sum_of_distances, SPD, spoiled(EYE, 1e-20 * np.tri(3)), r"points\[4\] is not sym"),
        (terms.sum_of_distances, SPD, spoiled(EYE, np.eye(2)), r"points\[4\] must have shape"),
        (terms.sum_of_distances, SPD, EYE, r"points\[0\] must have shape \(3, 3\)"),
        (terms.sum_of_distances, SPD, [], "at least one entry"),
        (terms.sum_of_distances, PoincareBall(2), spoiled([0, 0], [1, 0]), r"points\[4\] is not"),
        (terms.sum_of_distances, PLANE, spoiled([0, 0], [1, np.nan]), r"points\[4\] is not fin"),
        (terms.sum_of_distances, PLANE, spoiled([0, 0], [1, 1j]), r"points\[4\] must hold real"),
        (terms.sum_of_shifted_log_dets, SPD, spoiled(EYE, np.tri(3)), r"shifts\[4\] is not sym"),
        (terms.tyler, SPD, spoiled([1, 0, 0], [0, 0, 0]), r"samples\[4\] is zero"),
    ],
)
def test_bad_data_is_named_by_its_index(make, manifold, data, cause, chunking):
    with pytest.raises(ValueError, match=cause):
        make(manifold, data)


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        ([1, -1], r"weights\[1\] must be at least 0"),
        ([np.nan, 1], r"weights\[0\] must be a number"),
        ([1, 1, 1], r"weights must have shape \(2,\)"),
        ([0, 0], "all zero"),
    ],
)
def test_bad_weights_are_refused(weights, cause):
    with pytest.raises(ValueError, match=cause):
        terms.sum_of_squared_distances(PLANE, np.eye(2), weights)


def test_a_term_keeps_its_own_copy_of_the_data():
    data, weights = np.eye(2), np.ones(2)
    term = terms.sum_of_squared_distances(PLANE, data, weights)
    data[:], weights[:] = 7, 7
    assert term.cost([0, 0]) == 2
