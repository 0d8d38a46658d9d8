"""How large rounding is at a point. Nothing here knows of a run.

Every constant is a pure number, so no decision depends on the unit of the cost or of the data. If f
and λ are multiplied by a power of two from 2⁻⁸⁰ to 2⁸⁰, the iterates are the same to the last bit.
There are five caveats.

- In flat space ε is a length, so it has to change with the data.
- The defaults of λ have a unit. On a tiny cost lambda0=1e-4 is huge, and the doubling rule stalls.
- If an added constant hides the changes of f, the gradients decide Step 4 and may choose another λ.
- If f has no minimiser and its slope dies out, a run may converge where that slope underflows.
- In a product of flat and curved factors, the flat unit weighs one against the other. Standardise
  such data, since a run may stall far from a unit of 1.
"""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from rppm.geometry.base import EPS, Point
from rppm.result import StepFailure
from rppm.term import ZERO, Oracle
from rppm.visits import diagnostic

MARGIN = 16
"""An effect counts once it is this many times an estimate of rounding, which is rough."""
NEAR = 1e-2
"""Within this share of a point's length scale, a smooth f is as good as quadratic."""
CLOSE = 1e-4
"""A converged point is within this share of its scale from a critical one, however loose ε is."""
HALF_THE_DIGITS = CLOSE**2
"""1e-8. Near a smooth minimum f changes by the square of a distance, so costs resolve no less."""
JITTER = CLOSE**3
"""1e-12. A cost that falls by this share may only be hovering between the proxes of a sum."""
DISTANCE_PER_EPSILON = 100
"""Steps of ε that shrink by 1% each add up to 100·ε, so that is how far off a run may stop."""
NEGLIGIBLE = 1e-2
"""A slope or a noise below this share of another does not count beside it."""
VAST = 2.0**192
"""No ratio in a bounded problem is this large, and yet its square is in floating-point range."""
CONTRACTION = 0.9
"""What shrinks by this factor in each step is converging, and fast enough."""
MAX_ACCURACY_LOSS = 5.0
"""z may be about e⁵ times less accurate than x before its rounding spoils the step."""
SINGLE_PRECISION = 2.0**-23
"""A term in float32 does not change at all over a few roundings of x, so probes miss its noise."""
_COST_SAMPLES = 10  # a rounded cost takes few values nearby, so a few samples could all agree


def precision(point: Point, scale: float) -> float:
    """The relative error of the point, and so of what is computed from it."""
    return max(point.resolution / scale, EPS) if scale else EPS


def is_precision_exhausted(point: Point, scale: float) -> bool:
    """Whether floating point is too coarse here to tell a critical point from any other."""
    return MARGIN * point.resolution > NEAR * scale


def has_changed_magnitude(point: Point, start: Point, factor: float = VAST) -> bool:
    """Whether the entries have grown or shrunk by this factor."""
    return point.log_scale - start.log_scale > math.log(factor)


def is_within_rounding(point: Point, length: float) -> bool:
    """Whether a step of this length could be rounding alone."""
    return length <= MARGIN * point.resolution


def slope_noise(point: Point, scale: float, slopes: float) -> float:
    """The rounding in a sum of gradients whose norms add up to `slopes`."""
    return min(MARGIN * precision(point, scale), CLOSE) * slopes


def cost_noise(point: Point, costs: float, slopes: float) -> float:
    """The rounding in a sum of terms, from the totals of their magnitudes and of their slopes."""
    return MARGIN * (EPS * costs + point.resolution * slopes)


def neighbour(point: Point, length: float, seed: int = 0) -> Point:
    """A point at this distance in a seeded direction, or the point itself if none is in range."""
    heading = point.random_vector(np.random.default_rng(seed))
    try:
        return point.exp(heading * (length / (point.norm(heading) or 1.0))).checked()
    except StepFailure:
        return point


def nearby_change(
    point: Point, change: Callable[[Point], float], samples: int, limit: float, enough: float
) -> float:
    """The largest change of something a few roundings away, which shows cancellation inside it.

    What is rounded coarsely does not change at all so close by. The distance then grows, up to
    `limit`. Sampling ends early once it has seen `enough`.
    """
    length, largest, seeds = MARGIN * point.resolution or EPS * limit, 0.0, itertools.count(1)
    while samples and largest < enough:
        if math.isfinite(seen := change(neighbour(point, length, next(seeds)))):
            largest = max(largest, seen)
        if largest == 0 and MARGIN * length < limit:
            length *= MARGIN
        else:
            samples -= 1
    return largest


@diagnostic
def measured_cost_noise(point: Point, terms: Sequence[Oracle], enough: float = math.inf) -> float:
    """The rounding in a sum of terms, by trial. It leaves out the point, where one may jump."""
    first, limit = neighbour(point, MARGIN * point.resolution), CLOSE * point.length_scale
    goal = enough / MARGIN

    def noise(term: Oracle) -> float:
        if term is ZERO or not math.isfinite(cost := term.cost(first)):
            return 0.0
        return nearby_change(point, lambda y: abs(term.cost(y) - cost), _COST_SAMPLES, limit, goal)

    return MARGIN * sum(map(noise, terms))
