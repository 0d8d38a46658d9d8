"""Traces, and constraints and penalties on eigenvalues.

On SPD matrices d(X, Z) is at least the distance between their sorted log-eigenvalues, with equality
if they share eigenvectors. So the prox of a function of the eigenvalues acts on those of Z alone.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from pymanopt.manifolds.manifold import Manifold
from scipy.special import wrightomega

from rppm import validation
from rppm.geometry import entry_type
from rppm.geometry.base import EPS, Point
from rppm.geometry.linalg import adjoint, compose, congruence, invert_lower
from rppm.geometry.operators import Times
from rppm.geometry.spd import SPDPoint
from rppm.term import Oracle, Term
from rppm.terms.products import is_flat, matrix_size

Prox = Callable[[Any, float], Point]
LogProx = Callable[[np.ndarray, float], np.ndarray]


def trace(manifold: Manifold, weight: Any = 1.0) -> Term:
    """tr(W·X), on SPD or Symmetric. It is smooth, and on SPD it has a prox if W is definite.

    For W = I that prox takes each eigenvalue z to the eᵗ that solves eᵗ + λ·(t − log z) = 0.
    Wright's ω function gives that t. The paper's f1 (Section 6.2.1) has this term as g1 and as h.

    Args:
        weight: W, as a symmetric matrix of shape (n, n), or a number for that multiple of I.
    """
    matrix = _weight(manifold, weight, matrix_size("trace", manifold))
    if is_flat(manifold):
        flat = Oracle(
            lambda x: np.sum(matrix * x.value),
            lambda x: x.zero() + matrix,
            lambda z, lam: z.at(z.value - matrix / lam),
        )
        return Term.from_oracle(manifold, flat)
    prox = None
    if np.ndim(weight) == 0 and weight > 0:
        prox = _on_log_eigenvalues(lambda logs, lam: _exponential_prox(logs, lam / weight))
    elif (root := _cholesky(matrix)) is not None:
        prox = _on_log_eigenvalues(_exponential_prox, adjoint(root), adjoint(invert_lower(root)))
    oracle = Oracle(
        lambda x: x.inner(matrix, x.value if x.value.ndim == 2 else x.value.sum(axis=0)),
        lambda x: x.from_euclidean(matrix),
        prox,
        hessian=lambda x: Times(x.from_euclidean(matrix)),
    )
    return Term.from_oracle(manifold, oracle)


def inverse_trace(manifold: Manifold, weight: Any = 1.0) -> Term:
    """tr(W·X⁻¹), on SPD. It is smooth, and has a prox if W is definite.

    With a sample covariance for W, adding `log_det` gives the Gaussian negative log-likelihood of
    the covariance X, up to a factor and a constant. Inversion is an isometry, so the prox is that
    of `trace`, mirrored. The paper's f1 (Section 6.2.1) has this term in g2.

    Args:
        weight: W, as a symmetric matrix of shape (n, n), or a number for that multiple of I.
    """
    matrix = _weight(manifold, weight, matrix_size("inverse_trace", manifold, flat=False))
    prox = None
    if (root := _cholesky(matrix)) is not None:
        whiten = invert_lower(root)
        prox = _on_log_eigenvalues(lambda logs, lam: -_exponential_prox(-logs, lam), whiten, root)
    oracle = Oracle(
        lambda x: x.inner(x.inverse @ matrix, x.inverse),
        lambda x: -x.from_riemannian(matrix),
        prox,
        hessian=lambda x: Times(x.from_riemannian(matrix)),
    )
    return Term.from_oracle(manifold, oracle)


def eigenvalue_box(manifold: Manifold, lower: float = -math.inf, upper: float = math.inf) -> Term:
    """The indicator of lower·I ⪯ X ⪯ upper·I, on SPD or Symmetric. Its prox clips the eigenvalues.

    It is 0 inside the set, with an allowance for rounding, and infinite outside. The flat case is
    in Parikh and Boyd (2014), Proximal Algorithms. `help(rppm.terms.matrix)` has the curved one.

    Args:
        lower, upper: Numbers, which may be infinite. For bounds on the entries, see `box`.
    """
    n = matrix_size("eigenvalue_box", manifold)
    lower = validation.number("lower", lower, infinite=True)
    upper = validation.number("upper", upper, at_least=lower, infinite=True)

    def cost(x: Point) -> float:
        values = np.linalg.eigvalsh(x.value)
        slack = 100 * n * EPS * np.abs(values).max(axis=None if x.is_flat else -1, keepdims=True)
        return _within(values, lower, upper, slack)

    if is_flat(manifold):
        return _convex_set(manifold, cost, lambda z, lam: z.at(_clipped(z.value, lower, upper)))
    low = math.log(lower) if lower > 0 else -math.inf
    high = math.log(validation.number("upper", upper, above=0, infinite=True))
    return _convex_set(manifold, cost, _on_log_eigenvalues(lambda logs, lam: logs.clip(low, high)))


def upper_bound(manifold: Manifold, bound: Any) -> Term:
    """The indicator of X ⪯ C, which holds if C − X is positive semidefinite.

    On SPD its prox clips the eigenvalues of C⁻¹·X at 1, and on Symmetric those of X − C at 0. It is
    the constraint of the paper's Section 6.1.

    Args:
        bound: C, a symmetric matrix of shape (n, n). On SPD it must be positive definite.
    """
    return _bound("upper_bound", manifold, bound, -math.inf, 0.0)


def lower_bound(manifold: Manifold, bound: Any) -> Term:
    """The indicator of X ⪰ C. Add it to an `upper_bound` to keep X between two matrices.

    Args:
        bound: C, as for `upper_bound`, whose prox this one mirrors.
    """
    return _bound("lower_bound", manifold, bound, 0.0, math.inf)


def _bound(name: str, manifold: Manifold, bound: Any, low: float, high: float) -> Term:
    """Keep the eigenvalues of X − bound, or on SPD the logs of those of bound⁻¹·X, in a range."""
    n = matrix_size(name, manifold)
    matrix = validation.symmetric_matrix("bound", bound, n, entry_type(manifold))
    if is_flat(manifold):

        def flat_cost(x: Point) -> float:
            slack = 100 * n * EPS * (np.linalg.norm(matrix) + np.linalg.norm(x.value))
            return _within(np.linalg.eigvalsh(x.value - matrix), low, high, slack)

        def flat_prox(z: Point, lam: float) -> Point:
            return z.at(matrix + _clipped(z.value - matrix, low, high))

        return _convex_set(manifold, flat_cost, flat_prox)
    edge = SPDPoint(value=matrix)
    if not edge.is_valid():
        raise ValueError(f"the bound of {name} is not positive definite, as it must be on SPD")

    def cost(x: SPDPoint) -> float:
        values = np.linalg.eigvalsh(congruence(edge.inverse, x.value))
        slack = 100 * edge.resolution * np.maximum(values[..., -1:], 1)
        return _within(values - 1, low, high, slack)

    prox = _on_log_eigenvalues(lambda logs, lam: logs.clip(low, high), edge.inverse, edge.factor)
    return _convex_set(manifold, cost, prox)


def eigenvalue_count(manifold: Manifold) -> Term:
    """The rank of X − I on SPD, which is how many eigenvalues differ from 1 by more than rounding.

    It is not convex, and favours a covariance that departs from I in few directions. Its prox keeps
    an eigenvalue z if λ/2·log²z > 1, and otherwise sets it to 1. That is the prox of `l0`, applied
    to the log-eigenvalues.
    """
    n = matrix_size("eigenvalue_count", manifold, flat=False)

    def cost(x: SPDPoint) -> float:
        values = np.linalg.eigvalsh(x.value)
        slack = 100 * n * EPS * np.maximum(values[..., -1:], 1)
        return float(np.count_nonzero(np.abs(values - 1) > slack))

    prox = _on_log_eigenvalues(lambda logs, lam: np.where(lam / 2 * logs**2 > 1, logs, 0.0))
    return Term.from_oracle(manifold, Oracle(cost, prox=prox, smooth=False))


def indicator(is_member: Any) -> float:
    return 0.0 if is_member else math.inf


def _within(values: np.ndarray, low: float, high: float, slack: Any) -> float:
    return indicator(((low - slack <= values) & (values <= high + slack)).all())


def _convex_set(manifold: Manifold, cost: Callable[[Any], float], projection: Prox) -> Term:
    return Term.from_oracle(manifold, Oracle(cost, prox=projection, smooth=False, convex=True))


def _on_log_eigenvalues(
    scalar_prox: LogProx, whiten: np.ndarray | None = None, restore: np.ndarray | None = None
) -> Prox:
    """Apply `scalar_prox` to the log-eigenvalues of whiten·Z·whitenᴴ; congruence is an isometry."""

    def prox(z: SPDPoint, lam: float) -> SPDPoint:
        logs, vectors = (z if whiten is None else SPDPoint(root=whiten @ z.root)).spectrum()
        y = SPDPoint.from_spectrum(scalar_prox(logs, lam), vectors)
        return y if restore is None else SPDPoint(root=restore @ y.root)

    return prox


def _exponential_prox(logs: np.ndarray, lam: float) -> np.ndarray:
    """The t that minimises eᵗ + λ/2·(t − log)²."""
    omega = wrightomega(logs - math.log(lam))
    # The two forms are equal; each avoids the other's cancellation or underflow.
    return np.where(omega > 1, np.log(lam * np.maximum(omega, 1)), logs - omega)


def _clipped(matrices: np.ndarray, lower: float, upper: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrices)
    return compose(values.clip(lower, upper), vectors)


def _weight(manifold: Manifold, weight: Any, n: int) -> np.ndarray:
    if np.ndim(weight) == 0:
        return validation.number("weight", weight) * np.eye(n)
    return validation.symmetric_matrix("weight", weight, n, entry_type(manifold))


def _cholesky(matrix: np.ndarray) -> np.ndarray | None:
    point = SPDPoint(value=matrix)
    return point.factor if point.is_valid() else None
