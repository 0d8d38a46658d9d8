"""The one probe beyond the last point of a run, and so the only evidence for UNBOUNDED.

It follows a few geodesics, and goes four times as far with each point. Along one of them f must
never turn back, and one of these must hold:

- f reaches −∞.
- The falls do not die out over 2¹⁹² times the run's own way. A run that has lost its digits cannot
  aim along a valley so far. For it, `_flattens_into_rounding` or `_is_long_and_deep` is enough.
- Floating point ends, after f has fallen by 2¹⁹² times its terms at x0, or x has passed 1e115.
- Floating point ends on a curved manifold, and the run itself has gone far or lost its digits.
  There log det X falls by only a few hundred before X overflows, and by 30 before X is singular.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from rppm.geometry.base import EPS, Point, Vector
from rppm.geometry.krylov import newton_step
from rppm.result import Status, StepFailure
from rppm.run import rounding
from rppm.run.domain import into_domain
from rppm.run.iterate import Iterate
from rppm.run.residual import Residual, residual_at
from rppm.run.rounding import CLOSE, HALF_THE_DIGITS, JITTER, MARGIN, NEAR, NEGLIGIBLE, VAST

_COARSE = 1e-10  # a relative rounding from which a term that inverts a matrix may be all noise
_BISECTIONS = 5  # towards the end of floating point, so that no minimum before it is passed over


def has_fallen_vastly(x: Iterate) -> bool:
    """Whether f has fallen by 2¹⁹² times the size of its terms at the start."""
    size = (start := x.start).cost_scale + start.gradient_scale * start.length_scale
    return start.cost - x.cost > VAST * size > 0


def falls_beyond(x: Iterate, failure: Status | None) -> bool:
    """Whether f goes on falling beyond x, where the run has this failure, if any."""
    # With a singular Hessian a run may leap to where f is all noise, so we start further back.
    while _is_drowned(x, NEGLIGIBLE * (x.start.cost - x.cost)):
        x = _visit(x.start, NEAR * x.start.point.log(x.point)) or x.start
    is_far = rounding.has_changed_magnitude(x.point, x.start.point, 1 / EPS)
    is_far |= failure is Status.OVERFLOW
    for name, heading in _headings(x, has_failed=failure is not None):
        is_usable = 0 < (size := x.point.norm(heading)) < math.inf
        with suppress(StepFailure):  # a gradient is not finite on this way, which shows nothing
            if is_usable and _falls_along(x, heading * (1 / size), is_far, name):
                return True
    return False


def _headings(x: Iterate, has_failed: bool) -> Iterator[tuple[str, Vector]]:
    yield "own way", -(point := x.point).log(x.start.point)
    # Let only the large entries grow, or only the tiny ones shrink, since the rest has settled.
    is_large, row = x.sizes >= HALF_THE_DIGITS * x.sizes.max(), point.pack(x.array())
    parts = [row * is_large, -row * ~is_large]
    if _is_flat_matrix(x):  # its large part may be oblique to the entries
        left, values, right = np.linalg.svd(x.array(), full_matrices=False)
        values[values < CLOSE * values.max()] = 0
        parts.append(point.pack((left * values[..., None, :]) @ right))
    for part in parts:
        yield "entries", point.from_riemannian(point.unpack(part / x.objective.units))
    yield "downhill", _downhill(x)
    if has_failed and point.is_flat and _has_lost_digits(x) and (slope := residual_at(x)):
        yield "valley", _along_the_valley(x, slope)  # this is too dear for every doubt on the way


def _along_the_valley(x: Iterate, slope: Residual) -> Vector:
    """The run's way, bent by Newton's steps so that it climbs no wall of a narrow valley."""
    point, heading = x.point, (way := -x.point.log(x.start.point))

    def across(y: Point) -> Vector:
        change = slope.field(y) - slope.value
        return change - point.inner(change, way) / point.inner(way, way) * way

    hessian = partial(point.derivative, across, point.zero(), base=point.resolution / CLOSE)
    for share in (10.0**power for power in range(-8, 2)):  # each aim keeps the next one inside
        if 0 < point.norm(wall := across(point.exp(share * heading))) < math.inf:
            move = newton_step(point, wall, hessian, lambda _: CLOSE, x.length_scale, 30)
            heading = heading + move * (1 / share)
    return heading


def _falls_along(x: Iterate, unit: Vector, is_far: bool, name: str) -> bool:
    way = max(x.scales.displacement, x.scales.probing)
    # If no point beyond x is in range, only a point before x can show that f has turned back.
    behind = _visit(x, unit * (-x.scales.displacement / 4)) or x
    if _rises(behind, x, way / 4, x.mean_slope):
        return False
    seen, reached, limit, bisections, is_coarse = [x], 0.0, math.inf, 0, _has_lost_digits(x)
    length = shortest = max(CLOSE * x.scales.probing, MARGIN * x.point.resolution)
    while reached < VAST * way and bisections <= _BISECTIONS:
        y, last, stride = _visit(x, unit * length), seen[-1], length - reached
        if y and y.cost == -math.inf:
            return True
        # Data that is singular but for its rounding makes f turn back in the last few digits.
        if not y or (NEAR * length > shortest and y.point.resolution > CLOSE * y.length_scale):
            limit = length
        elif y.point.dist(last.point) + y.point.resolution < NEAR * stride:
            return False  # a constraint holds the point back
        elif _rises(last, y, stride, x.mean_slope):
            return False
        else:
            seen, reached = [*seen, y], length
            if is_coarse and NEAR * reached > way:
                # Nearly parallel columns give a bounded fit a valley that is long and deep too.
                is_long = name != "valley" and _is_long_and_deep(seen, reached / way)
                if is_long or _flattens_into_rounding(seen):
                    break
        length, bisections = min(4 * length, (reached + limit) / 2), bisections + (limit < math.inf)
    if limit < math.inf:
        is_at_edge = x.length_scale > VAST**2 if x.point.is_flat else is_coarse or is_far
        # f may be level along a line of minimisers. Along the run's own way it is known to fall.
        is_shown = name == "own way" or _rises(seen[-1], behind, way / 4 + reached, x.mean_slope)
        return (is_at_edge and is_shown and x is not x.start) or has_fallen_vastly(seen[-1])
    return _fall(*seen[-2:]) > _fall(*seen[: len(seen) // 2 + 2][-2:]) / 2 > 0


def _flattens_into_rounding(seen: list[Iterate]) -> bool:
    """Whether f fell like a root or a logarithm, until rounding began to show.

    A line falls 4 times as much in each stride as in the last, a square root twice as much, and a
    logarithm equally. A parabola passes through those rates in two strides, and then turns back.
    """
    y, falls = seen[-1], -np.diff([y.cost for y in seen])
    is_blurred = _blur(y) > NEGLIGIBLE * _fall(*seen[-2:])
    is_singular = _is_flat_matrix(y) and np.linalg.cond(y.array()).max() > 1e12
    is_flatter = (falls[:-1] / 2 < falls[1:]) & (falls[1:] < 3.8 * falls[:-1])
    return (is_blurred or is_singular) and is_flatter.sum() > 3


def _is_long_and_deep(seen: list[Iterate], ways: float) -> bool:
    """Whether f fell for 1e8 `ways` or into rounding, and further than a sum of squares can."""
    x, y, fall = seen[0], seen[-1], _fall(*seen[-2:])
    size, first = x.start.cost_scale, x.start.cost
    # If a huge constant in f has hidden the run's own fall, the depth says nothing.
    is_deep = first - y.cost > 2 * size or first - x.cost <= JITTER * size
    return is_deep and (HALF_THE_DIGITS * ways > 1 or _blur(y) > fall or _is_drowned(y, fall))


def _blur(y: Iterate) -> float:
    return rounding.cost_noise(y.point, 0.0, y.gradient_scale)


def _is_flat_matrix(x: Iterate) -> bool:
    return x.point.is_flat and getattr(x.array(), "ndim", 0) > 1


def _visit(x: Iterate, move: Vector) -> Iterate | None:
    """The end of a move, brought into the domain of g1. It is None if f has no value there."""
    with suppress(StepFailure):
        point = into_domain(x.objective.g1.prox_parts, x.point.exp(move), 1.0)
        if (y := Iterate(x.objective, point, previous=x)).cost < math.inf:
            return y
    return None


def _downhill(x: Iterate) -> Vector:
    return x.direction - x.u if x.objective.g1.gradient else x.direction


def _fall(x: Iterate, y: Iterate) -> float:
    """f(x) − f(y). If a constant hides all but its last digits, the slope at y gives it."""
    if abs(fall := x.cost - y.cost) > MARGIN * EPS * y.cost_scale:
        return fall
    return -y.point.inner(_downhill(y), y.point.log(x.point))


def _is_drowned(y: Iterate, fall: float) -> bool:
    """Whether noise hides this fall, after f has fallen 1e8 times as far as the start suggests."""
    if not (y.point.is_flat and y.gradient_scale < math.inf and y.is_cost_noise(fall)):
        return False
    slope = (start := y.start).point.norm(_downhill(start))
    expected = start.cost_scale + slope * slope / (start.max_curvature or math.inf)
    return HALF_THE_DIGITS * (start.cost - y.cost) > expected


def _rises(x: Iterate, y: Iterate, length: float, mean_slope: float) -> bool:
    """Whether f rises from x to y: by more than rounding, or steeply for the run's mean slope."""
    if (rise := y.cost - x.cost) <= NEGLIGIBLE * mean_slope * length:
        return y.is_above(x)
    blur = y.point.resolution * y.gradient_scale  # what the rounding of y alone can add
    return not (rise <= blur < math.inf or _is_drowned(y, rise))


def _has_lost_digits(x: Iterate) -> bool:
    """Whether rounding has grown enough on the way to be what ended the run, and not a kink."""
    resolution = x.point.resolution
    # In flat space x itself may be huge, so the length over which the slope changes counts too.
    length = min(x.length_scale, x.mean_slope / (x.max_curvature or math.inf) or math.inf)
    return resolution > MARGIN * x.start.point.resolution and resolution > _COARSE * length
