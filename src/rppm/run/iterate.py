"""A point of a run with what is known of f there, and the step that led to it.

An iterate never changes, and knows nothing of the run but its start.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from rppm.geometry.base import Operator, Point, Vector
from rppm.geometry.caching import cached_property
from rppm.geometry.operators import combine
from rppm.result import Status, StepFailure
from rppm.run import rounding
from rppm.run.objective import Objective, gradient_of
from rppm.run.rounding import CLOSE, HALF_THE_DIGITS, MARGIN, NEAR, NEGLIGIBLE
from rppm.run.scales import Scales
from rppm.term import ZERO, Oracle
from rppm.visits import diagnostic


class Balance(NamedTuple):
    """A subgradient of each part of g1, taken within `gap` of a point by a prox with λ = `rho`.

    `cost` adds up the parts, each where its own prox ended. It is infinite if it was not computed.
    """

    subgradients: list[Vector]
    gap: float
    rho: float
    cost: float


class Iterate:
    """A point with the values of f's terms there. Everything else is computed on first use.

    Args:
        prox_of: The pair (z, λ), if the point minimises g1 + λ/2·d²(·, z) by g1's prox.
        previous: The iterate that the step to this point began at.
        obstacle: Why the subsolver stopped here, if it did so short of its minimiser.
        length_scale: For a start whose own norm will not do: at the origin of flat space, or in
            new units, where it takes the scale of the run's present point.
        balance: What the splitting found here, if g1 is a sum.

    Attributes:
        length_scale: 1 on a curved manifold. In flat space it is the norm of the point or of the
            start, whichever is larger, so that a run which ends at the origin still has a unit.
        scales: The other lengths that go with that one, and ε.
        cost_scale: |g1| + |g2| + |h|, the size of the numbers that cancel in f.
    """

    passed_second_look = False  # `minimize` sets it, to spare the review its look in own units

    def __init__(
        self,
        objective: Objective,
        point: Point,
        prox_of: tuple[Point, float] | None = None,
        previous: "Iterate | None" = None,
        obstacle: Status | None = None,
        length_scale: float = 0.0,
        balance: Balance | None = None,
    ) -> None:
        self.objective, self.point = objective, point.checked()
        self.prox_of, self.obstacle, self.balance = prox_of, obstacle, balance
        # Keeping `previous` itself would chain up every iterate of the run.
        self._start = previous.start if previous else None
        if previous:
            length_scale = max(point.length_scale, self.start.length_scale or previous.length_scale)
        self.length_scale: float = length_scale or point.length_scale
        start_scales = self._start.scales if self._start else None
        self.scales: Scales = Scales(point, self.length_scale, start_scales, objective.tolerance)
        g1, g2, h = [float(term.cost(point)) for term in objective.terms]
        self.term_costs = {"g1": g1, "g2": g2, "h": h}
        self.cost = g1 + g2 - h
        self.cost_scale = abs(g1) + abs(g2) + abs(h)

    @property
    def start(self) -> "Iterate":
        """The run's first iterate."""
        return self._start or self

    def array(self) -> Any:
        """A copy of the point, in the user's units."""
        units = self.objective.units
        return (self.point if isinstance(units, float) else self.point.times(units)).array()

    @property
    def sizes(self) -> Any:
        """The absolute values of the entries, in the user's units and in one row."""
        return abs(self.point.pack(self.array()))

    def require_finite(self) -> "Iterate":
        """This iterate, or a StepFailure if its cost is not finite."""
        if not math.isfinite(self.cost):
            raise StepFailure(Status.NOT_FINITE)
        return self

    def require_solved(self) -> "Iterate":
        """This iterate, or a StepFailure if its subproblem was left unfinished."""
        if self.obstacle:
            raise StepFailure(self.obstacle)
        return self

    # ---- Slopes and curvature, under the paper's letters

    @cached_property
    def u(self) -> Vector:
        """The gradient of g1, or a subgradient, if it has one."""
        return gradient_of(self.objective.g1, self.point)

    @cached_property
    def v(self) -> Vector:
        """grad g2."""
        return gradient_of(self.objective.g2, self.point)

    @cached_property
    def w(self) -> Vector:
        """A subgradient of h."""
        return gradient_of(self.objective.h, self.point)

    @cached_property
    def u_from_prox(self) -> Vector:
        """λ·log(z), which the optimality of the prox shows to be a subgradient of g1."""
        if self.balance:
            smooth = (gradient_of(part, self.point) for part in self.objective.g1.smooth_parts)
            return sum([*self.balance.subgradients, *smooth])
        assert self.prox_of
        z, lam = self.prox_of
        return lam * self.point.log(z)

    @property
    def prox_subgradients(self) -> list[tuple[Oracle, Vector]]:
        """g1 or its parts, each with the subgradient that its prox has shown here."""
        g1 = self.objective.g1
        if self.balance:
            return list(zip(g1.prox_parts, self.balance.subgradients, strict=True))
        return [(g1, self.u_from_prox)] if self.prox_of else []

    @cached_property
    def slope_scale(self) -> float:
        """The size of all the vectors that cancel at a critical point with a kink."""
        return self.gradient_scale + sum(self.point.norm(u) for _, u in self.prox_subgradients)

    @cached_property
    def direction(self) -> Vector:
        return self.w - self.v

    @cached_property
    def gradient_scale(self) -> float:
        """‖v‖ + ‖w‖, the size of the vectors that cancel in `direction`."""
        return self.point.norm(self.v) + self.point.norm(self.w)

    @property
    def denoised_direction(self) -> Vector:
        """w − v, or zero if that is only their rounding, which a small λ would turn into a step."""
        noise = rounding.slope_noise(self.point, self.length_scale, self.gradient_scale)
        is_noise = self.point.norm(self.direction) <= noise < math.inf
        return self.point.zero() if is_noise else self.direction

    @cached_property
    def is_smooth(self) -> bool:
        """Whether `u` is the gradient of g1 here, and not just one subgradient at a kink."""
        g1, norm = self.objective.g1, self.point.norm
        if not (g1.is_differentiable or (g1.hessian and not g1.parts)):
            return False
        try:
            slope = norm(self.u - self.direction)
        except StepFailure:  # autodiff gives NaN at some kinks
            return False
        # At a kink, the subgradient that the prox shows is another than the term's own.
        is_shown = g1 is not ZERO and (self.prox_of or self.balance)
        return not is_shown or norm(self.u_from_prox - self.u) <= slope / 2

    def hessian(self, with_g1: bool = True) -> Operator:
        """That of f, or of g2 − h: the terms' own, or differences of their gradients.

        It is not kept, since for a term over data it is several times as large as the data.
        """
        objective = self.objective
        signed = [(1, objective.g1, self.u)] if with_g1 else []
        signed += [(1, objective.g2, self.v), (-1, objective.h, self.w)]
        signed = [(sign, term, gradient) for sign, term, gradient in signed if term is not ZERO]
        base = self.scales.difference_base
        total = combine((sign, term.hessian_at(self.point, at, base)) for sign, term, at in signed)

        def product(vector: Vector) -> Vector:
            objective.check_deadline()
            objective.counts["gradient"] += sum(term.hessian is not None for _, term, _ in signed)
            return total(vector)

        return product

    @cached_property
    @diagnostic
    def max_curvature(self) -> float:
        """The order of the largest curvature of f's terms, or of their slopes over a length."""
        point, (g1, g2, h), scale = self.point, self.objective.terms, self.scales.probing
        # Slopes over a length count too: a kink or a linear term has no curvature to measure.
        near, slopes = rounding.neighbour(point, NEAR * scale), [self.gradient_scale]
        if not g1.is_differentiable:
            slopes += [abs(p.cost(near) - p.cost(point)) / (NEAR * scale) for p in g1.summands]
        sloped = g1.smooth_parts if g1.needs_splitting else [g1]
        for term in (*sloped, g2, h):
            if term.gradient and term is not ZERO:
                here = term.gradient(point)
                slopes.append(point.norm(near.transport(point, term.gradient(near)) - here) / NEAR)
                slopes.append(0.0 if term is g2 or term is h else point.norm(here))
        return sum(filter(math.isfinite, slopes)) / scale

    # ---- Comparing costs

    @property
    def mean_slope(self) -> float:
        """The change of f since the start, over the displacement. It is infinite if unknown."""
        start, way, fall = self.start, self.scales.displacement, self.start.cost - self.cost
        if way and fall > 0 and not self.is_cost_noise(NEGLIGIBLE * fall, measure=False):
            return fall / way
        # Beside a pole f is all noise. That must not erase a change which was clear at the start.
        pole = way > NEAR * start.length_scale and NEAR * self.gradient_scale > start.gradient_scale
        if pole and not start.is_cost_noise(NEGLIGIBLE * fall, measure=False):
            return abs(fall) / way
        # A large constant in f may hide the fall of a long run. The first slope then stands in.
        return (CLOSE * way > start.length_scale and start.gradient_scale) or math.inf

    @property
    def cost_error(self) -> float:
        """What f may change by over the splitting's gap, or the slack that a set allows itself."""
        if not self.balance:
            return 0.0
        return self.slope_scale * (MARGIN * self.balance.gap + HALF_THE_DIGITS * self.scales.local)

    def is_cost_noise(self, change: float, *, measure: bool = True) -> bool:
        """Whether rounding alone can change f by this much: by an estimate, or else by trial."""
        change, terms = abs(change), self.objective.terms
        noise = rounding.cost_noise(self.point, self.cost_scale, self.gradient_scale)
        if change <= noise + self.cost_error:
            return True
        return measure and change <= rounding.measured_cost_noise(self.point, terms, change)

    def is_above(self, other: "Iterate") -> bool:
        """Whether f is higher here by more than rounding."""
        half = (self.cost - other.cost) / 2
        return half > 0 and not other.is_cost_noise(half) and not self.is_cost_noise(half)


@dataclass(frozen=True)
class Step:
    """One iteration.

    Attributes:
        rejections: How many trials failed before this one.
        obstacle: Why the last of those failed. It is STALLED if f just did not fall enough.
        converged: Whether the step passes Step 3, and so ends the run.
    """

    iterate: Iterate
    length: float
    lam: float
    rejections: int = 0
    obstacle: Status = Status.STALLED
    converged: bool = False
