"""The steps of Adap-RPPM, its decrease test in floating point, and the spectral choice of λ."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from rppm.criticality import is_critical
from rppm.geometry.base import Point
from rppm.monitor import Step
from rppm.objective import Iterate
from rppm.result import Status, StepFailure

if TYPE_CHECKING:
    from rppm.subproblem import Subproblems

SPECTRAL_BOUNDS = (1e-10, 1e10)
_NOISE_DOUBT = 1e4  # cancellation inside a term can make f this much noisier than it looks
_MAX_STRAIN = 5.0  # z may be about e⁵ times less accurate than x


def adaptive_steps(
    x: Iterate, subproblems: Subproblems, lam: float, spectral: bool
) -> Iterator[Step]:
    step = None
    while True:
        step = _adaptive_step(x, subproblems, lam, step)
        yield step
        y, lam = step.iterate, step.lam
        if spectral:
            lam = spectral_lambda(x, y, step.length, lam)
        x = y


def _adaptive_step(x: Iterate, subproblems: Subproblems, lam: float, last: Step | None) -> Step:
    ray = x.point.ray(x.direction)  # Step 1
    tolerance, rejections, obstacle = subproblems.tolerance, 0, Status.STALLED
    y = None
    while True:
        try:
            y = subproblems.proximal(x, ray(1 / lam), lam, guess=y)  # Steps 1.2 and 2
            length = x.point.dist(y.point)
            is_solution = length <= tolerance and is_critical(y, tolerance)  # Step 3
            if is_solution or decreases_enough(x, y, length, lam, last):  # Step 4
                return Step(y, length, lam, rejections, obstacle)
            obstacle = Status.STALLED
        except StepFailure as failure:
            obstacle = failure.status
        x.objective.check_deadline()
        if lam > min(1e20 * (1 + x.gradient_scale), 1e300):  # no such step can move x
            raise StepFailure(obstacle)
        lam, rejections = 2 * lam, rejections + 1


def curvature(x: Iterate, y: Iterate) -> float:
    """The Barzilai–Borwein estimate: the mean second derivative of g2 − h from x to y."""
    forward, backward = x.point.log(y.point), y.point.log(x.point)
    slope_change = y.point.inner(y.direction, backward) + x.point.inner(x.direction, forward)
    return slope_change / (x.point.inner(forward, forward) or 1.0)


def decreases_enough(x: Iterate, y: Iterate, length: float, lam: float, last: Step | None) -> bool:
    """Step 4: whether f(y) − f(x) ≤ −λ/4·d²(x, y).

    Where rounding in f hides the answer, the step passes if it is stable. Failing it instead
    would inflate λ, and always passing it would let an unstable iteration go on for ever.
    """
    margin = x.cost - y.cost - lam / 4 * length * length
    noise = x.cost_noise
    if not -_NOISE_DOUBT * noise <= margin <= noise:
        return margin > 0
    is_rounding = _is_rounding(x.point, length)
    if last and lam == last.lam and length < last.length and margin >= -noise and not is_rounding:
        return True  # the iteration contracts
    if x.point.strain(x.direction) / _MAX_STRAIN > lam:
        return False  # the step may be no more than the rounding of a distant z
    # Gradients resolve far smaller steps. By Lemma 4.1 a curvature of λ/2 implies the decrease,
    # and 3λ/2 does if g1 is convex.
    return is_rounding or curvature(x, y) <= (1.5 if margin >= -noise else 0.5) * lam


def spectral_lambda(x: Iterate, y: Iterate, length: float, lam: float) -> float:
    """The first λ to try at y, after the step from x was accepted with `lam`."""
    estimate = 0.0 if _is_rounding(x.point, length) else curvature(x, y)
    lam = estimate if estimate > 0 else lam / 10
    # A smaller λ would put z so far away that its rounding spoils the step.
    lam = max(lam, y.point.strain(y.direction) / _MAX_STRAIN)
    return min(max(lam, SPECTRAL_BOUNDS[0]), SPECTRAL_BOUNDS[1])


def _is_rounding(x: Point, length: float) -> bool:
    return length <= 10 * x.resolution
