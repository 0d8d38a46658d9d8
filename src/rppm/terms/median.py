"""The prox of a sum of distances.

Its objective is convex, and smooth except at the data points. So Newton's method solves it, if it
also tries the data point that it is about to run into, and stops there if that is optimal.
"""

from collections.abc import Callable
from typing import NamedTuple

from rppm.geometry.base import EPS, Point, Vector
from rppm.geometry.krylov import newton_step
from rppm.result import Status, StepFailure
from rppm.term import Oracle

_MAX_STEPS = 300  # in noise, the search could otherwise go on for ever
_ROUNDING = 16  # a sum errs by at most about so many roundings of its largest part


class Kink(NamedTuple):
    """The data point nearest to some x. `weight_here` is that of all which coincide with x."""

    point: Point
    distance: float
    farthest: float
    weight_here: float
    total_weight: float


def median_prox(total: Oracle, nearest: Callable[[Point], Kink], z: Point, lam: float) -> Point:
    """The minimiser of total + λ/2·d²(·, z)."""

    def sample(point: Point) -> _Sample:
        return _Sample(total, nearest(point), point, z, lam)

    y = sample(z.checked())
    radius = y.kink.farthest
    for _ in range(_MAX_STEPS):
        if y.slope <= y.slope_noise:
            break
        step = y.step(radius)
        length = y.point.norm(step)
        if length <= y.point.resolution:
            break
        # Newton's steps would close in on a kink only slowly, so we try the kink itself.
        if not y.kink.weight_here and length > y.kink.distance / 2:
            on_kink = sample(y.kink.point)
            if on_kink.cost < y.cost - y.cost_noise or on_kink.slope <= on_kink.slope_noise:
                y = on_kink
                continue
        try:
            trial = sample(y.point.exp(step).checked())
        except StepFailure:  # the radius may reach beyond floating point, if there is an outlier
            trial = y
        if trial.improves_on(y):
            y, radius = trial, max(radius, 2 * length)
        else:
            radius = length / 4
    else:
        raise StepFailure(Status.SUBPROBLEM_FAILED)
    return y.kink.point if y.kink.weight_here else y.point


class _Sample:
    """The objective of the prox at one point, with its shortest subgradient."""

    def __init__(self, total: Oracle, kink: Kink, point: Point, z: Point, lam: float) -> None:
        assert total.gradient
        self.total, self.kink, self.point, self.lam = total, kink, point, lam
        log, self.distance_hessian = point.log_and_hessian(z)
        self.cost = total.cost(point) + lam / 2 * point.inner(log, log)
        smooth_part = total.gradient(point) - lam * log
        size = point.norm(smooth_part)
        self.slope = size - kink.weight_here  # at most 0 on a data point that is the answer
        self.gradient = smooth_part * (self.slope / size if size else 0.0)
        steepness = kink.total_weight + lam * point.norm(log)
        self.slope_noise = _ROUNDING * EPS * steepness
        self.cost_noise = _ROUNDING * (EPS * self.cost + point.resolution * steepness)

    def step(self, radius: float) -> Vector:
        of_sum = self.total.hessian_at(self.point)

        def hessian(vector: Vector) -> Vector:
            return of_sum(vector) + self.lam * self.distance_hessian(vector)

        # Off a data point only the steepest direction is sure to descend: one product gives it.
        forcing = float("inf") if self.kink.weight_here else 1e-4
        return newton_step(self.point, self.gradient, hessian, lambda length: forcing, radius)

    def improves_on(self, other: "_Sample") -> bool:
        if abs(self.cost - other.cost) > other.cost_noise:
            return self.cost < other.cost
        # An outlier can hide any change. A convex cost has fallen if it still falls at the end.
        still_falls = self.point.inner(self.gradient, self.point.log(other.point)) > 0
        return still_falls or self.slope < other.slope / 2
