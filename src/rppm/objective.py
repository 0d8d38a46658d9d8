"""The evaluations of one run: counted, checked for NaN, and made once at each iterate."""

import math
import time
from collections import Counter
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from rppm.geometry.base import EPS, Point, Vector
from rppm.problem import Problem
from rppm.result import Status, StepFailure
from rppm.term import ZERO, Oracle


class Objective:
    """A problem's three oracles, with counters and a deadline."""

    def __init__(self, problem: Problem, max_time: float) -> None:
        self.counts: Counter[str] = Counter()
        self.deadline = time.perf_counter() + max_time
        self.g1, self.g2, self.h = (_counted(oracle, self.counts) for oracle in problem.oracles)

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
    )


def gradient_of(oracle: Oracle, x: Point) -> Vector:
    assert oracle.gradient
    gradient = oracle.gradient(x)
    if not x.is_finite(gradient):
        raise StepFailure(Status.NOT_FINITE)
    return gradient


class Iterate:
    """A point with the values of f's terms there.

    Args:
        prox_of: The pair (z, λ), if the point minimises g1 + λ/2·d²(·, z) by g1's prox.
    """

    def __init__(
        self, objective: Objective, point: Point, prox_of: tuple[Point, float] | None = None
    ) -> None:
        self.objective, self.point, self.prox_of = objective, point.checked(), prox_of
        g1, g2, h = (float(term.cost(point)) for term in (objective.g1, objective.g2, objective.h))
        self.term_costs = {"g1": g1, "g2": g2, "h": h}
        self.cost = g1 + g2 - h
        self.cost_scale = abs(g1) + abs(g2) + abs(h)

    def finite(self) -> "Iterate":
        if not math.isfinite(self.cost):
            raise StepFailure(Status.UNBOUNDED if self.cost < 0 else Status.NOT_FINITE)
        return self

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

    @cached_property
    def stationarity(self) -> float:
        """‖u + v − w‖ for a subgradient u of g1, plus what rounding may hide of it."""
        x, g1 = self.point, self.objective.g1
        if self.prox_of and g1 is not ZERO:
            # The optimality of the prox says that λ·log(z) is a subgradient of g1 here.
            z, lam = self.prox_of
            u = lam * x.log(z)
            return x.norm(u - self.direction) + lam * x.resolution + self._prox_defect(u, lam)
        if g1.gradient and g1.smooth:
            return x.norm(gradient_of(g1, x) - self.direction)
        return math.inf

    def _prox_defect(self, u: Vector, lam: float) -> float:
        """How steeply g1 falls below its supposed tangent u, which is zero for a true prox."""
        x, t = self.point, 1e-4
        probe = x.random_vector(np.random.default_rng(0))
        probe = probe * (t / (x.norm(probe) or 1.0))
        slack = (lam + x.norm(u)) * t * t + 10 * self.cost_noise
        gaps = [
            self.term_costs["g1"] + x.inner(u, offset) - self.objective.g1.cost(x.exp(offset))
            for offset in (probe, -probe)
        ]
        return max([0.0, *((gap - slack) / t for gap in gaps if gap > slack)])

    def is_critical(self, tolerance: float) -> bool:
        """Whether stationarity is what a step of `tolerance` implies at a moderate curvature."""
        limit = max(min(1e3 * tolerance, math.sqrt(tolerance)), 1e3 * EPS * self.gradient_scale)
        return self.stationarity <= limit < math.inf

    @property
    def cost_noise(self) -> float:
        """The change of f that rounding alone can cause here."""
        return 32 * EPS * self.cost_scale + 4 * self.point.resolution * (self.gradient_scale + 1)
