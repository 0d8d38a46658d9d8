"""Costs for a scatter matrix from data: shifted log-determinants, and Tyler's cost."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from pymanopt.manifolds.manifold import Manifold

from rppm import validation
from rppm.geometry import entry_type, linalg
from rppm.geometry.base import Operator, Point
from rppm.geometry.linalg import add_to_diagonal, adjoint, expand, row_products, symmetrize
from rppm.geometry.spd import SPDPoint
from rppm.geometry.views import finite_stack
from rppm.result import Status, StepFailure
from rppm.term import Oracle, Term, add_oracles
from rppm.terms import dataset
from rppm.terms.products import matrix_size


def sum_of_shifted_log_dets(manifold: Manifold, shifts: Any, weights: Any = None) -> Term:
    """Σ wᵢ·log det(X + shiftsᵢ), on SPD or Symmetric. It is smooth and has no prox.

    As g2, with h = Σ wᵢ/2·log det X, it gives the barycentre of the shifts in the S-divergence
    (Sra 2016, Positive Definite Matrices and the S-Divergence).

    Args:
        shifts: Symmetric matrices, as a list or an array of shape (m, n, n).
        weights: m numbers that are at least 0. They are 1 by default, and are not normalised.
    """
    n, kind = matrix_size("sum_of_shifted_log_dets", manifold), entry_type(manifold)
    chunks = dataset.chunks(
        "shifts",
        dataset.as_sequence("shifts", shifts),
        weights,
        entries=n * n,
        read_all=lambda items: validation.symmetric_stack(finite_stack(items, (n, n), kind)),
        read_one=lambda name, item: validation.symmetric_matrix(name, item, n, kind),
        join=np.stack,
    )
    # A shift without weight must not narrow the domain.
    oracles = [log_dets(stack[w > 0], w[w > 0]) for stack, w in chunks if w.any()]
    return Term.from_oracle(manifold, add_oracles(oracles))


def log_dets(shifts: np.ndarray, weights: np.ndarray) -> Oracle:
    """The oracle for a stack of checked shifts."""

    def shifted(x: Point) -> np.ndarray:
        return x.value[..., None, :, :] + shifts  # the point may be a stack itself

    def weighted_sum(stack: np.ndarray) -> np.ndarray:
        return np.einsum("i,...ijk->...jk", weights, stack)

    def cost(x: Point) -> float:
        try:
            factors = np.linalg.cholesky(shifted(x))
        except np.linalg.LinAlgError:
            return math.nan
        return 2 * (weights @ np.log(linalg.diagonal(factors))).sum()

    @dataset.once_per_point
    def inverses(x: Point) -> np.ndarray:
        try:
            return np.linalg.inv(shifted(x))
        except np.linalg.LinAlgError:
            raise StepFailure(Status.NOT_FINITE) from None

    def gradient(x: Point) -> np.ndarray:
        return x.from_euclidean(weighted_sum(inverses(x)))

    def hessian(x: Point) -> Operator:
        stack, slope = inverses(x), gradient(x)

        def product(vector: np.ndarray) -> np.ndarray:
            change = x.to_riemannian(vector)[..., None, :, :]
            straight = -x.from_euclidean(weighted_sum(stack @ change @ stack))
            # Unlike a straight line, a geodesic of SPD bends by vector².
            return straight + symmetrize(slope @ vector) if isinstance(x, SPDPoint) else straight

        return product

    return Oracle(cost, gradient, hessian=hessian)


def tyler(manifold: Manifold, samples: Any, weights: Any = None) -> Term:
    """Σ wᵢ·(n·log(sᵢᴴX⁻¹sᵢ) + log det X) on SPD(n), which is smooth and convex.

    Its minimisers are the multiples of a robust estimate of scatter (Tyler 1987, A
    Distribution-Free M-Estimator of Multivariate Scatter). It has none if too many samples lie in
    one subspace, as they do if there are fewer than n.

    Args:
        samples: The centred samples sᵢ, of shape (m, n). None may be zero.
        weights: m numbers that are at least 0. They are 1 by default.
    """
    n, kind = matrix_size("tyler", manifold, flat=False), entry_type(manifold)

    def read_all(items: Sequence[Any], name: str = "") -> np.ndarray:
        stack = finite_stack(items, (n,), kind)
        if not stack.any(axis=1).all():
            raise ValueError(f"{name} is zero, so it has no direction; leave it out")
        return stack

    chunks = dataset.chunks(
        "samples",
        dataset.as_sequence("samples", samples),
        weights,
        entries=n,
        read_all=read_all,
        read_one=lambda name, row: read_all([validation.finite_array(name, row, (n,), kind)], name),
        join=np.concatenate,
    )
    return Term.from_oracle(manifold, add_oracles([_tyler(*chunk) for chunk in chunks]))


def _tyler(samples: np.ndarray, weights: np.ndarray) -> Oracle:
    n = samples.shape[1]

    @dataset.once_per_point
    def whitened(x: SPDPoint) -> tuple[np.ndarray, np.ndarray]:
        """The directions and squared lengths of the samples, where X has determinant 1."""
        rows = samples.conj() @ (adjoint(x.inverse) * expand(np.exp(x.log_det / (2 * n))))
        squares = row_products(rows, rows)
        return rows / np.sqrt(squares)[..., None], squares

    def scatter(x: SPDPoint, factors: np.ndarray) -> np.ndarray:
        directions = whitened(x)[0]
        return n * symmetrize((adjoint(directions) * factors[..., None, :]) @ directions)

    def hessian(x: SPDPoint) -> Operator:
        directions, total = whitened(x)[0], scatter(x, weights)

        def product(vector: np.ndarray) -> np.ndarray:
            along = row_products(directions @ vector, directions)
            return symmetrize(total @ vector) - scatter(x, weights * along)

        return product

    return Oracle(
        lambda x: n * (np.log(whitened(x)[1]) @ weights).sum(),
        lambda x: add_to_diagonal(-scatter(x, weights), weights.sum()),
        hessian=hessian,
    )
