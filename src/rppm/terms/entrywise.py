"""Sparsity penalties in flat space."""

import contextlib
from typing import Any

import numpy as np
from pymanopt.manifolds import Euclidean, SkewSymmetric, Symmetric
from pymanopt.manifolds.manifold import Manifold

from rppm import validation
from rppm.geometry import stock_class
from rppm.term import Oracle, Term


def l1(manifold: Manifold, weights: Any = None) -> Term:
    """Σ wᵢ·|xᵢ| over the entries. The weights are 1 by default, or broadcast to a point's shape."""
    w = 1.0 if weights is None else _checked_weights(_flat("l1", manifold), weights)
    oracle = Oracle(
        lambda x: (w * np.abs(x.value)).sum(),
        lambda x: w * np.sign(x.value),
        lambda z, lam: z.at(z.value - z.value.clip(-w / lam, w / lam)),
        smooth=False,
        convex=True,
    )
    return Term.from_oracle(_flat("l1", manifold), oracle)


def l0(manifold: Manifold) -> Term:
    """The number of entries that are not zero."""
    oracle = Oracle(
        lambda x: float(np.count_nonzero(x.value)),
        prox=lambda z, lam: z.at(np.where(lam / 2 * z.value**2 > 1, z.value, 0.0)),
        smooth=False,
    )
    return Term.from_oracle(_flat("l0", manifold), oracle)


def _flat(name: str, manifold: Manifold) -> Manifold:
    if stock_class(manifold) not in (Euclidean, Symmetric, SkewSymmetric):
        raise ValueError(f"{name} needs a flat manifold such as Euclidean, not {manifold!s:.80}")
    return manifold


def _checked_weights(manifold: Manifold, weights: Any) -> np.ndarray:
    with contextlib.suppress(ValueError):  # the next line says what is wrong with the shape
        weights = np.broadcast_to(weights, manifold._shape)
    array = validation.finite_array("weights", weights, manifold._shape)
    if array.min() < 0:
        raise ValueError(f"weights must be at least 0, but one is {array.min():g}")
    # Mirrored entries have the same magnitude, so only the mean of their weights matters.
    return array if stock_class(manifold) is Euclidean else (array + array.mT) / 2
