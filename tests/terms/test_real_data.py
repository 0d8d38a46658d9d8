"""scikit-learn's copies of the UCI wine and breast-cancer tables, against pyriemann."""

import numpy as np
import pytest
from pymanopt.manifolds import SymmetricPositiveDefinite
from pyriemann.geometry.covariance import covariance_mest
from pyriemann.geometry.mean import mean_logdet, mean_riemann
from pyriemann.geometry.median import median_riemann
from sklearn.datasets import load_breast_cancer, load_wine

import rppm
from rppm import Problem, Term, terms
from spaces import distance

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:pyriemann")
updates = pytest.mark.parametrize("update", ["doubling", "spectral"])


def class_covariances(load):
    data, labels = load(return_X_y=True)
    covariances = np.array([np.cov(data[labels == label].T) for label in np.unique(labels)])
    return SymmetricPositiveDefinite(data.shape[1]), covariances


def karcher_cost(manifold, covariances):
    return sum(terms.squared_distance(manifold, covariance) for covariance in covariances)


@updates
@pytest.mark.parametrize("role", ["g1", "g2"])
def test_karcher_mean(update, role):
    manifold, covariances = class_covariances(load_wine)
    problem = Problem(manifold, **{role: karcher_cost(manifold, covariances)})
    result = rppm.adap_rppm(problem, covariances.mean(0), tolerance=1e-11, update=update)
    assert result.converged
    assert (
        distance(manifold, result.point, mean_riemann(covariances, tol=1e-12, maxiter=500)) < 1e-9
    )


@updates
def test_s_divergence_barycentre(update):
    manifold, covariances = class_covariances(load_wine)
    g2 = sum(terms.shifted_log_det(manifold, covariance) for covariance in covariances)
    problem = Problem(manifold, g2=g2, h=len(covariances) / 2 * terms.log_det(manifold))
    result = rppm.adap_rppm(problem, covariances.mean(0), tolerance=1e-11, update=update)
    assert result.converged
    assert distance(manifold, result.point, mean_logdet(covariances, tol=1e-11, maxiter=500)) < 1e-9


@updates
def test_tyler_scatter(update):
    data = load_wine().data - load_wine().data.mean(0)
    count, n = data.shape
    manifold = SymmetricPositiveDefinite(n)

    def gradient(x):
        solved = np.linalg.solve(x, data.T)
        return -n / count * (solved / np.sum(solved * data.T, axis=0)) @ solved.T

    spread = Term(
        lambda x: n * np.mean(np.log(np.sum(np.linalg.solve(x, data.T) * data.T, axis=0))),
        euclidean_gradient=gradient,
    )
    problem = Problem(manifold, g1=terms.log_det(manifold), g2=spread)
    result = rppm.adap_rppm(problem, np.cov(data.T), tolerance=1e-11, update=update)
    expected = covariance_mest(
        data.T.copy(), "tyl", tol=1e-12, n_iter_max=1000, assume_centered=True
    )
    assert result.converged
    assert distance(manifold, *(x / np.trace(x) for x in (result.point, expected))) < 1e-9


@updates
@pytest.mark.parametrize("start", ["mean", "identity"])
def test_raw_breast_cancer_table(update, start):
    # The Karcher mean of two matrices is their midpoint, which rescaling the features keeps.
    manifold, covariances = class_covariances(load_breast_cancer)
    assert np.linalg.cond(np.cov(load_breast_cancer().data.T)) > 6e11
    scale = np.sqrt(np.outer(*[covariances[0].diagonal()] * 2))
    first, second = covariances / scale
    midpoint = scale * manifold.exp(first, manifold.log(first, second) / 2)
    x0 = covariances.mean(0) if start == "mean" else np.eye(30)
    result = rppm.adap_rppm(
        Problem(manifold, g2=karcher_cost(manifold, covariances)), x0, update=update
    )
    assert result.converged
    assert distance(manifold, result.point, midpoint) < 1e-6


@pytest.mark.parametrize("load", [load_wine, load_breast_cancer])
def test_minimize_finds_pyriemanns_weighted_means_and_median(load):
    data = load().data
    parts = np.array_split(data, len(data) // (2 * data.shape[1]))
    covariances, weights = np.array([np.cov(part.T) for part in parts]), np.arange(len(parts)) + 5.0
    manifold = SymmetricPositiveDefinite(data.shape[1])
    # pyriemann loses digits to the raw units. Rescaling the features moves each answer along.
    scale = np.outer(data.std(axis=0), data.std(axis=0))
    options = {"X": covariances / scale, "tol": 1e-11, "maxiter": 500}
    squares, distances, log_dets = (
        make(manifold, covariances, weights)
        for make in (
            terms.sum_of_squared_distances,
            terms.sum_of_distances,
            terms.sum_of_shifted_log_dets,
        )
    )
    for given, expected in [
        ({"g2": squares}, mean_riemann(**options, sample_weight=weights)),
        ({"g1": distances}, median_riemann(**options, weights=weights)),
        (
            {"g2": log_dets, "h": weights.sum() / 2 * terms.log_det(manifold)},
            mean_logdet(**options, sample_weight=weights),
        ),
    ]:
        result = rppm.minimize(Problem(manifold, **given), covariances.mean(axis=0))
        assert result.converged and distance(manifold, result.point, scale * expected) < 2e-8


def test_minimize_finds_pyriemanns_tyler_scatter():
    data = load_wine().data - load_wine().data.mean(0)
    manifold = SymmetricPositiveDefinite(data.shape[1])
    result = rppm.minimize(Problem(manifold, g2=terms.tyler(manifold, data)), np.eye(data.shape[1]))
    expected = covariance_mest(
        data.T.copy(), "tyl", tol=1e-12, n_iter_max=1000, assume_centered=True
    )
    assert result.converged
    assert distance(manifold, *(x / np.trace(x) for x in (result.point, expected))) < 2e-8
