"""The evaluations of one run: counted, checked for NaN, and made once at each iterate."""

import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rppm.geometry.base import Operator, Point, Vector
from rppm.geometry.caching import cached_property
from rppm.geometry.operators import combine
from rppm.problem import Problem
from rppm.result import Status, StepFailure
from rppm.run import rounding
from rppm.run.rounding import CLOSE, MARGIN, NEAR
from rppm.term import ZERO, Oracle


class Objective:
    """A problem's three oracles, with the run's counters, deadline and ε (None: relative)."""

    def __init__(self, problem: Problem, max_time: float, tolerance: float | None = 1e-8) -> None:
        self.tolerance, self.dimension = tolerance, int(problem.manifold.dim)
        self.counts: Counter[str] = Counter()
        self.deadline = time.perf_counter() + max_time
        self.g1, self.g2, self.h = (_counted(oracle, self.counts) for oracle in problem.oracles)

    @property
    def terms(self) -> tuple[Oracle, Oracle, Oracle]:
        return self.g1, self.g2, self.h

    def check_deadline(self) -> None:
        if time.perf_counter() > self.deadline:
            raise StepFailure(Status.MAX_TIME)


def _counted(oracle: Oracle, counts: Counter[str]) -> Oracle:
    def count(kind: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def counted(*arguments: Any) -> Any:
            counts[kind] += 1
            return function(*arguments)

        return counted

    if oracle is ZERO:
        return ZERO
    return Oracle(
        count("cost", oracle.cost),
        oracle.gradient and count("gradient", oracle.gradient),
        oracle.prox and count("prox", oracle.prox),
        oracle.smooth,
        oracle.hessian,
    )


def gradient_of(oracle: Oracle, x: Point) -> Vector:
    assert oracle.gradient
    gradient = oracle.gradient(x)
    if oracle is not ZERO and not x.is_finite(gradient):
        raise StepFailure(Status.NOT_FINITE)
    return gradient


class Iterate:
    """A point with the values of f's terms there.

    Args:
        prox_of: The pair (z, λ), if the point minimises g1 + λ/2·d²(·, z) by g1's prox.
        previous: The iterate that the step to this point began at.
        obstacle: Why the subsolver stopped here, if it did so short of its minimiser.
        length_scale: The problem's unit of length, for a start at the origin.
    """

    def __init__(
        self,
        objective: Objective,
        point: Point,
        prox_of: tuple[Point, float] | None = None,
        previous: "Iterate | None" = None,
        obstacle: Status | None = None,
        length_scale: float = 0.0,
    ) -> None:
        self.objective, self.point, self.prox_of = objective, point.checked(), prox_of
        # Keeping `previous` itself would chain up every iterate of the run.
        self._start = previous.start if previous else None
        # The problem's own unit of length. An earlier one serves a run that ends at the origin.
        self.length_scale: float = max(
            point.length_scale,
            previous.start.length_scale or previous.length_scale if previous else length_scale,
        )
        self.obstacle = obstacle
        g1, g2, h = [float(term.cost(point)) for term in objective.terms]
        self.term_costs = {"g1": g1, "g2": g2, "h": h}
        self.cost = g1 + g2 - h
        self.cost_scale = abs(g1) + abs(g2) + abs(h)

    @property
    def start(self) -> "Iterate":
        """The run's first iterate."""
        return self._start or self

    def finite(self) -> "Iterate":
        if not math.isfinite(self.cost):
            raise StepFailure(Status.UNBOUNDED if self.cost < 0 else Status.NOT_FINITE)
        return self

    def solved(self) -> "Iterate":
        if self.obstacle:
            raise StepFailure(self.obstacle)
        return self

    @cached_property
    def u(self) -> Vector:
        """The gradient of g1, or a subgradient, if it has one."""
        return gradient_of(self.objective.g1, self.point)

    @cached_property
    def v(self) -> Vector:
        """grad g2."""
        return gradient_of(self.objective.g2, self.point)

    @cached_property
    def w(self) -> Vector:
        """A subgradient of h."""
        return gradient_of(self.objective.h, self.point)

    @cached_property
    def direction(self) -> Vector:
        return self.w - self.v

    @cached_property
    def gradient_scale(self) -> float:
        return self.point.norm(self.v) + self.point.norm(self.w)

    @property
    def denoised_direction(self) -> Vector:
        """w − v, or zero if that is only their rounding, which a small λ would turn into a step."""
        noise = rounding.slope_noise(self.point, self.length_scale, self.gradient_scale)
        is_noise = self.point.norm(self.direction) <= noise < math.inf
        return self.point.zero() if is_noise else self.direction

    @cached_property
    def u_from_prox(self) -> Vector:
        """The subgradient of g1 that the optimality of its prox shows."""
        assert self.prox_of
        return self.prox_of[1] * self.point.log(self.prox_of[0])

    @cached_property
    def is_smooth(self) -> bool:
        """Whether g1 has a gradient here. At a kink it is not finite, or the prox disagrees."""
        g1, norm = self.objective.g1, self.point.norm
        if not (g1.is_differentiable or g1.hessian):
            return False
        try:
            slope = norm(self.u - self.direction)
        except StepFailure:
            return False
        if g1 is ZERO or not self.prox_of or slope <= CLOSE * norm(self.u):
            return True
        return norm(self.u_from_prox - self.u) <= slope / 2

    def hessian(self, with_g1: bool = True) -> Operator:
        """That of f, or of g2 − h: the terms' own, or differences of their gradients."""
        objective, (g1, g2, h) = self.objective, self.objective.terms
        signed = [(1, g1, self.u)] if with_g1 else []
        signed = [t for t in (*signed, (1, g2, self.v), (-1, h, self.w)) if t[1] is not ZERO]
        base = self.difference_base
        total = combine((sign, term.hessian_at(self.point, at, base)) for sign, term, at in signed)

        def product(vector: Vector) -> Vector:
            objective.check_deadline()
            objective.counts["gradient"] += sum(term.hessian is not None for _, term, _ in signed)
            return total(vector)

        return product

    @cached_property
    def max_curvature(self) -> float:
        """The order of the largest curvature of f's terms, or of their slopes over a length."""
        point, g1, reach = self.point, self.objective.g1, self.probing_scale
        slopes = [self.gradient_scale, point.norm(g1.gradient(point)) if g1.gradient else 0.0]
        near = rounding.neighbour(point, NEAR * reach)
        if not g1.is_differentiable:
            slopes.append(abs(g1.cost(near) - self.term_costs["g1"]) / (NEAR * reach))
        for term in self.objective.terms:
            if term.gradient and term is not ZERO:
                change = near.transport(point, term.gradient(near)) - term.gradient(point)
                slopes.append(point.norm(change) / NEAR)
        return sum(filter(math.isfinite, slopes)) / reach

    @property
    def probing_scale(self) -> float:
        """A length for probing f. A start at the origin of flat space tells no unit, so ε does."""
        return max(
            self.point.length_scale,
            self.start.length_scale or (self.objective.tolerance or CLOSE) / CLOSE,
        )

    @property
    def local_length_scale(self) -> float:
        """The point's size. The start's counts only near the origin."""
        return max(self.point.length_scale, NEAR * self.length_scale)

    @property
    def difference_base(self) -> float:
        """The length over which a difference errs as much by rounding as by truncation."""
        return self.local_length_scale * math.sqrt(
            rounding.precision(self.point, self.local_length_scale)
        )

    @cached_property
    def displacement(self) -> float:
        return self.start.point.dist(self.point)

    @property
    def explored_scale(self) -> float:
        """The problem's size. A run that has come only a short way may be on a smaller one."""
        return min(max(self.displacement, CLOSE * self.local_length_scale), self.local_length_scale)

    @property
    def tolerance(self) -> float:
        """ε, as given or else relative."""
        given = self.objective.tolerance
        return given or max(CLOSE**2 * self.explored_scale, MARGIN * self.point.resolution)

    @property
    def mean_slope(self) -> float:
        """How steeply f has fallen since the start. If rounding hides that, the start's slope."""
        fall = self.start.cost - self.cost
        if fall > 0 and self.displacement and not self.is_cost_noise(NEAR * fall, measure=False):
            return fall / self.displacement
        has_outgrown_start = CLOSE * self.displacement > self.start.length_scale
        return (has_outgrown_start and self.start.gradient_scale) or math.inf

    def is_cost_noise(self, change: float, *, measure: bool = True) -> bool:
        """Whether f can change by this much here through rounding alone."""
        change, terms = abs(change), self.objective.terms
        if change <= rounding.cost_noise(self.point, self.cost_scale, self.gradient_scale):
            return True
        return measure and change <= rounding.measured_cost_noise(self.point, terms, change)

    def is_above(self, other: "Iterate") -> bool:
        """Whether f is higher here by more than rounding."""
        half = (self.cost - other.cost) / 2
        return half > 0 and not other.is_cost_noise(half) and not self.is_cost_noise(half)


@dataclass(frozen=True)
class Step:
    """An iteration. `obstacle` is why its last rejected trial, if any, failed."""

    iterate: Iterate
    length: float
    lam: float
    rejections: int = 0
    obstacle: Status = Status.STALLED
    converged: bool = False
