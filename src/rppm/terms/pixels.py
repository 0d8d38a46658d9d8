"""The misfit of an image or a stack to its data, with a weight for each pixel."""

from typing import Any

import numpy as np
from pymanopt.manifolds.manifold import Manifold

from rppm.geometry import locate
from rppm.geometry.base import Point, Vector
from rppm.geometry.views import divide
from rppm.term import Oracle, Term
from rppm.terms import stacks
from rppm.terms.dataset import checked_weights


def pointwise_distance(manifold: Manifold, center: Any, weights: Any = None) -> Term:
    """Σ wᵢ·d(xᵢ, centerᵢ), the misfit that removes outliers. It has kinks, so it belongs in g1.

    A wild pixel pulls no harder than any other, so total variation can overrule it completely
    (Weinmann, Demaret and Storath 2014, Total Variation Regularization for Manifold-Valued Data).
    `distance`, in contrast, is the root of the sum of the squares.

    Args:
        center: The data, shaped like a point.
        weights: As for `squared_distance`. By default each entry along the first axis has 1.
    """
    if weights is None:
        count = stacks.default_count("pointwise_distance", manifold, "weights=np.ones({})")
        weights = np.ones(count)
    return misfit("pointwise_distance", manifold, center, weights, power=1)


def misfit(name: str, manifold: Manifold, center: Any, weights: Any, power: int) -> Term:
    """Σ wᵢ·d(xᵢ, centerᵢ)^power, for a power of 1 or 2."""
    axes, given = stacks.axes_of(name, manifold), np.shape(np.array(weights, object))
    count = stacks.count_for(given, axes)
    weights = checked_weights(weights, given if np.prod(given) == count else axes[:2]).ravel()
    data = np.array(center)
    if data.shape[: len(axes)] == axes:  # else `locate` says what is wrong
        # A measured pixel stands in for the missing ones, so that nothing ever looks at them.
        measured = np.where(weights, range(count), weights.argmax())
        data = data.reshape(count, -1)[measured].reshape(data.shape)
    origin = stacks.stacked(locate(manifold, data, "center"), count)
    w = weights.reshape(-1, *[1] * (origin.value.ndim - 1))

    def gradient(x: Point) -> Vector:
        logs = x.log(origin)
        return logs * -(2 * w if power == 2 else divide(w, x.entry_norms(logs)))

    def prox(z: Point, lam: float) -> Point:
        distances, value_at = origin.geodesics(z)
        kept = lam / (lam + 2 * w) if power == 2 else divide(distances - w / lam, distances).clip(0)
        return z.at(np.where(kept > 0, value_at(kept), origin.value))

    def cost(x: Point) -> float:
        return (w * origin.geodesics(x)[0] ** power).sum()

    oracle = Oracle(cost, gradient, prox, smooth=power == 2, convex=True)
    return Term.from_oracle(manifold, stacks.on_any_shape(oracle, count))
