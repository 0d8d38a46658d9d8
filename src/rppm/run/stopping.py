"""The loop's part in ending a run: it notices reasons to stop, and `ending.review` judges them.

A run that is merely slow gives no reason, and goes on to its cap.
"""

from collections.abc import Iterator
from contextlib import suppress
from enum import Enum

from rppm.result import Status, StepFailure
from rppm.run import rounding
from rppm.run.iterate import Step
from rppm.run.outward import has_fallen_vastly
from rppm.run.residual import measured_noise, residual_at
from rppm.run.rounding import CLOSE, HALF_THE_DIGITS
from rppm.visits import diagnostic

FAILURES = {Status.STALLED, Status.OVERFLOW, Status.NOT_FINITE}
FAILURES |= {Status.SUBPROBLEM_FAILED, Status.UNSETTLED}  # the subproblems add these two
PATIENCE = 10  # steps between two examinations for a stall, since one short step proves nothing
_PROX_CHECKS = (25, 101, 401, 1601)  # a user's prox is tested ever more rarely, since that is dear
_STALL_LAMBDA_RATIO = 1e6
"""A λ this many times the largest curvature of f would need millions of steps."""


class Doubt(Enum):
    """A reason to review a run that may well go on afterwards."""

    FAR_OUT = "The cost or the point has changed vastly, so f may have no minimum."
    PROX = "With a wrong prox a run may crawl for ever, or hover about that prox's fixed point."


def with_reasons(steps: Iterator[Step]) -> Iterator[tuple[Step, list[Status | Doubt]]]:
    """Each step, with the reasons to stop there. The most telling one comes first."""
    examined, last_obstacle, first_size = None, Status.STALLED, 0.0
    was_short = was_far = False
    for number, step in enumerate(steps):
        x, is_examined = step.iterate, number % PATIENCE == 0
        reasons: list[Status | Doubt] = [Status.CONVERGED] if step.converged else []
        # Trials that meet NaN drive λ up. The tiny steps after them must not erase that cause.
        if step.rejections or step.length > CLOSE * x.length_scale:
            last_obstacle = step.obstacle
        is_far = has_fallen_vastly(x) or rounding.has_changed_magnitude(x.point, x.start.point)
        if is_examined and x.point.is_flat:  # there a fall like that of −log x never becomes vast
            is_far |= HALF_THE_DIGITS * x.sizes.max() > (first_size := first_size or x.sizes.max())
        if is_far and (is_examined or not was_far):
            reasons.append(Doubt.FAR_OUT)
        is_short = not x.objective.g1.built_in and x.scales.is_within_tolerance(step.length)
        if number in _PROX_CHECKS or (is_short and not was_short):
            reasons.append(Doubt.PROX)
        was_short, was_far = was_short or is_short, is_far
        if is_examined and not step.converged:
            if examined and _is_stuck(step, examined):
                reasons.append(x.obstacle if x.obstacle in FAILURES else last_obstacle)
            examined = step
        yield step, reasons


@diagnostic
def _is_stuck(step: Step, earlier: Step) -> bool:
    """Whether more steps would be of no use. A run that is only slow is not stuck.

    It is stuck if its steps no longer shrink and its subsolver keeps failing, or rounding swallows
    them, or λ is far too large for f, or only noise is left of the slope.
    """
    x = step.iterate
    # A sound run may pass through tiny steps or a huge λ, but then one of the two shrinks.
    is_converging = step.length < earlier.length / 2
    is_lambda_recovering = step.lam < earlier.lam and not step.rejections
    if is_converging or is_lambda_recovering:
        return False
    # A stuck run that is not noticed here would spend all its iterations and end at the cap.
    subsolver_fails = x.obstacle in FAILURES and earlier.iterate.obstacle in FAILURES
    is_frozen = step.length <= x.point.resolution
    if subsolver_fails or is_frozen or rounding.is_precision_exhausted(x.point, x.length_scale):
        return True
    if step.length <= x.scales.tolerance and step.lam > _STALL_LAMBDA_RATIO * x.max_curvature:
        return True
    # Measuring the noise takes dozens of calls, which would inflate the counts of a sound run.
    is_coarse = x.point.resolution > HALF_THE_DIGITS * x.length_scale
    is_level = x.is_cost_noise(max(earlier.iterate.cost - x.cost, 0) / 2, measure=is_coarse)
    with suppress(StepFailure):  # a probe left the domain of a gradient, which shows nothing
        if (is_level or step.length <= CLOSE * x.length_scale) and (residual := residual_at(x)):
            return x.point.norm(residual.value) <= measured_noise(x, residual)
    return False
