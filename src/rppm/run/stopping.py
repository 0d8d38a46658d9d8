"""When a run that has not converged ends, and with which status."""

from collections.abc import Iterator

from rppm.geometry.base import EPS
from rppm.result import Status, StepFailure
from rppm.run import rounding
from rppm.run.criticality import (
    is_critical,
    is_critical_to_rounding,
    measured_noise,
    residual_at,
    vanishes_within,
)
from rppm.run.objective import Iterate, Step
from rppm.run.rounding import CLOSE, MARGIN, NEAR, VAST

FAILURES = (Status.STALLED, Status.OVERFLOW, Status.SUBPROBLEM_FAILED, Status.NOT_FINITE)
PATIENCE = 10
"""A run is examined for a stall once in so many steps."""
HUGE = 1e6
"""A λ this many times the largest curvature of f would need millions of steps."""


def with_statuses(steps: Iterator[Step]) -> Iterator[tuple[Step, Status | None]]:
    """Each step, with the reason to end the run there if there is one."""
    earlier, obstacle = None, Status.STALLED
    for number, step in enumerate(steps):
        x, status = step.iterate, None
        if step.rejections or step.length > CLOSE * x.length_scale:
            obstacle = step.obstacle
        if step.converged:
            status = Status.CONVERGED
        elif _has_escaped(x):
            status = Status.UNBOUNDED
        elif number % PATIENCE == 0:
            if earlier and _is_stuck(step, earlier):
                status = x.obstacle if x.obstacle in FAILURES else obstacle
            earlier = step
        yield step, status


def _has_escaped(x: Iterate) -> bool:
    """Whether f has fallen by a vast factor, or while the point moved by one."""
    start, fall = x.start, x.start.cost - x.cost
    scale = start.cost_scale + start.gradient_scale * start.length_scale
    return fall > VAST * scale > 0 or (
        fall > 0 and rounding.has_changed_magnitude(x.point, start.point)
    )


def _is_stuck(step: Step, earlier: Step) -> bool:
    """Whether rounding, a huge λ or a failing subsolver holds the run back."""
    x = step.iterate
    if step.length < earlier.length / 2 or (step.lam < earlier.lam and not step.rejections):
        return False
    if x.obstacle in FAILURES or rounding.is_precision_exhausted(x.point, x.length_scale):
        return True
    if step.length <= x.point.resolution:
        return True
    if step.length <= x.tolerance and step.lam > HUGE * x.max_curvature:
        return True
    if step.length > CLOSE * x.length_scale and earlier.iterate.is_above(x):
        return False
    residual = residual_at(x)
    return residual is not None and x.point.norm(residual.value) <= measured_noise(x, residual)


def diagnose(x: Iterate, status: Status) -> Status:
    """A run that can go no further may be at its optimum to rounding, or on its way to infinity."""
    if status not in FAILURES or x is x.start or x.is_above(x.start):
        return status
    point, start = x.point, x.start.point
    is_coarser = point.resolution > MARGIN * start.resolution
    try:
        residual = residual_at(x)
        if residual is None or rounding.is_precision_exhausted(point, x.length_scale):
            return Status.UNBOUNDED if is_coarser else status
        if status is Status.OVERFLOW and point.inner(residual.value, point.log(start)) > 0:
            return Status.UNBOUNDED  # f still falls away from the start
        noise = measured_noise(x, residual)
        if is_coarser and noise >= NEAR * x.mean_slope:  # as steep as the slope that led here
            return Status.UNBOUNDED
        if is_critical(x, x.tolerance) or is_critical_to_rounding(x):
            return Status.CONVERGED
        is_swamped = is_coarser and noise >= NEAR * point.norm(residual.value)
        if is_swamped and not vanishes_within(x, residual, x.length_scale / MARGIN):
            return Status.UNBOUNDED
    except StepFailure:
        return Status.UNBOUNDED if is_coarser else status
    return Status.UNBOUNDED if rounding.has_changed_magnitude(point, start, 1 / EPS) else status
