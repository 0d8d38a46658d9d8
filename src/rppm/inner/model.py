"""A smooth subproblem, and what a subsolver needs to know of it at one point."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from rppm.geometry.base import EPS, Operator, Point, Vector
from rppm.geometry.caching import cached_property
from rppm.result import Status, StepFailure
from rppm.run import rounding
from rppm.run.objective import gradient_of
from rppm.run.rounding import CLOSE, CONTRACTION, MARGIN, NEAR
from rppm.term import ZERO, Oracle

MAX_ITERATIONS = 300  # a search that creeps down an endless slope would never stop
MAX_IDLE_ITERATIONS = 20  # without progress. In noise a search would wander up to its cap
_MAX_CG_ITERATIONS = 200  # on a large manifold, noisy products would keep CG going for very long
# A search cuts its gradient to this share at least. Otherwise a loose tolerance could leave it
# where it began, and the step of length 0 would stall the run.
_PROGRESS = 1e-3
# CG's relative residual. Differences cannot give a tighter one, and with a looser one the steps
# gain too little.
_TIGHTEST, _LOOSEST = 1e-5, 0.1


@dataclass(frozen=True)
class Model:
    """The function y ↦ Σ terms(y) + λ/2·d²(y, z).

    `length_scale` is the problem's unit of length, and `accuracy` the length of a step that is
    not worth taking. `is_noisy` says that the gradients are too coarse for short differences.
    A search may stop once its gradient is down to `share` of the first.
    """

    terms: Sequence[Oracle]
    z: Point | None = None
    lam: float = 0.0
    length_scale: float = 1.0
    accuracy: float = 0.0
    dimension: int = _MAX_CG_ITERATIONS
    is_noisy: bool = False
    share: float = 0.0

    @property
    def max_cg_iterations(self) -> int:
        """In exact arithmetic CG needs `dimension`. With noisy products it would never end."""
        return min(3 * self.dimension, _MAX_CG_ITERATIONS)

    def gradient(self, y: Point) -> Vector:
        """As `Sample` gives it, but without preparing a Hessian."""
        pull = y.zero() if self.z is None else -self.lam * y.log(self.z)
        return sum((gradient_of(term, y) for term in self.terms if term is not ZERO), pull)

    def is_finite_at(self, y: Point) -> bool:
        """Our smooth convex terms are finite everywhere, which spares denoising their cost."""
        unsure = (term for term in self.terms if not term.convex)
        return all(math.isfinite(term.cost(y)) for term in unsure)

    def oracle(self) -> Oracle:
        """The model as one smooth term, to be the g2 of an inner run."""
        return Oracle(lambda y: Sample(self, y).cost, self.gradient)


Subsolver = Callable[[Model, Point, float, Callable[[], None]], Point]
"""Minimises a model from a start to a gradient tolerance, calling its last argument as it goes."""


class Unfinished(StepFailure):
    """A search that got as far as `point`, which is not a minimiser."""

    def __init__(self, status: Status, point: Point) -> None:
        super().__init__(status)
        self.point = point


class Sample:
    """A model's value and derivatives at one point, each computed on first use."""

    def __init__(self, model: Model, point: Point) -> None:
        self.model, self.point = model, point
        self.terms = [term for term in model.terms if term is not ZERO]
        if model.z is None:
            self.log_z, self.distance_hessian = point.zero(), lambda vector: vector
        else:
            self.log_z, self.distance_hessian = point.log_and_hessian(model.z)

    @cached_property
    def costs(self) -> list[float]:
        costs = [float(term.cost(self.point)) for term in self.terms]
        return [*costs, self.model.lam / 2 * self.point.inner(self.log_z, self.log_z)]

    @property
    def cost(self) -> float:
        return sum(self.costs)

    @cached_property
    def term_gradients(self) -> list[Vector]:
        return [gradient_of(term, self.point) for term in self.terms]

    @cached_property
    def gradient(self) -> Vector:
        return sum(self.term_gradients, -self.model.lam * self.log_z)

    @cached_property
    def gradient_norm(self) -> float:
        return self.point.norm(self.gradient)

    @cached_property
    def gradient_scale(self) -> float:
        """The size of the vectors that cancel in the gradient."""
        norm = self.point.norm
        return sum(map(norm, self.term_gradients)) + self.model.lam * norm(self.log_z)

    @property
    def length_scale(self) -> float:
        return max(self.point.length_scale, self.model.length_scale)

    @property
    def cost_noise(self) -> float:
        return rounding.cost_noise(self.point, sum(map(abs, self.costs)), self.gradient_scale)

    @cached_property
    def measured_noise(self) -> float:
        proximity = replace(self.model, terms=[]).oracle()
        return rounding.measured_cost_noise(self.point, [*self.terms, proximity])

    @property
    def difference_step(self) -> float:
        """The length at which the rounding and the truncation of a difference balance."""
        precision = rounding.precision(self.point, self.length_scale)
        return (NEAR if self.model.is_noisy else math.sqrt(precision)) * self.length_scale

    @cached_property
    def term_hessians(self) -> list[Operator]:
        """Each term's own Hessian, or else differences of its gradient."""
        pairs = zip(self.terms, self.term_gradients, strict=True)
        return [term.hessian_at(self.point, here, self.difference_step) for term, here in pairs]

    def hessian(self, vector: Vector) -> Vector:
        products = (hessian(vector) for hessian in self.term_hessians)
        return sum(products, self.model.lam * self.distance_hessian(vector))

    def target(self, tolerance: float) -> float:
        """The gradient norm to reach from this start: always some progress, if rounding allows."""
        noise = rounding.slope_noise(self.point, self.length_scale, self.gradient_scale)
        floor = noise / 2 + self.model.lam * self.point.resolution
        first = self.gradient_norm
        return max(min(tolerance, _PROGRESS * first), self.model.share * first, floor)

    def forcing(self, target: float) -> float:
        """The relative residual at which CG stops. Asking for less than the noise of the
        differences would send it along the null space of a singular Hessian."""
        superlinear = min(max(self.gradient_norm / self.gradient_scale, _TIGHTEST), _LOOSEST)
        return max(superlinear, target / 2 / self.gradient_norm)

    def is_near_optimal(self) -> bool:
        """Whether a search that can get no further is stopped by rounding, and not by a fault."""
        is_coarse = rounding.is_precision_exhausted(self.point, self.length_scale)
        if is_coarse or not 0 < self.gradient_norm < math.inf:
            return self.gradient_norm == 0
        radius = max(CLOSE * self.length_scale, MARGIN * self.point.resolution)
        heading = self.gradient * (1 / self.gradient_norm)
        try:
            change = self.change_of_gradient(heading, MARGIN * radius)
        except StepFailure:
            return False
        return self.gradient_norm <= radius * self.point.inner(change, heading)

    def change_of_gradient(self, vector: Vector, base: float) -> Vector:
        return self.point.derivative(self.model.gradient, self.gradient, vector, base)

    def has_run_away(self, start: Point) -> bool:
        """Whether a search is leaving floating point, as it does if the model has no minimum."""
        is_far = EPS * self.length_scale > self.model.length_scale
        is_far = is_far or rounding.has_changed_magnitude(self.point, start)
        return is_far or rounding.is_precision_exhausted(self.point, self.length_scale)

    def is_no_worse_at(self, trial: "Sample", length: float) -> bool:
        """Whether gradients show progress to `trial`, for when rounding in the cost hides it."""
        if trial.gradient_norm < CONTRACTION * self.gradient_norm:
            return True
        # Noise also tilts a slope, so one that is no flatter counts only over a real distance.
        is_downhill = trial.point.inner(trial.gradient, trial.point.log(self.point)) >= 0
        return is_downhill and length > CLOSE * self.length_scale
