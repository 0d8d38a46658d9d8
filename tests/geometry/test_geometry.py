import numpy as np
import pytest
import scipy.linalg
from pymanopt.manifolds import SymmetricPositiveDefinite

from rppm.geometry import linalg, locate
from rppm.study import problems
from spaces import ALL, STOCK, points, unit_vector

seeds = pytest.mark.parametrize("seed", range(3))


@seeds
@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("length", [1e-3, 0.1, 3.0])
def test_exp_and_log_invert_each_other(name, length, seed):
    _, (x,) = points(name, 1, seed)
    vector = length * unit_vector(x, np.random.default_rng(seed + 10))
    y = x.exp(vector)
    assert x.norm(x.log(y) - vector) < 1e-11
    assert x.dist(y) == pytest.approx(length, rel=1e-10)
    assert y.exp(y.log(x)).dist(x) < 1e-10


@seeds
@pytest.mark.parametrize("name", ALL)
def test_comparison_inequality(name, seed):
    _, (x, y, z) = points(name, 3, seed)
    left = x.dist(y) ** 2 + x.dist(z) ** 2 - 2 * x.inner(x.log(y), x.log(z))
    assert left <= y.dist(z) ** 2 + 1e-12


@seeds
@pytest.mark.parametrize("name", STOCK)
def test_transport_is_an_isometry_that_keeps_the_velocity(name, seed):
    _, (x, y) = points(name, 2, seed)
    rng = np.random.default_rng(seed + 10)
    u, v = x.random_vector(rng), x.random_vector(rng)
    assert y.inner(x.transport(y, u), x.transport(y, v)) == pytest.approx(x.inner(u, v), abs=1e-12)
    assert y.norm(x.transport(y, x.log(y)) + y.log(x)) < 1e-12
    assert x.norm(x.transport(x, u) - u) < 1e-12


@pytest.mark.parametrize("name", STOCK)
def test_agrees_with_pymanopt_on_moderate_steps(name):
    manifold, (x, y) = points(name, 2)
    assert x.dist(y) == pytest.approx(manifold.dist(x.array(), y.array()), rel=1e-12)
    assert x.norm(x.from_riemannian(manifold.log(x.array(), y.array())) - x.log(y)) < 1e-12
    gradient = manifold.euclidean_to_riemannian_gradient(x.array(), y.array())
    assert x.norm(x.from_riemannian(gradient) - x.from_euclidean(y.array())) < 1e-11


@pytest.mark.parametrize("name", STOCK)
def test_step_lengths_are_accurate_down_to_1e_minus_12(name):
    _, (x,) = points(name, 1, radius=0.5)
    y = x.exp(1e-12 * unit_vector(x, np.random.default_rng(1)))
    assert x.dist(x.at(y.array())) == pytest.approx(1e-12, rel=2e-3, abs=0)
    assert x.dist(x) == 0
    assert x.norm(x.log(x)) == 0


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("length", [0.01, 2.0])
def test_adjoint_of_log_against_finite_differences(name, length):
    _, (x,) = points(name, 1)
    rng = np.random.default_rng(1)
    y = x.exp(length * unit_vector(x, rng))
    w, u, t = unit_vector(x, rng), unit_vector(y, rng), 1e-5
    slope = x.inner(w, x.log(y.exp(t * u)) - x.log(y.exp(-t * u))) / (2 * t)
    assert y.inner(x.log_adjoint(y, w), u) == pytest.approx(slope, abs=1e-8)


@pytest.mark.parametrize("name", ALL)
def test_hessian_of_the_squared_distance_against_finite_differences(name):
    _, (y, z) = points(name, 2)
    u, t = unit_vector(y, np.random.default_rng(1)), 1e-3
    ahead, here, behind = (y.exp(s * u).dist(z) ** 2 / 2 for s in (t, 0, -t))
    expected = (ahead - 2 * here + behind) / t**2
    log, hessian = y.log_and_hessian(z)
    assert y.inner(u, hessian(u)) == pytest.approx(expected, rel=1e-5)
    assert -y.inner(u, y.derivative(lambda p: p.log(z), log, u)) == pytest.approx(
        expected, rel=1e-5
    )


@pytest.mark.parametrize("size", [0, 1e-9, 1e-4, 0.02, 0.14, 1.0, 30.0])
@pytest.mark.parametrize("scale", [1e-30, 0.4, 1.0, 1e30])
def test_spd_series_and_spectral_branches_give_the_known_logarithm(size, scale):
    rng = np.random.default_rng(0)
    x = locate(SymmetricPositiveDefinite(6), problems.random_spd(6, rng))
    vector = size * unit_vector(x, rng) + np.log(scale) * np.eye(6)
    y = x.exp(vector)
    tolerance = 1e-7 if size > 10 else 2e-15 * (50 + x.norm(vector))
    assert x.norm(x.log(y) - vector) < tolerance
    assert abs(x.dist(y) - x.norm(vector)) < tolerance


def test_spd_distance_to_itself_is_zero_when_badly_conditioned():
    rotation = problems.random_rotation(8, np.random.default_rng(0))
    x = locate(SymmetricPositiveDefinite(8), problems.rotated(np.logspace(0, 8, 8), rotation))
    assert x.dist(x.at(x.array())) == 0


@pytest.mark.parametrize("norm", [1e-9, 9e-4, 0.0349, 0.249, 0.3, 0.65, 7.0])
def test_matrix_exponential_against_scipy(norm):
    matrix = linalg.symmetrize(np.random.default_rng(0).standard_normal((7, 7)))
    matrix *= norm / np.linalg.norm(matrix, 2)
    expected = scipy.linalg.expm(matrix)
    np.testing.assert_allclose(linalg.expm(matrix, norm), expected, atol=1e-14 * np.exp(norm))


@pytest.mark.parametrize("n", [1, 5, 66, 151])
def test_triangular_inverse(n):
    lower = np.linalg.cholesky(problems.random_spd(n, np.random.default_rng(n)))
    np.testing.assert_allclose(linalg.invert_lower(lower) @ lower, np.eye(n), atol=1e-14)
