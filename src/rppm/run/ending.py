"""The review, which alone gives a run its status. A new rule on how a run ends goes here."""

from contextlib import suppress

from rppm.result import Status, StepFailure
from rppm.run import rounding
from rppm.run.criticality import is_critical, is_critical_to_rounding
from rppm.run.iterate import Iterate
from rppm.run.outward import falls_beyond
from rppm.run.prox_check import has_wrong_prox
from rppm.run.residual import measured_noise, residual_at
from rppm.run.rounding import NEGLIGIBLE
from rppm.run.stopping import FAILURES, Doubt
from rppm.run.units import hidden_step
from rppm.visits import diagnostic


@diagnostic
def review(x: Iterate, reason: Status | Doubt) -> Status | None:
    """The status of a run that has this reason to stop at x, or None if it may go on.

    A run that failed may yet be solved or unbounded, and one that passed Step 3 may be neither.
    """
    failure = reason if isinstance(reason, Status) and reason in FAILURES else None
    has_passed, has_failed = reason is Status.CONVERGED, failure is not None
    # A wrong prox can cause any failure, and at a kink it can vouch for a false solution.
    trusts_prox = (has_passed or reason is Doubt.PROX) and not x.is_smooth
    if (has_failed or trusts_prox) and has_wrong_prox(x):
        return Status.WRONG_PROX
    is_solved, may_fall = False, has_passed or has_failed or reason is Doubt.FAR_OUT
    with suppress(StepFailure):  # a gradient is not finite near x, which shows nothing
        seems_solved = has_passed or (has_failed and _has_stalled_at_a_solution(x))
        if is_solved := seems_solved and (x.passed_second_look or not hidden_step(x)):
            # Far out, rounding excuses even the slope that led here, so the probe has to decide.
            may_fall = (residual := residual_at(x)) is not None and residual.noise > x.mean_slope
    with suppress(StepFailure):
        if may_fall and not x.is_above(x.start) and falls_beyond(x, failure):
            return Status.UNBOUNDED
    if is_solved or has_passed:
        return Status.CONVERGED if is_solved else Status.STALLED
    return None if isinstance(reason, Doubt) else reason


def _has_stalled_at_a_solution(x: Iterate) -> bool:
    """A run also stalls at its optimum, if rounding keeps every step from passing Step 4."""
    if x is x.start or x.is_above(x.start) or (residual := residual_at(x)) is None:
        return False
    # Where noise rivals the slope that led here, the tests of criticality would pass any point.
    is_coarse = rounding.is_precision_exhausted(x.point, x.length_scale)
    if is_coarse or measured_noise(x, residual) >= NEGLIGIBLE * x.mean_slope:
        return False
    return is_critical(x, x.scales.tolerance) or is_critical_to_rounding(x)
