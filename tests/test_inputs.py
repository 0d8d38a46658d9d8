"""Ordinary data is accepted, and the rest is refused for its true reason."""

import numpy as np
import pymanopt
import pytest
from pymanopt import manifolds

import rppm
from rppm import Problem, Term, terms
from spaces import Hyperboloid, OwnSPD

SPD, A = manifolds.SymmetricPositiveDefinite(2), np.array([[2.0, 1.0], [1.0, 3.0]])


def test_a_correlation_matrix_in_single_precision():
    rng, spd = np.random.default_rng(0), manifolds.SymmetricPositiveDefinite(12)
    signals = (rng.normal(size=(12, 12)) @ rng.normal(size=(12, 200))).astype(np.float32)
    matrix = np.corrcoef(signals, dtype=np.float32)
    assert (matrix != matrix.T).any()
    assert terms.squared_distance(spd, matrix).cost(matrix) == 0
    with pytest.raises(ValueError, match="not symmetric"):
        terms.squared_distance(spd, matrix + 1e-4 * np.tri(12))


@pytest.mark.parametrize("seed", range(10))
def test_a_singular_covariance_gets_a_hint(seed):
    rng, spd = np.random.default_rng(seed), manifolds.SymmetricPositiveDefinite(4)
    signals = rng.normal(size=(4, 2000))
    for singular in (np.cov(signals[:, :4]), np.cov(signals - signals.mean(0))):
        with pytest.raises(ValueError, match=r"center .* singular.*Regularise"):
            terms.squared_distance(spd, singular)
    with pytest.raises(ValueError, match=r"working precision$"):
        terms.squared_distance(spd, np.diag([1, 1, 1, -1]))


ROUNDED = {
    "result": lambda x: np.float32(np.vdot(A, x)),
    "argument": lambda x: np.vdot(A, x.astype(np.float32).astype(float)),
    "one part": lambda x: float(np.float32(np.vdot(A, x) - x[0, 0])) + x[0, 0],
}


@pytest.mark.parametrize("cost", ROUNDED.values(), ids=ROUNDED)
def test_check_gradients_with_a_cost_in_single_precision(cost):
    def check(gradient):
        term = Term(cost, euclidean_gradient=lambda x: gradient)
        return rppm.check_gradients(Problem(SPD, g2=term), A + np.eye(2))["g2"]

    assert check(A) < 1e-5
    with pytest.raises(ValueError, match="g2 is wrong"):
        check(1.05 * A)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_check_gradients_probes_complex_directions_in_any_unit(unit):
    target, point = unit * np.array([1 + 2j, -1j]), unit * np.array([0.3 + 0.1j, 0.2])

    def check(part):
        term = Term(
            lambda z: np.linalg.norm(z - target),
            euclidean_gradient=lambda z: part(z - target) / np.linalg.norm(z - target) + 0j,
        )
        return rppm.check_gradients(Problem(manifolds.ComplexEuclidean(2), g2=term), point)["g2"]

    assert check(lambda z: z) < 1e-5
    with pytest.raises(ValueError, match="g2 is wrong"):
        check(np.real)


class WithExample(Hyperboloid):
    """Plainer still: an arccosh in its log, a projection for a conversion, and one known point."""

    euclidean_to_riemannian_gradient = manifolds.manifold.Manifold.euclidean_to_riemannian_gradient

    def log(self, a, b):
        heading = self.projection(a, b)
        return self.dist(a, b) * heading / self.norm(a, heading)

    def random_point(self):
        return np.eye(self.dim + 1)[0]


@pytest.mark.parametrize(
    ("kind", "radius"), [(Hyperboloid, 12), (WithExample, 10), (WithExample, 12), (WithExample, 30)]
)
def test_the_mean_of_points_far_out_on_a_users_manifold(kind, radius):
    space, headings = kind(10), np.random.default_rng(0).normal(size=(20, 10))
    headings /= np.linalg.norm(headings, axis=1, keepdims=True)
    data = [np.array([np.cosh(radius), *(np.sinh(radius) * u)]) for u in headings]
    problem = Problem(space, g2=sum(terms.squared_distance(space, a) for a in data) / 20)
    result = rppm.adap_rppm(problem, np.eye(11)[0])
    assert result.converged
    pull = np.mean([space.log(result.point, a) for a in data], axis=0)
    assert space.norm(result.point, pull) < 1e-6
    with pytest.raises(ValueError, match="not on Hyperboloid"):
        terms.squared_distance(space, data[0] * [1.01, *[1] * 10])


class Drifting(WithExample):
    def exp(self, point, u):
        length = self.norm(point, u)
        return np.cosh(length) * point + np.sinh(length) / length * u


@pytest.mark.parametrize("radius", [8, 12])
def test_a_start_far_out_does_not_drift_off_a_users_manifold(radius):
    space, headings = Drifting(3), np.random.default_rng(0).normal(size=(3, 3))
    headings *= np.sinh(radius) / np.linalg.norm(headings, axis=1, keepdims=True)
    data = [np.array([np.cosh(radius), *(side * u)]) for u in headings for side in (1, -1)]
    result = rppm.minimize(Problem(space, g1=terms.sum_of_distances(space, data)), data[0])
    assert result.converged
    np.testing.assert_allclose(result.point, [1, 0, 0, 0], atol=1e-5)


@pytest.mark.parametrize("unit", [1e-10, 1e10])
def test_a_users_manifold_in_any_unit(unit):
    space = OwnSPD(2)
    problem = Problem(space, g2=terms.squared_distance(space, unit * A))
    result = rppm.adap_rppm(problem, unit * np.eye(2))
    assert result.converged
    np.testing.assert_allclose(result.point / unit, A, rtol=1e-6)


ARGUMENTS = {
    "FixedRankEmbedded": (4, 3, 2),
    "Product": ([SPD],),
    "SphereSubspaceIntersection": (np.eye(5, 3),),
    "SphereSubspaceComplementIntersection": (np.eye(5, 2),),
}
REFUSALS = {
    "ComplexCircle": "exp drops imaginary parts",
    "Elliptope": "lacks exp",
    "FixedRankEmbedded": "single array",
    "Stiefel": "lacks log",
    "UnitaryGroup": "skew-Hermitian",
}


@pytest.mark.filterwarnings("ignore:.*not a Hadamard", "ignore::DeprecationWarning")
@pytest.mark.parametrize("name", manifolds.__all__)
def test_each_manifold_of_pymanopt_works_or_says_why_not(name):
    kind = getattr(manifolds, name)
    np.random.seed(0)  # noqa: NPY002 (pymanopt draws from the global generator)
    try:
        manifold = kind(*ARGUMENTS.get(name, (3,)))
    except TypeError:
        manifold = kind(4, 2)
    x0 = manifold.random_point()
    if name in REFUSALS:
        with pytest.raises(ValueError, match=REFUSALS[name]):
            rppm.adap_rppm(Problem(manifold), x0)
        return
    target = manifold.exp(x0, 0.3 * manifold.random_tangent_vector(x0))
    result = rppm.adap_rppm(Problem(manifold, g2=terms.squared_distance(manifold, target)), x0)
    assert result.converged
    assert manifold.dist(result.point, target) < 1e-6


def test_a_product_of_one_factor_with_autograd():
    anp = pytest.importorskip("autograd.numpy")
    manifold = manifolds.Product([SPD])
    cost = pymanopt.function.autograd(manifold)(lambda x: anp.sum((x - A) ** 2))
    problem = Problem(manifold, g2=Term(cost))
    assert rppm.check_gradients(problem, [A @ A])["g2"] < 1e-7
    np.testing.assert_allclose(rppm.dca(problem, [np.eye(2)]).point[0], A, atol=1e-6)
