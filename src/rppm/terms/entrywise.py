"""Penalties and bounds on the entries of an array."""

import contextlib
from typing import Any

import numpy as np
from pymanopt.manifolds import Euclidean, Positive, SkewSymmetric, Symmetric
from pymanopt.manifolds.manifold import Manifold

from rppm import validation
from rppm.geometry import stock_class
from rppm.term import Oracle, Term
from rppm.terms.stacks import positive_shape


def l1(manifold: Manifold, weights: Any = None) -> Term:
    """Σ wᵢ·|xᵢ| over the entries, on a flat manifold: the penalty of the lasso (Tibshirani 1996).

    Its prox is the soft threshold, which moves each entry by wᵢ/λ towards zero and stops there.

    Args:
        weights: Numbers that are at least 0 and broadcast to a point's shape. They are 1 by
            default. `1 - np.eye(n)` leaves the diagonal of a matrix free.
    """
    w = 1.0 if weights is None else _checked_weights(_flat("l1", manifold), weights)
    oracle = Oracle(
        lambda x: (w * np.abs(x.value)).sum(),
        lambda x: w * np.sign(x.value),
        lambda z, lam: z.at(z.value - z.value.clip(-w / lam, w / lam)),
        smooth=False,
        separable=True,
        convex=True,
    )
    return Term.from_oracle(_flat("l1", manifold), oracle)


def l0(manifold: Manifold) -> Term:
    """The number of entries that are not zero, on a flat manifold.

    Its prox is the hard threshold, which keeps an entry z if λ/2·z² > 1 (Blumensath and Davies
    2008, Iterative Thresholding for Sparse Approximations). It is not convex, and every support has
    a critical point, so the answer depends on the start. A large λ stays near the start.
    """
    oracle = Oracle(
        lambda x: float(np.count_nonzero(x.value)),
        prox=lambda z, lam: z.at(np.where(lam / 2 * z.value**2 > 1, z.value, 0.0)),
        smooth=False,
    )
    return Term.from_oracle(_flat("l0", manifold), oracle)


def box(manifold: Manifold, lower: Any = -np.inf, upper: Any = np.inf) -> Term:
    """The indicator of lower ≤ x ≤ upper, entry by entry. Its prox clips the entries.

    The manifold is a flat one or `Positive`. On any other, clipping would be no prox; see
    `eigenvalue_box` for positive definite matrices.

    Source: Parikh and Boyd (2014), Proximal Algorithms.

    Args:
        lower, upper: Numbers, or arrays that broadcast to a point's shape. They may be infinite.
    """
    is_positive = stock_class(manifold) is Positive
    shape = positive_shape(manifold) if is_positive else _flat("box", manifold)._shape
    low, high = _broadcast("lower", lower, shape), _broadcast("upper", upper, shape)
    if stock_class(manifold) is Symmetric:  # mirrored entries have to keep each other's bounds too
        low, high = np.maximum(low, low.mT), np.minimum(high, high.mT)
    elif stock_class(manifold) is SkewSymmetric:
        low, high = np.maximum(low, -high.mT), np.minimum(high, -low.mT)
    has_room = (low <= high) & (low < np.inf) & (high > (0 if is_positive else -np.inf))
    for at in np.argwhere(~has_room).tolist():
        bounds = f"lower = {low[*at]} and upper = {high[*at]}"
        raise ValueError(f"{bounds} cross or leave no value at {at}")
    oracle = Oracle(
        lambda x: 0.0 if ((low <= x.value) & (x.value <= high)).all() else np.inf,
        prox=lambda z, lam: z.at(z.value.clip(low, high)),
        smooth=False,
        separable=True,
        convex=True,
    )
    return Term.from_oracle(manifold, oracle)


def _flat(name: str, manifold: Manifold) -> Manifold:
    if stock_class(manifold) not in (Euclidean, Symmetric, SkewSymmetric):
        raise ValueError(f"{name} needs a flat manifold such as Euclidean, not {manifold!s:.80}")
    return manifold


def _broadcast(name: str, value: Any, shape: tuple[int, ...]) -> np.ndarray:
    with contextlib.suppress(ValueError):  # the next line says what is wrong with the shape
        value = np.broadcast_to(value, shape)
    return validation.real_array(name, value, shape)


def _checked_weights(manifold: Manifold, weights: Any) -> np.ndarray:
    validation.require_finite("weights", array := _broadcast("weights", weights, manifold._shape))
    if array.min() < 0:
        raise ValueError(f"weights must be at least 0, but one is {array.min():g}")
    # Mirrored entries have the same magnitude, so only the mean of their weights matters.
    return array if stock_class(manifold) is Euclidean else (array + array.mT) / 2
