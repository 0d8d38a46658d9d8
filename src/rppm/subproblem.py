"""The subproblems of the four algorithms, and the choice of how to solve each."""

import contextlib
import copy
import itertools
import math
from dataclasses import replace

from rppm import validation
from rppm.adaptive import adaptive_steps
from rppm.criticality import is_critical
from rppm.geometry.base import Point, Vector
from rppm.objective import Iterate, Objective
from rppm.result import Status, StepFailure
from rppm.subsolvers import Model, Subsolver, newton_cg, trust_regions
from rppm.term import ZERO, Oracle

_SUBSOLVERS: dict[str, Subsolver] = {"auto": newton_cg, "trust_regions": trust_regions}
_MAX_SPLITTING_STEPS = 5000


class Subproblems:
    """Each method returns the minimiser of one kind of subproblem, searching from x."""

    def __init__(self, objective: Objective, tolerance: float, subsolver: str | Subsolver) -> None:
        self.objective, self.tolerance = objective, tolerance
        g1 = objective.g1
        if callable(subsolver):
            self.minimize = subsolver
        else:
            self.minimize = _SUBSOLVERS[validation.choice("subsolver", subsolver, _SUBSOLVERS)]
        self.prox = g1.prox if subsolver == "auto" else None
        if not (self.prox or g1.is_differentiable):
            raise ValueError('subsolver="trust_regions" needs the gradient of a smooth g1')

    def proximal(self, x: Iterate, z: Point, lam: float, guess: Iterate | None = None) -> Iterate:
        """g1 + λ/2·d²(·, z). Newton's method starts from `guess` if that is better than x."""
        if self.prox:
            y = Iterate(self.objective, self.prox(z, lam), (z, lam), x)
            if y.term_costs["g1"] == math.inf:
                # Rounding may leave a projection just outside its set, on the side towards z.
                outward = y.point.log(z)
                inward = outward * (-8 * y.point.resolution / (y.point.norm(outward) or 1.0))
                y = Iterate(self.objective, y.point.exp(inward), (z, lam), x)
            return y.finite()
        start = x
        if guess and self.minimize is newton_cg:
            start = min(x, guess, key=lambda y: y.term_costs["g1"] + lam / 2 * y.point.dist(z) ** 2)
        return self._from_gradients(x, Model([self.objective.g1], z, lam), start.point)

    def proximal_in_g(self, x: Iterate, z: Point, lam: float) -> Iterate:
        """g1 + g2 + λ/2·d²(·, z)."""
        if self.objective.g2 is ZERO:
            return self.proximal(x, z, lam)
        return self._with_g1(x, Model([self.objective.g2], z, lam))

    def linearized(self, x: Iterate) -> Iterate:
        """g1 + g2 − ⟨w, log_x(·)⟩, with w ∈ ∂h(x)."""
        return self._with_g1(x, Model([self.objective.g2, minus_linearization(x.point, x.w)]))

    def _with_g1(self, x: Iterate, rest: Model) -> Iterate:
        if not self.objective.g1.is_differentiable:
            return self._by_splitting(x, rest)
        try:
            whole = replace(rest, terms=[self.objective.g1, *rest.terms])
            return self._from_gradients(x, whole, x.point)
        except StepFailure as failure:
            # A user's gradient of g1 may be only a subgradient, as autodiff gives at a kink.
            if self.prox and failure.status is Status.SUBPROBLEM_FAILED:
                with contextlib.suppress(StepFailure):
                    return self._by_splitting(x, rest)
                self.objective.check_deadline()
            raise

    def _from_gradients(self, x: Iterate, model: Model, start: Point) -> Iterate:
        y = self.minimize(model, start, self.tolerance / 100, self.objective.check_deadline)
        return Iterate(self.objective, y, previous=x).finite()

    def _by_splitting(self, x: Iterate, rest: Model) -> Iterate:
        """With a nonsmooth g1 the subproblem is itself composite, so Adap-RPPM solves it."""
        inner = copy.copy(self.objective)
        inner.g2, inner.h = rest.oracle(), ZERO
        tolerance = self.tolerance / 100
        subproblems = Subproblems(inner, tolerance, "auto")
        steps = adaptive_steps(Iterate(inner, x.point), subproblems, rest.lam or 1.0, spectral=True)
        idle = 0
        for step in itertools.islice(steps, _MAX_SPLITTING_STEPS):
            y = step.iterate
            idle += step.length <= 100 * y.point.resolution
            if idle > 20 or (step.length <= tolerance and is_critical(y, tolerance)):
                return Iterate(self.objective, y.point, y.prox_of, x).finite()
            self.objective.check_deadline()
        raise StepFailure(Status.SUBPROBLEM_FAILED)


def minus_linearization(x: Point, w: Vector) -> Oracle:
    """y ↦ −⟨w, log_x y⟩, the term that DCA puts in place of −h."""
    return Oracle(lambda y: -x.inner(w, x.log(y)), lambda y: -x.log_adjoint(y, w))
