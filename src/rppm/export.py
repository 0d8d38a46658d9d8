"""A smooth cost in the form that pymanopt's optimisers take."""

import copy
import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import pymanopt
from pymanopt.manifolds import Product
from pymanopt.manifolds.manifold import Manifold

from rppm.geometry import locate
from rppm.geometry.base import Point, Vector
from rppm.result import StepFailure


class SmoothProblem(pymanopt.Problem):
    """A cost with its Riemannian gradient, and differences of that gradient for a Hessian.

    It overrides pymanopt's wrappers, which turn a gradient on a Product into a plain list that
    the optimisers cannot negate.
    """

    def __init__(
        self,
        manifold: Manifold,
        cost: Callable[[Point], float],
        gradient: Callable[[Point], Vector],
    ) -> None:
        unused = pymanopt.function.numpy(manifold)(lambda *point: math.nan)
        super().__init__(_completed(manifold), unused)
        self._cost_at, self._gradient_at = cost, gradient
        self._gradient = lru_cache(maxsize=1)(gradient)  # each Hessian product needs it again
        self._is_product = isinstance(manifold, Product)
        self._key: list[bytes] = []
        self._latest: Point | None = None

    def cost(self, point: Any) -> float:
        """Infinite where a line search has left the manifold or the domain."""
        with np.errstate(all="ignore"):
            try:
                cost = float(self._cost_at(self._locate(point).checked()))
            except StepFailure:
                return math.inf
        return math.inf if math.isnan(cost) else cost

    def riemannian_gradient(self, point: Any) -> Any:
        x = self._locate(point)
        return self.manifold.zero_vector(point) + x.to_riemannian(self._gradient(x))

    def riemannian_hessian(self, point: Any, tangent: Any) -> Any:
        x = self._locate(point)
        product = x.derivative(self._gradient_at, self._gradient(x), x.from_riemannian(tangent))
        return self.manifold.zero_vector(point) + x.to_riemannian(product)

    def _locate(self, point: Any) -> Point:
        """Calls at one point share its factorisations."""
        key = [np.asarray(part).tobytes() for part in (point if self._is_product else [point])]
        if self._latest is None:
            self._latest = locate(self.manifold, point, "the point")
        elif key != self._key:
            self._latest = self._latest.at(self._latest.conform("the point", point))
        self._key = key
        return self._latest


def _completed(manifold: Manifold) -> Manifold:
    """A copy with the methods that the optimisers call, where the manifold lacks them.

    ConjugateGradient needs `transport`, for instance, and pymanopt's PoincareBall has none.
    """
    if isinstance(manifold, Product):
        return Product([_completed(factor) for factor in manifold.manifolds])

    def transport(start: Any, end: Any, tangent: Any) -> Any:
        x = locate(manifold, start)
        y = x.at(end)
        return y.to_riemannian(x.transport(y, x.from_riemannian(tangent)))

    def retraction(start: Any, tangent: Any) -> Any:
        return manifold.exp(start, tangent) if np.any(tangent) else start

    def to_tangent_space(start: Any, vector: Any) -> Any:
        return manifold.projection(start, vector)

    completed = copy.copy(manifold)
    for method in (transport, retraction, to_tangent_space):
        if getattr(type(manifold), method.__name__) is getattr(Manifold, method.__name__):
            vars(completed).setdefault(method.__name__, method)
    return completed
