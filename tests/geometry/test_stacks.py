"""Stacks and complex matrices go through the code for one real matrix, and agree with it."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from pymanopt.manifolds import HermitianPositiveDefinite as Hermitian
from pymanopt.manifolds import PoincareBall
from pymanopt.manifolds import SymmetricPositiveDefinite as SPD

import rppm
from rppm import Problem, Term, terms
from rppm.geometry import locate

RNG = np.random.default_rng(0)
SIGNALS = RNG.normal(size=(12, 3, 8)) + 1j * RNG.normal(size=(12, 3, 8))
SPECTRA = SIGNALS @ SIGNALS.conj().mT / 8
MATRIX_TERMS = {
    "trace": lambda m, data: terms.trace(m, data[5]),
    "scaled trace": lambda m, data: terms.trace(m, 2.0),
    "inverse_trace": lambda m, data: terms.inverse_trace(m, data[5]),
    "log_det": lambda m, data: terms.log_det(m),
    "polynomial": lambda m, data: terms.log_det(m, Polynomial([0, 1, -1, 0, 1])),
    "scalar function": lambda m, data: terms.log_det(m, lambda s: float(s) ** 2, lambda s: 2 * s),
    "shifted_log_det": lambda m, data: terms.shifted_log_det(m, data[5]),
    "sum_of_shifted_log_dets": lambda m, data: terms.sum_of_shifted_log_dets(m, data[5:]),
    "tyler": lambda m, data: terms.tyler(m, data[5:, 0]),
    "eigenvalue_box": lambda m, data: terms.eigenvalue_box(m, 1, 2),
    "eigenvalue_count": lambda m, data: terms.eigenvalue_count(m),
    "lower_bound": lambda m, data: terms.lower_bound(m, data[5]),
    "upper_bound": lambda m, data: terms.upper_bound(m, data[5]),
}
every_term = pytest.mark.parametrize("make", MATRIX_TERMS.values(), ids=MATRIX_TERMS)


def as_real(matrix):
    """A + iB as [[A, −B], [B, A]], which has each eigenvalue twice."""
    return np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])


@every_term
@pytest.mark.parametrize(("kind", "data"), [(SPD, SPECTRA.real), (Hermitian, SPECTRA)])
def test_a_term_on_a_stack_is_the_sum_over_its_matrices(make, kind, data):
    single, stacked, x = make(kind(3), data), make(kind(3, k=3), data), data[:3]
    assert stacked.cost(x) == pytest.approx(sum(map(single.cost, x)))
    if single.riemannian_gradient:
        expected = list(map(single.riemannian_gradient, x))
        np.testing.assert_allclose(stacked.riemannian_gradient(x), expected, atol=1e-11)
    if single.prox:
        expected = [single.prox(z, 3.0) for z in x]
        np.testing.assert_allclose(stacked.prox(x, 3.0), expected, atol=1e-11)


@every_term
@pytest.mark.parametrize("k", [1, 2])
def test_gradients_and_hessians_of_hermitian_matrices_against_differences(make, k):
    manifold, value = Hermitian(3, k=k), SPECTRA[:k].squeeze()
    term, x = make(manifold, SPECTRA), locate(manifold, value)
    if term.oracle.gradient:
        assert rppm.check_gradients(Problem(manifold, g2=term), value)["g2"] < 1e-7
        u = x.random_vector(np.random.default_rng(1))
        difference = x.derivative(term.oracle.gradient, term.oracle.gradient(x), u)
        assert x.norm(term.oracle.hessian_at(x)(u) - difference) <= 1e-4 * x.norm(difference)


@pytest.mark.parametrize("name", ["trace", "inverse_trace", "eigenvalue_box", "lower_bound"])
def test_a_complex_prox_is_that_of_the_real_form(name):
    real = MATRIX_TERMS[name](SPD(6), as_real(SPECTRA)).prox(as_real(SPECTRA[0]), 3.0)
    found = MATRIX_TERMS[name](Hermitian(3), SPECTRA).prox(SPECTRA[0], 3.0)
    np.testing.assert_allclose(as_real(found), real, atol=1e-11)


@pytest.mark.parametrize("make", [terms.sum_of_squared_distances, terms.sum_of_distances])
def test_a_hermitian_mean_and_median_are_those_of_the_real_forms(make):
    found, real = (
        rppm.minimize(Problem(manifold, g1=make(manifold, data)), data.mean(axis=0))
        for manifold, data in [(Hermitian(3), SPECTRA), (SPD(6), as_real(SPECTRA))]
    )
    assert found.converged and found.iterations <= 8
    np.testing.assert_allclose(as_real(found.point), real.point, atol=1e-6)


def test_tylers_estimate_of_complex_samples_is_its_fixed_point():
    samples, space = SIGNALS.mT.reshape(-1, 3) @ SPECTRA[0], Hermitian(3)
    x = rppm.minimize(Problem(space, g2=terms.tyler(space, samples)), np.eye(3)).point
    squares = np.einsum("ij,jk,ik->i", samples.conj(), np.linalg.inv(x), samples).real
    np.testing.assert_allclose(3 * (samples.T / squares) @ samples.conj() / 96, x, atol=1e-6)


@pytest.mark.parametrize("count", [2, 4])  # fewer and more points than a stack has entries
@pytest.mark.parametrize("make", [terms.sum_of_squared_distances, terms.sum_of_distances])
def test_sums_of_distances_between_stacks(make, count):
    for manifold, data in [
        (Hermitian(3, k=3), SPECTRA.reshape(4, 3, 3, 3)[:count]),
        (PoincareBall(2, k=3), SIGNALS.real[:count, :, :2] / 4),
    ]:
        problem, x = Problem(manifold, g1=make(manifold, data)), data.mean(axis=0)
        power = 2 if make is terms.sum_of_squared_distances else 1
        assert problem.cost(x) == pytest.approx(sum(manifold.dist(x, p) ** power for p in data))
        assert rppm.check_gradients(problem, x)["g1"] < 1e-7


def test_a_field_of_square_roots_in_very_different_units():
    data, inv = SPECTRA.real * np.logspace(-6, 6, 12)[:, None, None], np.linalg.inv
    cost = Term(
        lambda x: np.sum(x * np.eye(3) + inv(x) * data),
        euclidean_gradient=lambda x: np.eye(3) - inv(x) @ data @ inv(x),
    )
    result = rppm.minimize(Problem(SPD(3, k=12), g2=cost), np.tile(np.eye(3), (12, 1, 1)))
    assert result.converged
    np.testing.assert_allclose(inv(data) @ result.point @ result.point, [np.eye(3)] * 12, atol=1e-5)


@pytest.mark.parametrize(
    ("manifold", "value", "message"),
    [
        (SPD(2, k=2), [np.eye(2), -np.eye(2)], r"x0\[1\] is not positive definite"),
        (SPD(2, k=2), [1e9 * np.eye(2), [[1, 0.1], [0, 1]]], r"x0\[1\] is not symmetric"),
        (PoincareBall(2, k=2), [[0, 0], [1, 1]], r"x0\[1\] is not inside the unit ball"),
        (Hermitian(2), [[1, 0.1j], [0.1j, 1]], "x0 is not Hermitian"),
        (SPD(2), [[1, 0.1j], [-0.1j, 1]], "x0 must hold real numbers"),
    ],
)
def test_a_bad_entry_is_named(manifold, value, message):
    with pytest.raises(ValueError, match=message):
        locate(manifold, value)
