"""Moving a point into the domain of g1, by the proxes of its parts."""

import math
from collections.abc import Sequence

from rppm.geometry.base import Point
from rppm.run.rounding import CLOSE, MARGIN
from rppm.term import Oracle

_OVERSHOOT = 0.9  # projections alone reach a corner of two sets only in the limit


def into_domain(parts: Sequence[Oracle], point: Point, lam: float, cycles: int = 100) -> Point:
    """A nearby point at which no part is infinite, or else the last one tried."""
    parts = [part for part in parts if not (part.built_in and part.gradient)]  # those are finite
    for cycle in range(cycles):
        origin, path = point, 0.0
        for part in parts:
            if part.prox and part.cost(point) == math.inf:
                end = part.prox(point, lam)
                path += (length := point.dist(end))
                if part.cost(end) == math.inf:
                    end = beyond(end, point)
                elif (
                    cycle
                    and part.cost(deeper := beyond(end, point, _OVERSHOOT * length)) < math.inf
                ):
                    end = deeper
                point = end
        # Either no part had to move the point, or they pass it round between sets that are apart.
        if path == 0 or origin.dist(point) <= CLOSE**2 * path:
            break
    return point


def beyond(y: Point, z: Point, length: float = 0.0) -> Point:
    """y, the projection of z, moved further into its set: by `length`, and at least by rounding."""
    outward, length = y.log(z), max(length, MARGIN / 2 * y.resolution)
    return y.exp(outward * (-length / (y.norm(outward) or 1.0)))
