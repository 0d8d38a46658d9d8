"""Sums over the distances between neighbours in a stack, such as the pixels of an image."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pymanopt.manifolds import Euclidean
from pymanopt.manifolds.manifold import Manifold

from rppm import validation
from rppm.geometry.base import Geodesics, Point, Vector
from rppm.geometry.views import divide
from rppm.term import Oracle, Term, add_oracles
from rppm.terms.graphs import matchings

Profile = Callable[[np.ndarray], np.ndarray]


def total_variation(manifold: Manifold, shape: Any = None, edges: Any = None) -> Term:
    """Σ d(xᵢ, xⱼ) over neighbours i and j, on a manifold with k > 1. By default they form a chain.

    Args:
        shape: (rows, columns) makes them a grid in row-major order.
        edges: Any pairs of indices. A pair that is given twice counts twice.
    """

    def part(pairs: np.ndarray) -> Oracle:
        oracle = _over(pairs, np.abs, np.sign)
        return replace(oracle, prox=partial(_draw_together, pairs), smooth=False)

    return _sum("total_variation", manifold, shape, edges, part)


def huber_variation(manifold: Manifold, cap: float, shape: Any = None, edges: Any = None) -> Term:
    """`total_variation` with d²/(2·cap) in place of d up to `cap`, and d − cap/2 beyond.

    It is smooth and convex. As h it caps total variation, so that no jump costs more than cap/2.
    """
    cap = validation.number("cap", cap, above=0)

    def profile(d: np.ndarray) -> np.ndarray:
        return np.where(d < cap, d * d / (2 * cap), d - cap / 2)

    part = partial(_over, profile=profile, slope=lambda d: np.minimum(d / cap, 1))
    return _sum("huber_variation", manifold, shape, edges, part)


def _sum(
    name: str, manifold: Any, shape: Any, edges: Any, part: Callable[[np.ndarray], Oracle]
) -> Term:
    """A part for each group of pairs. In a vector space, a grid may also be the leading axes."""
    sides = tuple(shape) if isinstance(manifold, Euclidean) and np.ndim(shape) == 1 else ()
    if sides[1:] and manifold._shape[: len(sides)] == sides:
        count = math.prod(sides)
        parts = [_as_stack(part(pairs), count) for pairs in matchings(count, shape, edges)]
    else:
        parts = [part(pairs) for pairs in matchings(_count(name, manifold), shape, edges)]
    return Term.from_oracle(manifold, parts[0] if len(parts) == 1 else add_oracles(parts))


def _as_stack(oracle: Oracle, count: int) -> Oracle:
    """The oracle of a stack with `count` entries, for arrays of any other shape."""
    cost, gradient, prox = oracle.cost, oracle.gradient, oracle.prox

    def stack(x: Point) -> Point:
        return x.at(x.value.reshape(count, -1))

    return replace(
        oracle,
        cost=lambda x: cost(stack(x)),
        gradient=gradient and (lambda x: gradient(stack(x)).reshape(x.value.shape)),
        prox=prox and (lambda z, lam: z.at(prox(stack(z), lam).value.reshape(z.value.shape))),
    )


def _count(name: str, manifold: Any) -> int:
    """k, or in a vector space the length of the first axis."""
    if isinstance(manifold, Euclidean):
        count = manifold._shape[0]
    else:
        sizes: Any = getattr(manifold, "_shape", ())  # only Symmetric and its kin keep k there
        count = getattr(manifold, "_k", sizes[0] if len(sizes) == 3 else 1)
    if count < 2:
        raise ValueError(f"{name} needs a manifold with k > 1, not {manifold!s:.80}")
    return count


def _over(pairs: np.ndarray, profile: Profile, slope: Profile) -> Oracle:
    """Σ profile(d(xᵢ, xⱼ)) over pairs that share no entry."""

    def cost(x: Point) -> float:
        return profile(_geodesics(pairs, x)[0]).sum()

    def gradient(x: Point) -> Vector:
        ends, total = x.take(pairs.ravel()), x.zero()
        logs = ends.log(x.take(pairs[:, ::-1].ravel()))
        distances = ends.entry_norms(logs)
        total[pairs.ravel()] = logs * -divide(slope(distances), distances)
        return total

    return Oracle(cost, gradient, convex=True)


def _geodesics(pairs: np.ndarray, x: Point) -> Geodesics:
    first, second = (x.at(x.value.take(ends, axis=0)) for ends in pairs.T)
    return first.geodesics(second)


def _draw_together(pairs: np.ndarray, z: Point, lam: float) -> Point:
    """Both ends of each pair move by 1/λ along their geodesic, or meet in its middle."""
    distances, value_at = _geodesics(pairs, z)
    share, value = 1 / np.maximum(lam * distances, 2), z.value.copy("K")
    value[pairs[:, 0]], value[pairs[:, 1]] = value_at(share), value_at(1 - share)
    return z.at(value)
