"""The slope that is left at an iterate: the gradient of f, or its stand-in at a kink of g1."""

import math
from collections.abc import Callable
from typing import NamedTuple
from weakref import WeakKeyDictionary

from rppm.geometry.base import EPS, Point, Vector
from rppm.result import StepFailure
from rppm.run import rounding
from rppm.run.iterate import Iterate
from rppm.run.objective import Objective, gradient_of
from rppm.run.rounding import CLOSE, HALF_THE_DIGITS, MARGIN, NEAR, SINGLE_PRECISION

_SAMPLES = 3  # three samples may underestimate the noise threefold, so we also multiply by it


class Residual(NamedTuple):
    """A vector field that vanishes just at the critical points of f.

    Attributes:
        value: The field at the iterate.
        noise: An estimate of the norm that rounding alone would give that value.
        stationarity: As in `Result`.
    """

    field: Callable[[Point], Vector]
    value: Vector
    noise: float
    stationarity: float


# An iterate never changes, so its residual is computed once, and is forgotten with it.
_RESIDUALS: WeakKeyDictionary[Iterate, Residual | None] = WeakKeyDictionary()


def residual_at(x: Iterate) -> Residual | None:
    """None if x has no gradient of g1 and does not come from a prox."""
    if x not in _RESIDUALS:
        find = _gradient if x.is_smooth else _imbalance if x.balance else _gradient_mapping
        _RESIDUALS[x] = find(x)
    return _RESIDUALS[x]


def _gradient(x: Iterate) -> Residual:
    point, objective, g1, value = x.point, x.objective, x.objective.g1, x.u - x.direction
    noise = rounding.slope_noise(point, x.length_scale, point.norm(x.u) + x.gradient_scale)
    slope = point.norm(value)
    return Residual(lambda y: gradient_of(g1, y) - _direction(objective, y), value, noise, slope)


def _imbalance(x: Iterate) -> Residual:
    """The sum of the subgradients that the splitting found, with the smooth terms' gradients."""
    assert x.balance
    point, objective, rho = x.point, x.objective, x.balance.rho
    fixed, smooth = sum(x.balance.subgradients), objective.g1.smooth_parts

    def field(y: Point) -> Vector:
        gradients = (gradient_of(part, y) for part in smooth)
        return sum(gradients, point.transport(y, fixed) - _direction(objective, y))

    value = x.u_from_prox - x.direction
    # The origin has no rounding, but the rounds that close in on it never quite arrive.
    resolution = point.resolution or EPS * x.scales.local
    # With a huge ρ the subgradients are all rounding, which must not excuse any imbalance.
    excusable = max(x.max_curvature / NEAR * resolution, HALF_THE_DIGITS * x.slope_scale)
    # Where f is level, rounding is all there is. A user's part could hide a slope behind its edge.
    if objective.g1.built_in and not x.max_curvature:
        excusable = math.inf
    # Rounding x moves the smooth terms' gradients by their curvature, and the subgradients by ρ.
    noise = MARGIN * (x.max_curvature * resolution + min(rho * resolution, excusable))
    return Residual(field, value, noise, point.norm(value) + rho * point.resolution)


def _gradient_mapping(x: Iterate) -> Residual | None:
    """y ↦ −μ·log_y of one more proximal step from y, where μ is λ with a cap."""
    if not x.prox_of:
        return None
    point, objective, prox, (_, lam) = x.point, x.objective, x.objective.g1.prox, x.prox_of
    # With a huge λ no step would move, and every point would look critical.
    mu = min(lam, x.max_curvature / NEAR or lam)

    def mapping(y: Point, direction: Vector) -> Vector:
        assert prox
        return -mu * y.log(prox(y.exp(direction * (1 / mu)), mu))

    try:
        value, noise = mapping(point, x.denoised_direction), MARGIN * mu * point.resolution
    except StepFailure:
        return None
    stationarity = point.norm(x.u_from_prox - x.direction) + lam * point.resolution
    if point.norm(value) <= noise:  # that step stays here, so it shows a better subgradient
        stationarity = min(stationarity, point.norm(value) + mu * point.resolution)
    return Residual(lambda y: mapping(y, _direction(objective, y)), value, noise, stationarity)


def _direction(objective: Objective, y: Point) -> Vector:
    """w − v at y."""
    return gradient_of(objective.h, y) - gradient_of(objective.g2, y)


def measured_noise(x: Iterate, residual: Residual) -> float:
    """The rounding in the residual, by trial. The estimate misses what is lost inside a term."""
    point, slope = x.point, x.point.norm(residual.value)

    def change(near: Point) -> Vector:
        return near.transport(point, residual.field(near)) - residual.value

    def bend(length: float) -> float:
        ahead, behind = (change(rounding.neighbour(point, t)) for t in (length, -length))
        return point.norm(ahead + behind)

    limit = max(CLOSE * x.length_scale, x.scales.tolerance)
    noise = rounding.nearby_change(point, lambda y: point.norm(change(y)), _SAMPLES, limit, slope)
    if _SAMPLES * noise < slope:
        # A term in single precision is flat so close by, and jumps a little further out. Over 16
        # times the length, a smooth field would bend 256 times as much, and jumps do not.
        length = MARGIN * SINGLE_PRECISION * x.scales.local
        if noise < (jumps := bend(length)) < math.inf and bend(MARGIN * length) < 4 * jumps:
            noise = jumps
    return _SAMPLES * noise + residual.noise


def stationarity(x: Iterate) -> float:
    """‖u + v − w‖ for a subgradient u of g1, plus what rounding may hide of it."""
    residual, point = residual_at(x), x.point
    if residual and not isinstance(units := x.objective.units, float):  # back in the user's units
        return point.norm(point.unpack(point.pack(residual.value) / units))
    return residual.stationarity if residual else math.inf
