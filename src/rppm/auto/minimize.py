"""Adap-RPPM with every setting taken from the problem, and with shortcuts between its steps."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rppm.algorithms import adaptive_step, adaptive_steps
from rppm.auto.bold import bolder_step
from rppm.auto.shortcuts import Shortcuts
from rppm.auto.sums import has_fallen, regrouped, split_steps
from rppm.geometry.base import EPS, Vector
from rppm.inner.subproblems import Subproblems
from rppm.problem import Problem
from rppm.result import Result, Status, StepFailure
from rppm.run.iterate import Iterate, Step
from rppm.run.monitor import Callback, Monitor
from rppm.run.rounding import CLOSE, NEAR, VAST
from rppm.run.stopping import PATIENCE
from rppm.steprules import spectral_lambda

_MAX_RESTARTS = 6  # on the way to the origin there would be no end of them
_SPLITTING_ATTEMPTS = (0, 1, 2, 4, 8, 16, 32, 64, 128, 256, 512)
"""After so many steps of Adap-RPPM, which may have brought the splitting to where it settles."""


def minimize(
    problem: Problem,
    x0: Any,
    tolerance: float | None = None,
    max_iterations: int = 1000,
    *,
    max_time: float | None = None,
    callback: Callback | None = None,
) -> Result:
    """Find a critical point of f from x0, in any unit and without tuning.

    1. Try a shortcut: Newton's step, from the curvature that the terms know or from differences,
       or extrapolated proximal steps if kinks of g1 block that, or the splitting if g1 is a sum.
       Go on from its end y if f(y) − f(x) ≤ −λ/4·d²(x, y), for the λ that the shortcut implies.
    2. If that fails, or the last shortcut met a kink or had to be cut back, take a step of
       Adap-RPPM. Its first λ is the curvature of f at x, and later ones follow the spectral rule.
    3. At a critical point of a g1 that may be nonconvex, try bolder proximal steps before ending.

    A start outside the domain of g1 is first moved into it, by the prox.

    Args:
        tolerance: ε, a length. By default it is 1e-8 of the point's scale, or of its distance
            from x0 if that is shorter. The other arguments are those of `adap_rppm`.
    """
    problem = regrouped(problem) if isinstance(problem, Problem) else problem
    monitor = Monitor(problem, x0, tolerance, max_iterations, max_time, callback, automatic=True)
    return monitor.follow(_steps(monitor.current))


def _steps(x: Iterate) -> Iterator[Step]:
    if x.term_costs["g1"] == math.inf:
        raise StepFailure(Status.INFEASIBLE)
    if not x.length_scale:
        x = Iterate(x.objective, x.point, length_scale=_length_scale_at_origin(x))
    steps, restarts = _descent(x), 0
    while True:
        y = (step := next(steps)).iterate
        # The splitting stops at ε and no closer, so ε must not keep the size of a distant start.
        has_shrunk = y.balance and 0 < y.point.length_scale < CLOSE * y.length_scale
        if has_shrunk and (restarts := restarts + 1) <= _MAX_RESTARTS:
            step, steps = replace(step, converged=False), _descent(Iterate(y.objective, y.point))
        elif step.converged and (bolder := bolder_step(y)):  # Step 3
            yield replace(step, converged=False)
            step, steps = bolder, _descent(bolder.iterate)
        yield step


def _descent(x: Iterate) -> Iterator[Step]:
    subproblems = Subproblems(x.objective, "auto", adaptive_steps)
    shortcuts = Shortcuts(subproblems, x.length_scale)
    lam: float | None = None  # for the next step of Adap-RPPM
    least_lambda, last_given_up = 0.0, x
    for number in itertools.count():
        if subproblems.splitting and not x.is_smooth and number in _SPLITTING_ATTEMPTS:
            for split in split_steps(x, subproblems.splitting, least_lambda):  # Step 1, for a sum
                yield split
                x = split.iterate
            if number > PATIENCE and not has_fallen(last_given_up, x):
                raise StepFailure(Status.UNSETTLED)
            last_given_up = x
        step, newton_move_is_long = shortcuts.attempt(x, least_lambda)  # Step 1
        if step:
            yield step
            least_lambda = least_lambda or step.lam / VAST**2
            shortcuts.widen_radius(step)
            # Only a step of Adap-RPPM can leave a face of g1, or settle on a kink.
            newton_does_well = x.is_smooth and newton_move_is_long and not step.rejections
            x = step.iterate
            if newton_does_well:
                lam = None  # it is out of date
                continue
        first = max(lam or x.max_curvature or 1.0, least_lambda)
        step = adaptive_step(x, subproblems, first, None)  # Step 2
        # In a narrow valley a step can be short long before the end. Newton's move shows that.
        yield replace(step, converged=False) if newton_move_is_long else step
        least_lambda = least_lambda or step.lam / VAST**2
        shortcuts.widen_radius(step)
        x, lam = step.iterate, spectral_lambda(x, step, 0.0)


def _length_scale_at_origin(x: Iterate) -> float:
    """A length for a start at the origin of flat space: the one over which the slopes change.

    The probes grow from far below any unit, so none goes much further than that.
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
    if found * NEAR < 2 * change(length * NEAR):  # it grew in proportion
        return length * slope / found
    # The slopes jumped. If f does not show it and they go on growing, that was rounding in the
    # data, as at the mean of centred points.
    is_rounding = length * slope < EPS * x.cost_scale and change(length / CLOSE) > slope / NEAR
    return length / EPS if is_rounding else length
