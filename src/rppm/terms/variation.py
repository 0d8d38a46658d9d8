"""Sums over the distances between neighbours in a stack, such as the pixels of an image."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pymanopt.manifolds.manifold import Manifold

from rppm import validation
from rppm.geometry.base import Geodesics, Point, Vector
from rppm.geometry.views import divide
from rppm.term import Oracle, Term, add_oracles
from rppm.terms import stacks
from rppm.terms.graphs import matchings

Profile = Callable[[np.ndarray], np.ndarray]


def total_variation(manifold: Manifold, shape: Any = None, edges: Any = None) -> Term:
    """Σ d(xᵢ, xⱼ) over neighbours i and j. It has kinks, so it belongs in g1.

    The entries are those of a manifold with k > 1, or the numbers in `Euclidean` or `Positive`.
    It is a sum of two parts on a chain and four on a grid. Each holds pairs that share no entry,
    and its prox draws both ends of a pair together along their geodesic (Weinmann, Demaret and
    Storath 2014, Total Variation Regularization for Manifold-Valued Data).

    Args:
        shape: (rows, columns) makes the entries a grid in row-major order. By default they form a
            chain along the first axis, with a warning if the point could be an image.
        edges: Any pairs of indices, of shape (m, 2). A pair that is given twice counts twice.
    """

    def part(pairs: np.ndarray) -> Oracle:
        oracle = _over(pairs, np.abs, np.sign)
        return replace(oracle, prox=partial(_draw_together, pairs), smooth=False)

    return _sum("total_variation", manifold, shape, edges, part)


def huber_variation(manifold: Manifold, cap: float, shape: Any = None, edges: Any = None) -> Term:
    """`total_variation` with d²/(2·cap) in place of d up to `cap`, and d − cap/2 beyond.

    It is smooth and convex. As h it caps total variation, so that no jump costs more than cap/2.
    The profile is that of Huber (1964), Robust Estimation of a Location Parameter.

    Args:
        cap: A positive length.
        shape, edges: As for `total_variation`. To cap that, give both terms the same neighbours.
    """
    cap = validation.number("cap", cap, above=0)

    def profile(d: np.ndarray) -> np.ndarray:
        return np.where(d < cap, d * d / (2 * cap), d - cap / 2)

    part = partial(_over, profile=profile, slope=lambda d: np.minimum(d / cap, 1))
    return _sum("huber_variation", manifold, shape, edges, part)


def _sum(
    name: str, manifold: Any, shape: Any, edges: Any, part: Callable[[np.ndarray], Oracle]
) -> Term:
    """A part for each group of pairs."""
    axes = stacks.axes_of(name, manifold)
    count = stacks.count_for(tuple(shape) if np.ndim(shape) == 1 else (), axes)
    if shape is None and edges is None:
        count = stacks.default_count(name, manifold, "shape={}")
    parts = [part(pairs) for pairs in matchings(count, shape, edges)]
    parts = parts if count == axes[0] else [stacks.on_any_shape(each, count) for each in parts]
    if not parts:
        raise ValueError(f"{name} needs a manifold with k > 1, or a shape with two points or more")
    return Term.from_oracle(manifold, parts[0] if len(parts) == 1 else add_oracles(parts))


def _over(pairs: np.ndarray, profile: Profile, slope: Profile) -> Oracle:
    """Σ profile(d(xᵢ, xⱼ)) over pairs that share no entry."""

    def gradient(x: Point) -> Vector:
        ends, total = x.take(pairs.ravel()), x.zero()
        logs = ends.log(x.take(pairs[:, ::-1].ravel()))
        distances = ends.entry_norms(logs)
        total[pairs.ravel()] = logs * -divide(slope(distances), distances)
        return total

    return Oracle(lambda x: profile(_geodesics(pairs, x)[0]).sum(), gradient, convex=True)


def _geodesics(pairs: np.ndarray, x: Point) -> Geodesics:
    first, second = (x.at(x.value.take(ends, axis=0)) for ends in pairs.T)
    return first.geodesics(second)


def _draw_together(pairs: np.ndarray, z: Point, lam: float) -> Point:
    """Both ends of each pair move by 1/λ along their geodesic, or meet in its middle."""
    distances, value_at = _geodesics(pairs, z)
    share, value = 1 / np.maximum(lam * distances, 2), z.value.copy("K")
    value[pairs[:, 0]], value[pairs[:, 1]] = value_at(share), value_at(1 - share)
    return z.at(value)
