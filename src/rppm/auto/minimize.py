"""Adap-RPPM with every setting taken from the problem, and with shortcuts between its steps."""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from rppm.algorithms import adaptive_step, adaptive_steps
from rppm.auto.bold import bolder_step
from rppm.auto.shortcuts import Shortcuts
from rppm.auto.sums import regrouped, split_steps
from rppm.geometry.base import EPS, Vector
from rppm.inner.splitting import Splitting
from rppm.inner.subproblems import Subproblems
from rppm.problem import Problem
from rppm.result import Result, Status, StepFailure
from rppm.run.iterate import Iterate, Step
from rppm.run.monitor import Callback, Monitor
from rppm.run.rounding import CLOSE, MARGIN, NEAR, VAST, is_within_rounding
from rppm.run.units import hidden_step, rescaled
from rppm.steprules import spectral_lambda
from rppm.visits import diagnostic

_MAX_RESTARTS = 6  # a run that heads for the origin would shrink its scale for ever
_REVIEW = 8  # steps between two measurements of the units. A stall takes longer to show
_MAX_DETOUR = 50  # steps. A run without units that needs more is only crawling
_BLOCKS = 2  # Newton steps that kinks may cut short before the slower splitting takes over


def minimize(
    problem: Problem,
    x0: Any,
    tolerance: float | None = None,
    max_iterations: int = 1000,
    *,
    max_time: float | None = None,
    callback: Callback | None = None,
) -> Result:
    """Find a critical point of f = g1 + g2 − h from x0, without tuning.

    1. Try a shortcut: Newton's step, from the curvature that the terms know or from differences,
       or else the splitting, if g1 is a sum or its kinks keep blocking Newton's step.
       Go on from its end y if f(y) − f(x) ≤ −λ/4·d²(x, y), for the λ that the shortcut implies.
    2. If that fails, or the last shortcut met a kink or had to be cut back, take a step of
       Adap-RPPM. Its first λ is the curvature of f at x, and later ones follow the spectral rule.
    3. At a critical point of a g1 that may be nonconvex, try bolder proximal steps before ending.

    The cost and the point may have any unit. In flat space each variable may have its own, if g1 is
    smooth or made of `l1` and `box`. The run then goes on in units that it measures, in which its
    history gives the steps and λ. With another g1 it may fail on such variables, and says so.

    The shortcuts are ours. The test in Step 1 is the paper's, so its bound on the steps holds.

    Args:
        x0: A point of the manifold: an array, or a list of arrays on a Product. If it is outside
            the domain of g1, the proxes first move it inside.
        tolerance: ε, a length. By default it is 1e-8 of the point's scale, or of its distance
            from x0 if that is shorter.
        max_iterations, max_time: Caps on the accepted steps and on the seconds. The seconds include
            the callback's, and are also checked inside a subproblem.
        callback: Receives an `Iteration` after each step, and stops the run by returning True.

    Returns:
        A `Result`. Check `converged` first; `status.message` says what to try otherwise.

    Raises:
        ValueError: For a bad start or argument. Exceptions from your own functions pass through,
            but for a LinAlgError at a trial point, and those at a point that only diagnoses a run.
            NumPy's floating-point warnings are off, because bold trials overflow by design.

    >>> import numpy as np, pymanopt, rppm
    >>> spd = pymanopt.manifolds.SymmetricPositiveDefinite(2)
    >>> spread = rppm.terms.sum_of_squared_distances(spd, [np.diag([1, 4]), np.diag([9, 1])])
    >>> mean = rppm.minimize(rppm.Problem(spd, g2=spread), np.eye(2))
    >>> print(mean.converged, mean.point.diagonal().round(6))
    True [3. 2.]
    """
    problem = regrouped(problem) if isinstance(problem, Problem) else problem
    monitor = Monitor(problem, x0, tolerance, max_iterations, max_time, callback, automatic=True)
    return monitor.follow(_steps(monitor.current))


def _steps(x: Iterate) -> Iterator[Step]:
    if x.term_costs["g1"] == math.inf:
        raise StepFailure(Status.INFEASIBLE)
    if not x.length_scale:
        x = Iterate(x.objective, x.point, length_scale=_length_scale_at_origin(x))
    steps, restarts = _descent(rescaled(x) or x), 0
    without_units = itertools.islice(_descent(x), _MAX_DETOUR)  # it runs only if it is needed
    for number in itertools.count(1):
        step, may_end = next(steps)
        y, is_critical = step.iterate, step.converged and may_end
        restart = rescaled(y) if number % _REVIEW == _REVIEW // 2 and not is_critical else None
        if not restart and _needs_a_smaller_scale(y) and restarts < _MAX_RESTARTS:
            restart = Iterate(y.objective, y.point)
        lower = is_critical and not restart and (bolder_step(y) or hidden_step(y))  # Step 3
        is_trapped = step.obstacle is Status.NOT_FINITE and is_within_rounding(y.point, step.length)
        if is_trapped and not is_critical and y.objective is not x.objective:
            lower = _detour(y, without_units)
        y.passed_second_look = is_critical and not (restart or lower)
        yield replace(step, converged=y.passed_second_look)
        if restart:
            steps, restarts = _descent(restart), restarts + 1
        elif lower:
            yield lower
            if _needs_a_smaller_scale(y := lower.iterate, has_missed_a_descent=True):
                y = Iterate(y.objective, y.point)
            steps = _descent(rescaled(y) or y)


@diagnostic
def _detour(x: Iterate, without_units: Iterator[tuple[Step, bool]]) -> Step | None:
    """Units can trap x at the edge of g2's domain. The step is to where a plain run gets lower."""
    with suppress(StepFailure):
        for y in filter(x.is_above, (step.iterate for step, _ in without_units)):
            # Back in x's units, since the second look relies on them if it can measure no others.
            end = Iterate(x.objective, y.point.times(1 / x.objective.units), previous=x)
            length = x.point.dist(end.point)
            return Step(end, length, (x.cost - y.cost) / length / length)
    return None


def _needs_a_smaller_scale(x: Iterate, has_missed_a_descent: bool = False) -> bool:
    """Whether to forget a distant start, whose size can stop the splitting early or hide a descent.

    The new scale must not be so small that rounding hides the slopes of g1, since no point could
    then pass as critical.
    """
    size = x.point.length_scale
    is_coarse = (bool(x.balance) or has_missed_a_descent) and 0 < size < CLOSE * x.length_scale
    return is_coarse and NEAR * size * x.slope_scale > MARGIN * EPS * abs(x.term_costs["g1"])


def _descent(x: Iterate) -> Iterator[tuple[Step, bool]]:
    """Steps 1 and 2 in turn, each with whether the run may end there if it passes Step 3.

    In a narrow valley a step of Adap-RPPM is short long before the end, and can pass that test. So
    the run may not end on one while Newton's move is still long.
    """
    subproblems = Subproblems(x.objective, "auto", adaptive_steps)
    shortcuts = Shortcuts(subproblems, x.length_scale)
    splitting = subproblems.splitting or Splitting(x.objective.g1.prox_parts)
    lam: float | None = None  # for the next step of Adap-RPPM
    blocks, next_split = 0, 0
    for number in itertools.count():
        needs_splitting = (subproblems.splitting and not x.is_smooth) or blocks >= _BLOCKS
        if needs_splitting and number >= next_split:
            for split in split_steps(x, splitting, shortcuts.least_lambda):  # Step 1
                yield split, True
                x = split.iterate
            # The splitting did not settle. Take ever more steps of Adap-RPPM before each retry.
            blocks, next_split = 0, 2 * number
        step, newton_move_is_long, is_blocked = shortcuts.attempt(x)  # Step 1
        # Rounding near a singular matrix can make a smooth g1 look kinked. It has nothing to split.
        blocks += is_blocked and bool(splitting.parts)
        if step:
            yield step, True
            shortcuts.learn_from(step)
            # Only a step of Adap-RPPM can leave a face of g1, or settle on a kink.
            newton_does_well = x.is_smooth and newton_move_is_long and not step.rejections
            x = step.iterate
            if newton_does_well:
                lam = None  # the last λ belongs to a point that Newton's step has left behind
                continue
        if not lam and 0 < x.gradient_scale < EPS * x.point.resolution * x.max_curvature:
            lam = x.gradient_scale / (CLOSE * x.length_scale)  # that curvature is a distant wall's
        first = max(lam or x.max_curvature or 1.0, shortcuts.least_lambda)
        step = adaptive_step(x, subproblems, first, None)  # Step 2
        yield step, not newton_move_is_long
        shortcuts.learn_from(step)
        x, lam = step.iterate, spectral_lambda(x, step, 0.0)


@diagnostic
def _length_scale_at_origin(x: Iterate) -> float:
    """A length for a start at the origin of flat space: the one over which the slopes change.

    The probes grow from far below any unit, so none goes much beyond the length that we seek.
    """
    point = x.point
    heading = x.direction if x.gradient_scale else point.random_vector(np.random.default_rng(0))
    heading = heading * (1 / (point.norm(heading) or 1.0))

    def gradients(length: float) -> list[Vector]:
        probe = point.exp(length * heading)
        return [term.gradient(probe) for term in x.objective.terms if term.gradient]

    first = gradients(length := VAST**-0.5)  # not at the origin itself, where terms have kinks
    slope = sum(map(point.norm, first))

    def change(length: float) -> float:
        return sum(point.norm(a - b) for a, b in zip(gradients(length), first, strict=True))

    while (found := change(length := length / NEAR)) <= CLOSE * slope:
        if length > VAST**0.5:
            return 1.0  # all slopes are constant, so no length is better than another
    if found * NEAR < 2 * change(length * NEAR):  # the change grew in proportion
        return length * slope / found
    # The slopes jumped. If f does not show it and they go on growing, that was rounding in the
    # data, as at the mean of centred points.
    is_rounding = length * slope < EPS * x.cost_scale and change(length / CLOSE) > slope / NEAR
    return length / EPS if is_rounding else length
