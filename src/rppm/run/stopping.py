"""When a run that has not converged ends, and with which status."""

import contextlib
import math
from collections.abc import Iterator

from rppm.geometry.base import EPS
from rppm.result import Status, StepFailure
from rppm.run import rounding
from rppm.run.criticality import is_critical, is_critical_to_rounding, vanishes_within
from rppm.run.iterate import Iterate, Step
from rppm.run.prox_check import has_wrong_prox
from rppm.run.residual import measured_noise, residual_at
from rppm.run.rounding import CLOSE, MARGIN, NEGLIGIBLE, VAST

FAILURES = (
    Status.STALLED,
    Status.OVERFLOW,
    Status.SUBPROBLEM_FAILED,
    Status.NOT_FINITE,
    Status.UNSETTLED,
)
PATIENCE = 10
"""A run is examined for a stall once in so many steps."""
_PROX_CHECKS = (25, 101, 401, 1601)  # the steps at which a user's prox is tested
_STALL_LAMBDA_RATIO = 1e6
"""A λ this many times the largest curvature of f would need millions of steps."""
_COARSE = 1e-10  # a relative rounding from which a term that inverts a matrix may be all noise


def with_statuses(steps: Iterator[Step]) -> Iterator[tuple[Step, Status | None]]:
    """Each step, with the reason to end the run there if there is one."""
    examined, last_obstacle, was_short = None, Status.STALLED, False
    for number, step in enumerate(steps):
        x, status = step.iterate, None
        # Trials that meet NaN drive λ up. The tiny steps after them must not erase that cause.
        if step.rejections or step.length > CLOSE * x.length_scale:
            last_obstacle = step.obstacle
        # With a wrong prox a run may also crawl for ever, or hover about its fixed point.
        is_short = not x.objective.g1.built_in and x.scales.is_within_tolerance(step.length)
        suspects_prox = number in _PROX_CHECKS or (is_short and not was_short)
        was_short = was_short or is_short
        if step.converged:
            status = Status.CONVERGED
        elif _has_escaped(x):
            status = Status.UNBOUNDED
        elif suspects_prox and not x.is_smooth and has_wrong_prox(x):
            status = Status.WRONG_PROX
        elif number % PATIENCE == 0:
            if examined and _is_stuck(step, examined):
                status = x.obstacle if x.obstacle in FAILURES else last_obstacle
            examined = step
        yield step, status


def _has_escaped(x: Iterate) -> bool:
    """Whether f has fallen by a vast factor, or while the entries of x changed by one."""
    start, fall = x.start, x.start.cost - x.cost
    scale = start.cost_scale + start.gradient_scale * start.length_scale
    # From a start on a plateau any fall is vast, so it must also go on far beyond x.
    if fall > VAST * scale > 0 and _falls_to_overflow(x):
        return True
    return fall > 0 and rounding.has_changed_magnitude(x.point, start.point)


def _falls_to_overflow(x: Iterate) -> bool:
    """Whether f goes on falling along the geodesic from the start, as far as we can follow it."""
    last = x
    for _, ahead in _probes_ahead(x, growth=4, count=24):
        if ahead.term_costs["g1"] == math.inf or (
            math.isfinite(ahead.cost) and ahead.is_above(last)
        ):
            return False
        if not math.isfinite(ahead.cost):
            break
        last = ahead
    return True


def _is_stuck(step: Step, earlier: Step) -> bool:
    """Whether more steps would be of no use. A run that is only slow is not stuck."""
    x = step.iterate
    # A run may pass through tiny steps or a huge λ on its way. These two tell that from a stall.
    is_converging = step.length < earlier.length / 2
    is_lambda_recovering = step.lam < earlier.lam and not step.rejections
    if is_converging or is_lambda_recovering:
        return False
    # Without the tests below, each such run would spend all its iterations and end at the cap.
    subsolver_fails = x.obstacle in FAILURES and earlier.iterate.obstacle in FAILURES
    is_frozen = step.length <= x.point.resolution
    if subsolver_fails or is_frozen or rounding.is_precision_exhausted(x.point, x.length_scale):
        return True
    if step.length <= x.scales.tolerance and step.lam > _STALL_LAMBDA_RATIO * x.max_curvature:
        return True
    is_descending = step.length > CLOSE * x.length_scale and earlier.iterate.is_above(x)
    # `is_descending` only skips the costly measurement.
    return not is_descending and _only_noise_is_left(x)


def _only_noise_is_left(x: Iterate) -> bool:
    try:
        residual = residual_at(x)
        return residual is not None and x.point.norm(residual.value) <= measured_noise(x, residual)
    except StepFailure:  # a probe left the domain of a gradient, which says nothing about the run
        return False


def final_status(x: Iterate, status: Status) -> Status:
    """The final status of a run that ended at x.

    One that could go no further may be at its optimum to rounding, or on its way to infinity.
    """
    rests_on_prox = status in FAILURES or (status is Status.CONVERGED and not x.is_smooth)
    if rests_on_prox and has_wrong_prox(x):
        return Status.WRONG_PROX
    if status not in FAILURES or x is x.start or x.is_above(x.start):
        return status  # if f rose, the run is neither converged nor unbounded
    try:
        # Where noise or a kink hides the slope, the tests of criticality would pass any point.
        is_slope_hidden = _noise_rivals_mean_slope(x)
        is_overflowing = status is Status.OVERFLOW and _slopes_outward(x)
        if not (is_slope_hidden or is_overflowing) and _is_solution(x):
            return Status.CONVERGED
        has_left_floating_point = (
            is_overflowing
            or rounding.has_changed_magnitude(x.point, x.start.point, 1 / EPS)
            or (_has_lost_digits(x) and (is_slope_hidden or _noise_rivals_remaining_slope(x)))
        )
        # A minimum may lie that far out too, so f must be seen to go on falling.
        return Status.UNBOUNDED if has_left_floating_point and not _rises_ahead(x) else status
    except StepFailure:
        return status


def _is_solution(x: Iterate) -> bool:
    return is_critical(x, x.scales.tolerance) or is_critical_to_rounding(x)


def _noise_rivals_mean_slope(x: Iterate) -> bool:
    """Whether the noise in the slope at x is comparable to the slope that led there."""
    if rounding.is_precision_exhausted(x.point, x.length_scale):
        return True
    try:
        residual = residual_at(x)
        return residual is None or measured_noise(x, residual) >= NEGLIGIBLE * x.mean_slope
    except StepFailure:
        return True


def _noise_rivals_remaining_slope(x: Iterate) -> bool:
    """Whether the noise is comparable to what is left of the slope, which yet goes on."""
    residual = residual_at(x)
    assert residual
    is_noisy = measured_noise(x, residual) >= NEGLIGIBLE * x.point.norm(residual.value)
    return is_noisy and not vanishes_within(x, residual, x.length_scale / MARGIN)


def _slopes_outward(x: Iterate) -> bool:
    """Whether f falls at x in the direction away from the start."""
    residual = residual_at(x)
    return residual is not None and x.point.inner(residual.value, x.point.log(x.start.point)) > 0


def _has_lost_digits(x: Iterate) -> bool:
    """Whether rounding has grown enough on the way to be what ended the run, and not a kink."""
    resolution = x.point.resolution
    # In flat space x itself may be huge, so the length over which the slope changes counts too.
    length = min(x.length_scale, x.mean_slope / (x.max_curvature or math.inf) or math.inf)
    return resolution > MARGIN * x.start.point.resolution and resolution > _COARSE * length


def _rises_ahead(x: Iterate) -> bool:
    """Whether f rises just beyond x. Further out, any bend in a valley would make it rise."""
    return any(
        ahead.cost - x.cost > NEGLIGIBLE * x.mean_slope * length or ahead.is_above(x)
        for length, ahead in _probes_ahead(x, growth=2, count=8)
    )


def _probes_ahead(x: Iterate, growth: float, count: int) -> Iterator[tuple[float, Iterate]]:
    """Points beyond x on the geodesic from the start, while floating point holds them."""
    outward = x.point.log(x.start.point) * (-1 / (x.scales.displacement or 1.0))
    shortest = max(CLOSE * x.length_scale, MARGIN * x.point.resolution)
    with contextlib.suppress(StepFailure):
        for length in (shortest * growth**k for k in range(count)):
            yield length, Iterate(x.objective, x.point.exp(length * outward), previous=x)
