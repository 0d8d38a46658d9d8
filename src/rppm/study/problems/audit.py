"""Measure a run from its iterates alone, and set it against the paper's steps taken literally.

Nothing here uses the solver's costs, step lengths or status, so a faulty solver cannot vouch for
itself. Every g1 needs a prox.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from rppm import Iteration, Problem, Result
from rppm.geometry import locate
from rppm.geometry.base import EPS, Point
from rppm.result import StepFailure
from rppm.study.race.solved import ACCURACY, remaining

FAITHFUL = 1e-6
"""How far an iterate may lie from the literal one, as a share of the longest step."""
_ROUNDING = 1e3  # this multiple of the resolution of a length or a cost counts as zero


def literal_step(problem: Problem, x: Point, lam: float) -> Point:
    """Steps 1 and 2 of both methods."""
    g1, g2, h = problem.oracles
    assert g1.prox and g2.gradient and h.gradient
    return g1.prox(x.exp((h.gradient(x) - g2.gradient(x)) * (1 / lam)), lam).checked()


def _apart(x: Point, y: Point) -> float:
    distance = x.dist(y)
    return distance if distance > _ROUNDING * x.resolution else 0.0


def promise_kept(problem: Problem, x: Point, y: Point, coefficient: float) -> float:
    """The promised decrease coefficient·d²(x, y) over the real one plus the rounding of f."""
    at_x, at_y = (np.array([term.cost(p) for term in problem.oracles]) for p in (x, y))
    slopes = sum(x.norm(term.gradient(x)) for term in problem.oracles[1:] if term.gradient)
    noise = _ROUNDING * (EPS * np.abs(at_x).sum() + x.resolution * slopes)
    real, promised = (at_x - at_y) @ [1, 1, -1] + noise, coefficient * _apart(x, y) ** 2
    return promised / real if real > 0 else math.inf if promised else 0.0


def trial(problem: Problem, x: Point, lam: float) -> float:
    """Step 4's λ/4·d² over the decrease of a literal trial. It passes if that is at most 1."""
    try:
        return promise_kept(problem, x, literal_step(problem, x, lam), lam / 4)
    except StepFailure:
        return math.inf


@dataclass
class Trace:
    """The iterates of a run from x0 on, and the λ of each step.

    Attributes:
        adapts: Whether Step 4 may double λ. Otherwise every step should have `first_lambda`.
    """

    problem: Problem
    result: Result
    points: list[Point]
    lambdas: list[float]
    first_lambda: float
    adapts: bool

    @cached_property
    def steps(self) -> np.ndarray:
        return np.array([x.dist(y) for x, y in pairwise(self.points)])

    @cached_property
    def fall(self) -> float:
        """f(x0) less the lowest cost of the run, which can stand for f_low in the bounds."""
        costs = [self.problem.cost(x.array()) for x in self.points]
        return costs[0] - min(costs)

    @cached_property
    def deviation(self) -> float:
        """The largest distance from a literal step, over the longest step; 1 for a wrong λ."""
        worst, longest = 0.0, 0.0
        previous = [self.first_lambda, *self.lambdas]
        for (x, y), lam, before in zip(pairwise(self.points), self.lambdas, previous, strict=False):
            if lam != before and not self._may_double(x, before, lam):
                return 1.0
            try:
                literal = literal_step(self.problem, x, lam)
            except StepFailure:
                return 1.0
            worst = max(worst, _apart(literal, y))
            longest = max(longest, x.dist(literal), x.dist(y))
        return worst / longest if worst else 0.0

    def _may_double(self, x: Point, before: float, lam: float) -> bool:
        if not (self.adapts and lam > before and math.log2(lam / before).is_integer()):
            return False
        # A trial whose promise drowns in rounding comes out near 0, and may go either way.
        return not 0.01 < trial(self.problem, x, lam / 2) < 1 - FAITHFUL

    def has_cluster_point(self, tolerance: float) -> bool:
        """Whether the last iterate has come back to one of the ten before it."""
        return any(self.points[-1].dist(x) <= tolerance for x in self.points[-11:-1])

    @cached_property
    def remaining(self) -> float:
        """How far the last iterate is from critical, by the measure of a race."""
        try:
            return remaining(self.problem, self.points[0].array(), self.points[-1].array())
        except ValueError:
            return math.inf

    def tail(self, steps: int = 20) -> float:
        """The length of further literal steps, as a share of the whole path with them."""
        x, length = self.points[-1], 0.0
        for _ in range(steps):
            try:
                x, last = literal_step(self.problem, x, [self.first_lambda, *self.lambdas][-1]), x
            except StepFailure:
                return 1.0
            length += _apart(last, x)
        return length / (length + self.steps.sum()) if length else 0.0

    @property
    def status(self) -> str:
        """The solver's status, unless the audit objects. Only "converged" supports a theorem."""
        if self.deviation > FAITHFUL:
            return "off the paper's steps"
        if self.result.converged and self.remaining > ACCURACY:
            return "not critical"
        return self.result.status.name.lower()


def trace(
    solve: Callable[..., Result],
    problem: Problem,
    x0: Any,
    first_lambda: float,
    adapts: bool = False,
    stop_at: float = -1.0,
) -> Trace:
    """Follow `solve(problem, x0, callback=...)`, and stop it at a step of at most `stop_at`."""
    points, lambdas = [locate(problem.manifold, x0)], []

    def callback(iteration: Iteration) -> bool:
        points.append(locate(problem.manifold, iteration.point))
        lambdas.append(iteration.lam)
        return points[-2].dist(points[-1]) <= stop_at

    result = solve(problem, x0, callback=callback)
    return Trace(problem, result, points, lambdas, first_lambda, adapts)
