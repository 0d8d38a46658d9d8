"""Whether a point is critical. That depends on the point and the start, and nothing is kept."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from rppm.geometry.base import Operator, Point, Vector
from rppm.geometry.krylov import newton_step
from rppm.result import StepFailure
from rppm.run import rounding
from rppm.run.objective import Iterate, Step, gradient_of
from rppm.run.rounding import CLOSE, MARGIN, NEAR, SLACK
from rppm.term import ZERO

_PROBES = 4  # each sees past one scale of curvature, and costs one evaluation of the gradients


class Residual(NamedTuple):
    """A vector field that vanishes just at the critical points, and its value and rounding at x."""

    field: Callable[[Point], Vector]
    value: Vector
    noise: float
    stationarity: float


def tested_step(x: Iterate, y: Iterate, lam: float) -> Step:
    """Step 3: the step from x to y is the last if it is at most ε and y is critical."""
    length = x.point.dist(y.point)
    is_short = length <= max(min(y.tolerance, CLOSE * y.length_scale), y.point.resolution)
    # So near the origin y may be nothing but rounding, as the mean of centred data is.
    is_dust = y.point.is_flat and y.length_scale <= CLOSE * y.tolerance
    is_dust = is_dust and y.is_cost_noise(y.cost - y.start.cost, measure=False)
    done = (is_short and is_critical(y, y.tolerance)) or (is_dust and is_critical_to_rounding(y))
    return Step(y, length, lam, converged=done)


def is_critical(x: Iterate, tolerance: float) -> bool:
    """Whether a critical point is within 100·ε of x, and near it for the size of the problem."""
    point = x.point
    if (residual := residual_at(x)) is None or x.is_above(x.start):
        return False
    if rounding.is_precision_exhausted(
        point, x.length_scale
    ):  # no probe means anything, but the terms may cancel
        return residual.stationarity <= CLOSE * x.gradient_scale
    if point.norm(residual.value) > max(NEAR * x.mean_slope, residual.noise):
        return False  # however large x has grown, a slope like that of the whole run is not zero
    radius = max(min(SLACK * tolerance, CLOSE * x.explored_scale), MARGIN * point.resolution)
    return vanishes_within(x, residual, radius)


def is_critical_to_rounding(x: Iterate) -> bool:
    """Whether only noise is left of the slope, and that noise is too weak to hide a descent."""
    if (
        rounding.is_precision_exhausted(x.point, x.length_scale)
        or (residual := residual_at(x)) is None
    ):
        return False
    radius = max(CLOSE * x.local_length_scale, MARGIN * x.point.resolution, x.tolerance)
    is_noise = x.point.norm(residual.value) <= SLACK * measured_noise(x, residual)
    return is_noise and vanishes_within(x, residual, radius, probes=1)


def measured_noise(x: Iterate, residual: Residual) -> float:
    def change(near: Point) -> float:
        return x.point.norm(near.transport(x.point, residual.field(near)) - residual.value)

    limit, enough = max(CLOSE * x.length_scale, x.tolerance), x.point.norm(residual.value)
    return 3 * rounding.largest_nearby_change(x.point, change, 3, limit, enough) + residual.noise


def vanishes_within(x: Iterate, residual: Residual, radius: float, probes: int = _PROBES) -> bool:
    """Whether Newton's step for the residual is at most `radius`, or the slope ends before that."""
    point, (field, value, noise, _) = x.point, residual
    if not noise < (slope := point.norm(value)) < math.inf:
        return slope <= noise < math.inf
    # Over so long a base neither noise nor a kink can pass for curvature.
    hessian: Operator = partial(point.derivative, field, value, base=MARGIN * radius)
    if all(term is ZERO or (term.smooth and term.hessian) for term in x.objective.terms):
        hessian = x.hessian()
    enough = max(1 / MARGIN, noise / slope)
    try:
        move = newton_step(point, value, hessian, lambda _: enough, 2 * radius, probes)
        if point.norm(move) <= radius:
            return True
        beyond = point.exp(move * 0.5)  # on the rim of a flat minimum the slope does not turn
        return beyond.norm(field(beyond)) <= CLOSE * slope
    except StepFailure:
        return False


def stationarity(x: Iterate) -> float:
    """‖u + v − w‖ for a subgradient u of g1, plus what rounding may hide of it."""
    return residual.stationarity if (residual := residual_at(x)) else math.inf


def residual_at(x: Iterate) -> Residual | None:
    """The gradient of f, or at a kink of g1 the gradient mapping. None if x has neither."""
    point, (g1, g2, h) = x.point, x.objective.terms

    def direction(y: Point) -> Vector:
        return gradient_of(h, y) - gradient_of(g2, y)

    if x.is_smooth:
        value = x.u - x.direction
        noise = rounding.slope_noise(point, x.length_scale, point.norm(x.u) + x.gradient_scale)
        return Residual(
            lambda y: gradient_of(g1, y) - direction(y), value, noise, point.norm(value)
        )
    if not (x.prox_of and _obeys_its_prox(x)):
        return None
    lam = x.prox_of[1]
    mu = min(lam, x.max_curvature / NEAR or lam)  # a huge λ would leave every point where it is

    def mapping(y: Point, direction: Vector) -> Vector:
        assert g1.prox
        return -mu * y.log(g1.prox(y.exp(direction * (1 / mu)), mu))

    size = point.norm(x.u_from_prox - x.direction) + lam * point.resolution
    try:
        value, noise = mapping(point, x.denoised_direction), MARGIN * mu * point.resolution
    except StepFailure:
        return None
    if point.norm(value) <= noise:  # that step stays here, so it shows a better subgradient
        size = min(size, point.norm(value) + mu * point.resolution)
    return Residual(lambda y: mapping(y, direction(y)), value, noise, size)


def _obeys_its_prox(x: Iterate) -> bool:
    """Whether g1 stays above the tangent that its prox implies, at two probes."""
    assert x.prox_of
    point, u, lam, t = x.point, x.u_from_prox, x.prox_of[1], CLOSE * x.probing_scale
    slack = (lam + point.norm(u) / x.probing_scale) * t * t + MARGIN * lam * point.resolution * t
    for probe in (rounding.neighbour(point, t), rounding.neighbour(point, -t)):
        tangent = x.term_costs["g1"] + point.inner(u, point.log(probe))
        gap = tangent - x.objective.g1.cost(probe) - slack
        if gap > 0 and not x.is_cost_noise(gap / MARGIN):
            return False
    return True
