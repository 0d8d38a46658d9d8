"""The subproblems of the four algorithms, and the choice of how to solve each.

Each is solved to a distance of about ε/100, or as far as rounding allows. An "inexact" solve stops
at a tenth of its first residual, which the next iteration then cuts further.

The subproblems of DCA and DCPPA hold more than g1, so its prox does not solve them. If g1 has
kinks, or Newton's method fails on it, an inner run of Adap-RPPM with that prox does. With a
nonconvex part, the splitting finds only a local solution.
"""

import contextlib
import copy
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from rppm import validation
from rppm.geometry.base import Point, Vector
from rppm.inner import Model, Subsolver, Unfinished, newton_cg, trust_regions
from rppm.inner.splitting import Splitting
from rppm.result import Status, StepFailure
from rppm.run import rounding
from rppm.run.domain import beyond
from rppm.run.ending import review
from rppm.run.iterate import Iterate, Step
from rppm.run.objective import Objective
from rppm.run.stopping import PATIENCE, Doubt, with_reasons
from rppm.term import ZERO, Oracle

Method = Callable[[Iterate, "Subproblems", float, bool], Iterator[Step]]
"""The steps of a method for g1 + g2 from a start, with its subproblems, a λ and `spectral`."""

_SUBSOLVERS = {"auto": newton_cg, "inexact": newton_cg, "trust_regions": trust_regions}
_MAX_INNER_STEPS = 1000  # an inner solve that crawls or hovers would otherwise never return
_SHARE_OF_STEP = 1e-3  # the error allowed in a long step. Solving it to ε would waste most rounds


class Subproblems:
    """Each method returns the minimiser of one kind of subproblem, searching from x.

    A search that fails after some progress returns its last point, marked with the obstacle.
    """

    def __init__(self, objective: Objective, subsolver: str | Subsolver, method: Method) -> None:
        self.objective, self.method = objective, method
        g1 = objective.g1
        if callable(subsolver):
            self.minimize = subsolver
        else:
            self.minimize = _SUBSOLVERS[validation.choice("subsolver", subsolver, _SUBSOLVERS)]
        self.share, uses_prox = 0.1 * (subsolver == "inexact"), subsolver in ("auto", "inexact")
        self.prox = g1.prox if uses_prox else None
        self.splitting = Splitting(g1.prox_parts) if uses_prox and g1.needs_splitting else None
        if not (self.prox or self.splitting or g1.is_differentiable):
            raise ValueError(
                'any subsolver but "auto" or "inexact" needs the gradient of a smooth g1'
            )

    def proximal(self, x: Iterate, z: Point, lam: float, guess: Iterate | None = None) -> Iterate:
        """g1 + λ/2·d²(·, z). Newton's method starts from `guess` if that is better than x."""
        if self.prox:
            y = Iterate(self.objective, self.prox(z, lam), (z, lam), x)
            # A user's projection may round to just outside its own set.
            if y.term_costs["g1"] == math.inf:
                y = Iterate(self.objective, beyond(y.point, z), (z, lam), x)
            return y.require_finite()
        if self.splitting:
            return self._by_splitting(x, Model([], z, lam))
        # After a rejected trial, its end is often nearer to the next one than x is.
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
        g1 = self.objective.g1
        if self.splitting:
            return self._by_splitting(x, rest)
        if not g1.is_differentiable:
            return self._by_inner_run(x, rest)
        whole = replace(rest, terms=[g1, *rest.terms])
        if not self.prox or g1 is ZERO:
            return self._from_gradients(x, whole, x.point)
        # A user's gradient of g1 may be only a subgradient, as autodiff gives at a kink.
        with contextlib.suppress(StepFailure):
            y = self._from_gradients(x, whole, x.point)
            is_coarse = rounding.is_precision_exhausted(y.point, y.length_scale)
            return y if is_coarse else y.require_solved()
        return self._by_inner_run(x, rest)

    def _from_gradients(self, x: Iterate, model: Model, start: Point) -> Iterate:
        scale = x.length_scale or x.scales.probing
        # A loose ε must not loosen the subproblem, whose error would then fail Step 4.
        accuracy = min(x.scales.inner_tolerance, rounding.HALF_THE_DIGITS * scale)
        size, slope = self.objective.dimension, accuracy * (model.lam + x.gradient_scale / scale)
        model = replace(
            model, length_scale=scale, accuracy=accuracy, dimension=size, share=self.share
        )
        try:
            y = self.minimize(model, start, slope, self.objective.check_deadline)
        except Unfinished as failure:
            return _progress(x, failure.point, None, failure.status)
        return Iterate(self.objective, y, previous=x).require_finite()

    def _by_splitting(self, x: Iterate, rest: Model) -> Iterate:
        """For a g1 that is a sum. The error is a small share of the step, and shrinks each time."""
        assert self.splitting
        smooth = replace(rest, terms=[*rest.terms, *self.objective.g1.smooth_parts])
        curvature, first, enough = rest.lam or x.max_curvature or 1.0, 0.0, 0.0
        floor = rounding.MARGIN * x.point.resolution
        for number, found in enumerate(self.splitting.rounds(x, smooth)):
            # A large ρ magnifies the rounding of x, and no round can get below that.
            error, noise = found.error(curvature), floor * (1 + found.rho / curvature)
            first, enough = first or error, enough if first else self.share * error
            wanted = max(_SHARE_OF_STEP * x.point.dist(found.x), x.scales.inner_tolerance)
            is_solved = error <= max(min(wanted, first / 10), noise)
            if not is_solved and error <= enough:
                # The rounds do not descend steadily, so an early stop has to pass Step 4.
                y = self.splitting.iterate(found, x)
                if y and x.cost - y.cost > rest.lam / 4 * x.point.dist(y.point) ** 2:
                    return y
                enough = error / 2
            if is_solved or number == _MAX_INNER_STEPS:
                break
        y = self.splitting.iterate(found, x, None if is_solved else Status.UNSETTLED)
        if y is None and not math.isfinite(self.objective.g2.cost(found.x)):
            raise StepFailure(Status.NOT_FINITE)  # the trial was too bold, so λ has to double
        if y is None or (y.obstacle and y.is_above(x)):
            raise StepFailure(Status.UNSETTLED)
        return y.require_finite()

    def _by_inner_run(self, x: Iterate, rest: Model) -> Iterate:
        """For a g1 with one prox, Adap-RPPM is faster than the splitting, and always descends."""
        inner = copy.copy(self.objective)
        inner.g2, inner.h, inner.tolerance = rest.oracle(), ZERO, x.scales.inner_tolerance
        y, status, enough = Iterate(inner, x.point), None, 0.0
        steps = self.method(y, Subproblems(inner, "auto", self.method), _first_lambda(y), True)
        # If the last inner solve did not finish, allow this one only ten steps.
        cap = PATIENCE if x.obstacle else _MAX_INNER_STEPS
        try:
            for step, reasons in itertools.islice(with_reasons(steps), cap):
                y = step.iterate
                # Only doubts are reviewed here. The outer run reviews every other ending.
                ends = (review(y, why) if isinstance(why, Doubt) else why for why in reasons)
                enough = enough or self.share * step.lam * step.length
                is_enough = 0 < step.lam * step.length <= enough
                if status := next(filter(None, ends), Status.CONVERGED if is_enough else None):
                    break
                self.objective.check_deadline()
        except StepFailure as failure:
            status = failure.status
        if status in (None, Status.CONVERGED, Status.STALLED):
            obstacle = None if status else Status.MAX_ITERATIONS
            return Iterate(self.objective, y.point, y.prox_of, x, obstacle).require_finite()
        # Whether f itself is unbounded is for the review of the outer run to say.
        why = Status.OVERFLOW if status is Status.UNBOUNDED else status
        return _progress(x, y.point, y.prox_of, why)


def _first_lambda(x: Iterate) -> float:
    """The curvature of g2 along its gradient or, if there is none, a small share of any other."""
    assert x.objective.g2.gradient
    change = x.point.derivative(x.objective.g2.gradient, x.v, x.v, rounding.NEAR * x.scales.probing)
    curvature = x.point.norm(change) / (x.point.norm(x.v) or 1.0)
    return curvature if 0 < curvature < math.inf else rounding.CLOSE * x.max_curvature or 1.0


def _progress(x: Iterate, end: Point, prox_of: tuple[Point, float] | None, why: Status) -> Iterate:
    """Where a search from x met an obstacle, provided that it has moved and is no worse than x."""
    y = Iterate(x.objective, end, prox_of, x, why).require_finite()
    if rounding.is_within_rounding(x.point, x.point.dist(end)) or y.is_above(x):
        raise StepFailure(why)
    return y


def minus_linearization(x: Point, w: Vector) -> Oracle:
    """y ↦ −⟨w, log_x y⟩, the term that DCA puts in place of −h."""
    return Oracle(lambda y: -x.inner(w, x.log(y)), lambda y: -x.log_adjoint(y, w))
