"""Whether an end point solves a problem, whatever the solver says of it.

A careful descent goes on from the end point. The distance that it still covers, over the distance
from the start to the end, is a ratio of two lengths of the problem itself. So it does not change
with the scale of the cost, an added constant or the unit of the data. It is a lower bound on
the error: beyond a condition number of about 1e6, the descent may miss a flat direction. So in flat
space we also look for a lower cost with each variable in its own unit. The root of that gain over
the whole fall of f then stands for the ratio of lengths.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rppm import Problem, Status, minimize, terms
from rppm.geometry import locate
from rppm.geometry.base import EPS, Point, Vector
from rppm.result import StepFailure
from rppm.run.iterate import Iterate
from rppm.run.objective import Objective
from rppm.run.units import hidden_step

ACCURACY = 1e-4
_TRIALS = 300
_ROUNDING = 100  # a length or a cost within this multiple of its resolution counts as zero
_NO_LAMBDA = 1e-30  # for the prox of a lone g1, which then returns its minimiser


@dataclass(frozen=True)
class _Slope:
    """At a point: minus the gradient of all that the prox leaves out, and the size of its parts."""

    point: Point
    downhill: Vector
    scale: float


def remaining(problem: Problem, x0: Any, end: Any, accuracy: float = ACCURACY) -> float:
    """How far a descent from `end` still gets, as a share of the way from `x0` to `end`.

    The descent takes proximal gradient steps with Barzilai–Borwein lengths. All are shorter than
    `accuracy` of the way, so that it stays at a local minimum, and it ends once it is beyond that.

    Raises:
        ValueError: If `end` is not on the manifold, or its cost is not finite or is above f(x0).
    """
    start, x = locate(problem.manifold, x0), locate(problem.manifold, end, "the end point")
    with np.errstate(all="ignore"):
        try:
            if not math.isfinite(cost := problem.cost(end)):
                raise ValueError(f"the cost at the end point is {cost}")
            if _is_higher(problem, x, start):
                raise ValueError("the end point costs more than the start")
            way = max(start.dist(x), _ROUNDING * x.resolution / accuracy, 1e-150)
            if not math.isfinite(way):
                raise ValueError("the end point is too far away to measure")
            if step := hidden_step(Iterate(Objective(problem, math.inf, None), x)):
                lower = step.iterate.cost
                if (share := math.sqrt((cost - lower) / (problem.cost(x0) - lower))) > accuracy:
                    return share
            if problem.oracles[0].needs_splitting:
                return _descend_in_ball(problem, x, accuracy * way) / way
            return _descend(problem, x, way, accuracy * way) / way
        except StepFailure:
            raise ValueError("f or its gradient is not finite at the end point") from None


def _is_higher(problem: Problem, y: Point, x: Point) -> bool:
    at_y, at_x = (np.array([term.cost(p) for term in problem.oracles]) for p in (y, x))
    rise, noise = (at_y - at_x) @ [1, 1, -1], _ROUNDING * EPS * np.abs(at_x).sum()
    # A small cost on a steep slope also changes by the rounding of the point itself.
    is_moved = x.dist(y) > _ROUNDING * x.resolution
    return not rise <= noise and (is_moved or not math.isfinite(rise))


def _slope(problem: Problem, x: Point) -> _Slope:
    g1, g2, h = problem.oracles
    signed = [(1, h), (-1, g2)] + ([] if problem.g1 and g1.prox else [(-1, g1)])
    parts = [term.gradient(x) * sign for sign, term in signed if term.gradient]
    if not all(map(x.is_finite, parts)):
        raise StepFailure(Status.NOT_FINITE)
    return _Slope(x, sum(parts[1:], parts[0]), sum(map(x.norm, parts)))


def _descend_in_ball(problem: Problem, end: Point, radius: float) -> float:
    """As `_descend`, for a g1 that is a sum. That takes a solver, which a ball keeps nearby."""
    assert problem.g1
    fenced = replace(problem, g1=problem.g1 + terms.ball(problem.manifold, end.array(), 2 * radius))
    y = locate(problem.manifold, minimize(fenced, end.array(), radius / _ROUNDING, _TRIALS).point)
    return 0.0 if _is_higher(problem, y, end) else end.dist(y)


def _descend(problem: Problem, end: Point, way: float, radius: float) -> float:
    """The farthest from `end` that the descent gets without raising f."""
    prox = problem.g1.oracle.prox if problem.g1 else None
    here, farthest, lam, stiffest = _slope(problem, end), 0.0, 0.0, 0.0
    for _ in range(_TRIALS):
        x = here.point
        lam = max(lam, x.norm(here.downhill) / way) or _NO_LAMBDA
        try:
            z = x.exp(here.downhill * (1 / lam))
            y = (prox(z, lam) if prox else z).checked()
            length = x.dist(y)
            slope_noise = _ROUNDING * (EPS * here.scale + stiffest * x.resolution)
            if length <= x.resolution or lam * length <= slope_noise:
                break
            if not length <= radius / 2:
                lam *= min(1e6, 3 * length / radius)
                continue
            there = _slope(problem, y)
        except (StepFailure, ArithmeticError, ValueError):  # a user's prox may refuse a bold trial
            lam *= 1e3
            continue
        change = x.inner(here.downhill, x.log(y)) + y.inner(there.downhill, y.log(x))
        lam = change / length**2 if change > 0 else lam / 10
        here, stiffest = there, max(stiffest, change / length**2)
        if (distance := end.dist(y)) > farthest and not _is_higher(problem, y, end):
            farthest = distance
        if farthest > radius:
            break
    return farthest
