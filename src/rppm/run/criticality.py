"""Step 3: whether a step seems to end the run. That depends on the step and the start alone.

A step passes if it is at most ε, f is not above f(x0), and Newton's step puts a
critical point within 100·ε. "Slope" means the norm of the gradient of f. These cases differ:

- However loose ε is, the distance is at most 1e-4 of the explored scale (see `Scales`).
- If the point's rounding is coarser than ε or the distance, it takes their place. Once it nears
  1e-3 of the scale, it is enough that the terms' gradients cancel to 1e-4.
- If the terms are too noisy to reach ε, as in single precision, the run goes on until only noise
  is left of the slope. It has then converged if the slope turns within 1e-4 of the scale.
- Above a condition number of 1e4, a shallow direction can hide behind steep ones. From about 1e12,
  the rounding of x alone can hide it. If units are the cause, the review's second look finds it.
- At a kink or a boundary of g1, the slope is that of one more proximal step.
- If g1 is a sum with kinks, the proxes must end within ε of the point, and their subgradients must
  cancel the other gradients. The distance to the minimiser then grows with the width of its flat
  regions. If h has a kink there too, the run may end as STALLED.
"""

import math
from functools import partial

from rppm.geometry.base import Operator
from rppm.geometry.krylov import newton_step
from rppm.result import Status, StepFailure
from rppm.run import rounding
from rppm.run.iterate import Iterate, Step
from rppm.run.residual import Residual, measured_noise, residual_at, stationarity
from rppm.run.rounding import CLOSE, DISTANCE_PER_EPSILON, HALF_THE_DIGITS, MARGIN, NEGLIGIBLE
from rppm.term import ZERO
from rppm.visits import diagnostic

__all__ = ["is_critical", "is_critical_to_rounding", "stationarity", "tested_step"]

_CONDITION = 1e4  # up to this condition number, the promised distance of 100·ε is sure


def tested_step(
    x: Iterate, y: Iterate, lam: float, rejections: int = 0, obstacle: Status = Status.STALLED
) -> Step:
    """The step from x to y, which has converged if it is short and y is critical."""
    length = x.point.dist(y.point)
    # An ε below the point's rounding could never be met.
    is_short = y.scales.is_within_tolerance(length) or length <= y.point.resolution
    # A step is also short if λ is huge or the valley is narrow, so the paper's test is not enough.
    converged = is_short and is_critical(y, y.scales.tolerance)
    return Step(y, length, lam, rejections, obstacle, converged or _is_at_rounded_origin(y))


@diagnostic
def is_critical(x: Iterate, tolerance: float, hessian: Operator | None = None) -> bool:
    """Whether a critical point is within 100·ε of x, and within 1e-4 of the problem's scale.

    A caller that has `x.hessian()` at hand may pass it, which spares a pass over the data.
    """
    point = x.point
    # A fixed λ that is too small can leap uphill, to a plateau where the slope has underflowed.
    if (residual := residual_at(x)) is None or x.is_above(x.start):
        return False
    if rounding.is_precision_exhausted(point, x.length_scale):
        return residual.stationarity <= CLOSE * x.gradient_scale  # no probe would mean anything
    # The radius grows with ‖x‖, so in a valley that falls for ever only the slope tells.
    if point.norm(residual.value) > max(NEGLIGIBLE * x.mean_slope, residual.noise):
        return False
    promised = min(DISTANCE_PER_EPSILON * tolerance, CLOSE * x.scales.explored)
    if x.balance and not x.is_smooth:
        if not _parts_agree(x, residual, promised):
            return False
        # Newton's step misses the curvature of g1's parts, which may be all that there is.
        if residual.stationarity * x.scales.explored <= promised / _CONDITION * x.slope_scale:
            return True
    # The other half is for the error in Newton's step.
    return vanishes_within(x, residual, max(promised / 2, MARGIN * point.resolution), hessian)


@diagnostic
def is_critical_to_rounding(x: Iterate) -> bool:
    """For terms that are too noisy to reach ε: whether only noise is left of the slope."""
    if (residual := residual_at(x)) is None:
        return False
    if x.balance and not x.is_smooth:  # its subgradients are fixed, so no probe shows their noise
        is_balanced = residual.stationarity <= HALF_THE_DIGITS * x.slope_scale + residual.noise
        return is_balanced and _parts_agree(x, residual, x.scales.tolerance)
    is_noise = x.point.norm(residual.value) * NEGLIGIBLE <= measured_noise(x, residual)
    radius = max(CLOSE * x.scales.local, MARGIN * x.point.resolution, x.scales.tolerance)
    # Noise that is strong enough to hide a long descent proves nothing.
    return is_noise and vanishes_within(x, residual, radius, max_products=1)


def _parts_agree(x: Iterate, residual: Residual, promised: float) -> bool:
    """Whether the subgradients that the splitting found can stand for those at x."""
    assert x.balance
    (_, gap, rho, cost_at_ends), point = x.balance, x.point
    if rho * point.resolution > residual.noise:  # rounding may have made them cancel
        return False
    # Sets that only touch have no balance, but huge subgradients come near one within their slack.
    if CLOSE * x.slope_scale > x.max_curvature * x.scales.probing > 0:
        return False
    # No round can close such a gap, however much a steep kink charges for it.
    if rounding.is_within_rounding(point, gap):
        return True
    # Beside a steep kink, a point that is close enough can still cost far too much.
    excess = sum(part.cost(point) for part in x.objective.g1.prox_parts) - cost_at_ends
    epsilon = promised / DISTANCE_PER_EPSILON
    return gap <= epsilon and excess <= epsilon * x.slope_scale


def _is_at_rounded_origin(x: Iterate) -> bool:
    """Whether x is zero but for rounding, as the mean of centred data is.

    Such a point has no length scale, so none of its steps would ever count as short.
    """
    is_tiny = x.length_scale <= CLOSE * x.scales.tolerance
    is_level = is_tiny and x.is_cost_noise(x.cost - x.start.cost, measure=False)
    return is_level and is_critical_to_rounding(x)


def vanishes_within(
    x: Iterate,
    residual: Residual,
    radius: float,
    hessian: Operator | None = None,
    max_products: int = 1000,
) -> bool:
    """Whether the residual has a zero within `radius` of x, going by Newton's step."""
    point, value, slope = x.point, residual.value, x.point.norm(residual.value)
    if slope <= residual.noise < math.inf:
        return True
    if not (residual.noise < slope < math.inf and radius > 0):  # the radius is 0 at the origin
        return False

    def forcing(length: float) -> float:
        # A steep direction can hide a shallow one that is far from its minimum. So CG goes on until
        # the rest of the slope, at 1/_CONDITION of the curvature, would add less than `radius`.
        needed = radius / (_CONDITION * length or radius)
        return max(min(1 / MARGIN, needed), residual.noise / slope)

    try:
        if all(term is ZERO or (term.smooth and term.hessian) for term in x.objective.terms):
            hessian = hessian or x.hessian()
        else:  # over so long a base, neither noise nor a kink can pass for curvature
            hessian = partial(point.derivative, residual.field, value, base=MARGIN * radius)
        move = newton_step(point, value, hessian, forcing, 2 * radius, max_products)
        if point.norm(move) <= radius:
            return True
        # On the rim of a flat minimum the slope ends without turning, and Newton's step is long.
        beyond = point.exp(move * 0.5)
        return beyond.norm(residual.field(beyond)) <= CLOSE * slope
    except StepFailure:
        return False
