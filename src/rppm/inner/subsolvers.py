"""Two ways to minimise a smooth subproblem from its gradients."""

import math
from collections.abc import Callable
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

from pymanopt.optimizers import TrustRegions

from rppm.geometry.base import EPS, Point, Vector
from rppm.geometry.krylov import newton_step
from rppm.inner.model import Model, Sample
from rppm.result import Status, StepFailure
from rppm.run.rounding import CLOSE, CONTRACTION, MARGIN, MAX_ACCURACY_LOSS, NEAR

_MAX_ITERATIONS = 300
_MAX_IDLE_ITERATIONS = 20
_ARMIJO = 1e-4  # the share of its predicted fall that a step must deliver
_MAX_RADIUS = 1e6  # of a step, in sizes. pymanopt's default is made for compact manifolds


Subsolver = Callable[[Model, Point, float, Callable[[], None]], Point]
"""Minimises a model from a start to a gradient tolerance, calling its last argument as it goes."""


class Unfinished(StepFailure):
    """A search that got as far as `point`, which is not a minimiser."""

    def __init__(self, status: Status, point: Point) -> None:
        super().__init__(status)
        self.point = point


def newton_cg(model: Model, start: Point, tolerance: float, poll: Callable[[], None]) -> Point:
    """Newton's method with conjugate gradients and backtracking. `poll` may raise to end it."""
    y = Sample(model, start)
    target, obstacle = y.target(tolerance), Status.SUBPROBLEM_FAILED
    least, idle, length = y.gradient_norm, 0, 0.0
    for _ in range(_MAX_ITERATIONS):
        if y.gradient_norm <= target < math.inf:
            return y.point
        poll()
        try:
            step = _newton_step(y, target, max(MAX_ACCURACY_LOSS * y.length_scale, 3 * length))
            better, length = _backtrack(y, step)
        except StepFailure as failure:
            if y.model.is_noisy or failure.status is not Status.SUBPROBLEM_FAILED:
                obstacle = failure.status
                break
            y = Sample(replace(model, is_noisy=True), y.point)
            continue
        is_descent = y.cost - better.cost > MARGIN * y.cost_noise
        y, idle, proposed = better, idle + 1, y.point.norm(step)
        if proposed <= max(model.accuracy, y.point.resolution):
            return y.point
        makes_way = length > NEAR * y.length_scale or (is_descent and length > proposed / MARGIN)
        if makes_way or y.gradient_norm < CONTRACTION * least:
            least, idle = y.gradient_norm, 0
        if y.has_run_away(start) or idle >= _MAX_IDLE_ITERATIONS:
            break
    if y.is_near_optimal():
        return y.point
    raise Unfinished(obstacle, y.point)


def _newton_step(y: Sample, target: float, radius: float) -> Vector:
    forcing, products = y.forcing(target), y.model.max_cg_iterations
    return newton_step(y.point, y.gradient, y.hessian, lambda _: forcing, radius, products)


def _backtrack(y: Sample, step: Vector) -> tuple[Sample, float]:
    """A better sample along `step`, and its distance."""
    ray, slope = y.point.ray(step), -y.point.inner(y.gradient, step)
    t, length, obstacle = 1.0, y.point.norm(step), Status.SUBPROBLEM_FAILED
    if (
        MAX_ACCURACY_LOSS * y.length_scale < length < math.inf
    ):  # or it may leap to where rounding traps it
        t /= max(y.point.accuracy_loss(step, y.length_scale) / MAX_ACCURACY_LOSS, 1.0)
    while 0 < t * length < math.inf:
        try:
            trial = Sample(y.model, ray(t).checked())
            gain = y.cost - trial.cost
            if math.isnan(gain):
                raise StepFailure(Status.NOT_FINITE)
            needed = y.cost_noise + _ARMIJO * t * slope
            if needed < gain < math.inf and trial.gradient_norm < math.inf:
                return trial, t * length
            is_hidden, is_near = abs(gain) <= y.cost_noise, t * length <= NEAR * y.length_scale
            is_flatter = (is_hidden or is_near) and y.is_no_worse_at(trial, t * length)
            if is_flatter and (is_hidden or abs(gain) <= y.measured_noise):
                return trial, t * length
        except StepFailure as failure:
            if failure.status is Status.NOT_FINITE:
                obstacle = failure.status
        is_visible = t * slope > y.cost_noise and t * length > y.model.accuracy
        if not (is_visible or t * length > CLOSE * y.length_scale):
            break
        t /= 2
    raise StepFailure(obstacle)


def trust_regions(model: Model, start: Point, tolerance: float, poll: Callable[[], None]) -> Point:
    """pymanopt's TrustRegions, with differences of the whole gradient for a Hessian."""
    end, obstacle = search_trust_regions(model, start, tolerance, poll)
    if obstacle:
        raise Unfinished(obstacle, end)
    return end


def search_trust_regions(
    model: Model, start: Point, tolerance: float, poll: Callable[[], None]
) -> tuple[Point, Status | None]:
    """Where the trust regions stop, and why that is not a solution, if it is not."""
    first = Sample(model, start)
    target = first.target(tolerance)
    if first.gradient_norm <= target:  # TrustRegions divides by zero at an optimum
        return start, None
    problem = _TrustRegionProblem(first)
    optimizer = _WatchedTrustRegions(problem, poll, target)
    radii = {"Delta0": first.length_scale, "Delta_bar": _MAX_RADIUS * first.length_scale}
    try:
        optimizer.run(problem, initial_point=first, mininner=0, **radii)
    except StepFailure as failure:
        problem.obstacle = failure.status
    end = problem.current
    is_solved = end.gradient_norm <= target or end.is_near_optimal()
    return end.point, None if is_solved else problem.obstacle


class _TrustRegionProblem:
    """A pymanopt problem whose points are Samples; None stands for a point out of range."""

    def __init__(self, first: Sample) -> None:
        self.current, self.obstacle = first, Status.SUBPROBLEM_FAILED

    @property
    def manifold(self) -> SimpleNamespace:
        return SimpleNamespace(
            dim=self.current.model.max_cg_iterations,
            inner_product=self.inner_product,
            norm=lambda y, vector: y.point.norm(vector),
            zero_vector=lambda y: y.point.zero(),
            to_tangent_space=self.preconditioner,
            retraction=self.retraction,
        )

    def inner_product(self, y: Sample, u: Vector, v: Vector) -> float:
        # On a hyperboloid, rounding can give a tiny vector a negative square.
        return y.point.norm(u) ** 2 if u is v else y.point.inner(u, v)

    def retraction(self, y: Sample, vector: Vector) -> Sample | None:
        try:
            trial, length = Sample(y.model, y.point.exp(vector).checked()), y.point.norm(vector)
            if trial.cost < y.cost + y.cost_noise and not trial.gradient_norm < math.inf:
                return None
            # TrustRegions accepts any step whose gain is lost in rounding.
            is_blind = length > CLOSE * y.length_scale and abs(y.cost - trial.cost) <= y.cost_noise
            return None if is_blind and not y.is_no_worse_at(trial, length) else trial
        except StepFailure as failure:
            if failure.status is Status.NOT_FINITE:
                self.obstacle = failure.status
            return None

    def cost(self, y: Sample | None) -> float:
        if y is not None and math.isnan(y.cost):
            self.obstacle = Status.NOT_FINITE
        return y.cost if y is not None and math.isfinite(y.cost) else math.inf

    def riemannian_gradient(self, y: Sample) -> Vector:
        gradient = y.gradient
        self.current = y  # only accepted points are asked for their gradient
        return gradient

    def riemannian_hessian(self, y: Sample, vector: Vector) -> Vector:
        return y.change_of_gradient(vector, y.difference_step)

    def preconditioner(self, y: Sample, vector: Vector) -> Vector:
        return vector


class _WatchedTrustRegions(TrustRegions):
    """Also stops when it makes no progress, where the stock class runs on to its cap."""

    def __init__(self, problem: _TrustRegionProblem, poll: Callable[[], None], target: float):
        super().__init__(theta=0, verbosity=0)
        self.problem, self.poll, self.target = problem, poll, target
        self.best, self.idle, self.start = problem.current, 0, problem.current.point
        self._adapt_to(problem.current)

    def _adapt_to(self, y: Sample) -> None:
        self.kappa = y.forcing(self.target)
        noise = MARGIN * y.cost_noise + (y.measured_noise if self.idle else 0.0)
        # TrustRegions multiplies this by the divisor, which would bring in a unit of cost.
        self.rho_regularization = noise / (EPS * max(abs(y.cost), 1))

    def _check_stopping_criterion(self, *, iteration: int, **_: Any) -> bool:
        self.poll()
        y, best = self.problem.current, self.best
        if y.gradient_norm <= self.target:
            return True
        is_flatter = y.gradient_norm < CONTRACTION * best.gradient_norm
        if is_flatter or y.cost < best.cost - best.cost_noise:
            self.best, self.idle = y, 0
        else:
            self.idle += 1
        self._adapt_to(y)
        is_stuck = self.idle >= _MAX_IDLE_ITERATIONS or (self.idle == 2 and y.is_near_optimal())
        return is_stuck or y.has_run_away(self.start) or iteration >= _MAX_ITERATIONS
