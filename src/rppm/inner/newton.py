"""Newton's method with conjugate gradients and backtracking, the default subsolver."""

import math
from collections.abc import Callable
from dataclasses import replace

from rppm.geometry.base import Point, Vector
from rppm.geometry.krylov import newton_step
from rppm.inner.model import MAX_IDLE_ITERATIONS, MAX_ITERATIONS, Model, Sample, Unfinished
from rppm.result import Status, StepFailure
from rppm.run.rounding import CLOSE, CONTRACTION, MARGIN, MAX_ACCURACY_LOSS, NEAR

_ARMIJO = 1e-4  # of its predicted fall, or a step across a valley would pass with almost none


def newton_cg(model: Model, start: Point, tolerance: float, poll: Callable[[], None]) -> Point:
    """Minimise the model until its gradient is within `tolerance`. `poll` may raise to end it."""
    y = Sample(model, start)
    target, obstacle = y.target(tolerance), Status.SUBPROBLEM_FAILED
    least_gradient, idle_steps, length = y.gradient_norm, 0, 0.0
    for _ in range(MAX_ITERATIONS):
        if y.gradient_norm <= target < math.inf:
            return y.point
        poll()
        try:
            # A longer step may leap to a nearly singular matrix, where rounding traps the search.
            step = _step(y, target, radius=max(MAX_ACCURACY_LOSS * y.length_scale, 3 * length))
            better, length = _backtrack(y, step)
        except StepFailure as failure:
            if y.model.is_noisy or failure.status is not Status.SUBPROBLEM_FAILED:
                obstacle = failure.status
                break
            # Coarse gradients spoil a Hessian from short differences, so try long ones.
            y = Sample(replace(model, is_noisy=True), y.point)
            continue
        full = y.point.norm(step)
        # Further steps would only chase rounding.
        if full <= max(model.accuracy, better.point.resolution):
            return better.point
        has_descended = y.cost - better.cost > MARGIN * y.cost_noise and MARGIN * length > full
        y, idle_steps = better, idle_steps + 1
        # Noise may hide a fall, and a slope may grow on the way down, so any one sign is progress.
        is_flatter = y.gradient_norm < CONTRACTION * least_gradient
        if has_descended or is_flatter or length > NEAR * y.length_scale:
            least_gradient, idle_steps = y.gradient_norm, 0
        if y.has_run_away(start) or idle_steps >= MAX_IDLE_ITERATIONS:
            break
    if y.is_near_optimal():  # then rounding ended the search, which is no failure
        return y.point
    raise Unfinished(obstacle, y.point)


def _step(y: Sample, target: float, radius: float) -> Vector:
    forcing, products = y.forcing(target), y.model.max_cg_iterations
    return newton_step(y.point, y.gradient, y.hessian, lambda _: forcing, radius, products)


def _backtrack(y: Sample, step: Vector) -> tuple[Sample, float]:
    """A better sample along `step`, and its distance."""
    ray, slope = y.point.ray(step), -y.point.inner(y.gradient, step)
    t, length, obstacle = 1.0, y.point.norm(step), Status.SUBPROBLEM_FAILED
    while 0 < t * length < math.inf:
        try:
            trial = Sample(y.model, ray(t).checked())
            if _improves(y, trial, t * length, t * slope):
                return trial, t * length
        except StepFailure as failure:
            if failure.status is Status.NOT_FINITE:
                obstacle = failure.status
        # Without this end, a failed search would halve its step a thousand times.
        could_show_a_gain = t * slope > y.cost_noise and t * length > y.model.accuracy
        if not (could_show_a_gain or t * length > CLOSE * y.length_scale):
            break
        t /= 2
    raise StepFailure(obstacle)


def _improves(y: Sample, trial: Sample, length: float, predicted_gain: float) -> bool:
    """Armijo's test. Where rounding hides the gain, the gradients decide."""
    gain = y.cost - trial.cost
    if math.isnan(gain):
        raise StepFailure(Status.NOT_FINITE)
    if y.cost_noise + _ARMIJO * predicted_gain < gain < math.inf and trial.gradient_norm < math.inf:
        return True
    if abs(gain) <= y.cost_noise:
        return y.is_no_worse_at(trial, length)
    # Noise may excuse only a short step that the gradients approve, or the search would wander.
    is_near = length <= NEAR * y.length_scale
    return is_near and y.is_no_worse_at(trial, length) and abs(gain) <= y.measured_noise
