"""The final status of a run. A run that failed may yet be solved, and a converged one may not."""

import math

from rppm.geometry.base import EPS
from rppm.geometry.caching import cached_property
from rppm.result import Status, StepFailure
from rppm.run import rounding
from rppm.run.criticality import is_critical, is_critical_to_rounding, vanishes_within
from rppm.run.iterate import Iterate
from rppm.run.prox_check import has_wrong_prox
from rppm.run.residual import measured_noise, residual_at
from rppm.run.rounding import MARGIN, NEGLIGIBLE
from rppm.run.stopping import FAILURES, probes_ahead
from rppm.run.units import falls_without_end, hidden_step, own_units

_COARSE = 1e-10  # a relative rounding from which a term that inverts a matrix may be all noise


def final_status(x: Iterate, status: Status, knows_units: bool = False) -> Status:
    """The status of a run that stopped at x with this one. The first rule that applies decides.

    Args:
        knows_units: Whether the run converges only after `hidden_step` has found nothing.
    """
    ending = _Ending(x, status)
    rules = [
        (ending.rests_on_a_wrong_prox, Status.WRONG_PROX),
        (lambda: knows_units and status is Status.CONVERGED, status),
        (ending.is_a_solution, Status.CONVERGED),
        (ending.fell_out_of_floating_point, Status.UNBOUNDED),
        (lambda: status is Status.CONVERGED, Status.STALLED),
    ]
    try:
        return next((verdict for applies, verdict in rules if applies()), status)
    except StepFailure:  # a probe left the domain, which says nothing about the run
        return status


class _Ending:
    """The rules of `final_status`, which share a costly measurement."""

    def __init__(self, x: Iterate, status: Status) -> None:
        self.x, self.status = x, status

    def rests_on_a_wrong_prox(self) -> bool:
        """A wrong prox can cause any failure, and at a kink it can vouch for a false solution."""
        trusts_prox = self.status is Status.CONVERGED and not self.x.is_smooth
        return (self.status in FAILURES or trusts_prox) and has_wrong_prox(self.x)

    def has_failed_on_its_way(self) -> bool:
        """If f has not fallen, a run that failed is neither solved nor unbounded."""
        x = self.x
        return self.status in FAILURES and not (x is x.start or x.is_above(x.start))

    def is_a_solution(self) -> bool:
        """A run also stalls at its optimum, if rounding keeps every step from passing Step 4."""
        x, passes = self.x, self.status is Status.CONVERGED
        # Where noise or a kink hides the slope, the tests of criticality would pass any point.
        if self.has_failed_on_its_way() and not self.is_slope_hidden:
            passes = is_critical(x, x.scales.tolerance) or is_critical_to_rounding(x)
        return passes and not hidden_step(x)

    def fell_out_of_floating_point(self) -> bool:
        """On its way to infinity a run overflows or loses its digits, and so seems to end."""
        x = self.x
        if self.status in (*FAILURES, Status.CONVERGED) and falls_without_end(x):
            return True
        # Variables in very different units lose digits too, although f is bounded below.
        if not self.has_failed_on_its_way() or own_units(x) is not None:
            return False
        has_left = (
            (self.status is Status.OVERFLOW and _slopes_outward(x))
            or rounding.has_changed_magnitude(x.point, x.start.point, 1 / EPS)
            or (_has_lost_digits(x) and (self.is_slope_hidden or _noise_rivals_remaining_slope(x)))
        )
        # A minimum may lie that far out too, so f must be seen to go on falling.
        return has_left and not _rises_ahead(x)

    @cached_property
    def is_slope_hidden(self) -> bool:
        return _noise_rivals_mean_slope(self.x)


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
        for length, ahead in probes_ahead(x, growth=2, count=8)
    )
