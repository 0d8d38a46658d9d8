"""The steps that `minimize` tries between those of Adap-RPPM, under the same decrease test."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace

from rppm.geometry.base import Operator, Vector
from rppm.geometry.krylov import newton_step
from rppm.inner.subproblems import Subproblems
from rppm.result import StepFailure
from rppm.run import rounding
from rppm.run.criticality import is_critical, tested_step
from rppm.run.objective import Iterate, Step
from rppm.run.rounding import CLOSE
from rppm.steprules import curvature

_FIRST_RADIUS = 4  # times the size of the start
_GROWTH = 3  # a move may be this many times as long as any step since the last rejection
_CUTS = (1, 1 / 4, 1 / 16, 1 / 64)  # the shares of Newton's move that are tried
_GLIDES = (8, 16, 32, 64, 128, 256)  # momentum gets more trials each time that Newton is blocked
_LOOSE, _TIGHT = 0.1, 1e-4  # the residuals to which long and short moves are solved


class _Smooth:
    """Newton's equation for all of f, hessian(move) = −gradient."""

    def __init__(self, x: Iterate) -> None:
        self.x, self.gradient = x, x.u - x.direction

    def subgradient(self, y: Iterate) -> Vector:
        return y.u

    def hessian(self) -> Operator:
        return self.x.hessian()

    def land(self, move: Vector) -> tuple[Iterate, Vector]:
        """The iterate that a move leads to, and its logarithm at x."""
        x = self.x
        return Iterate(x.objective, x.point.exp(move), previous=x).finite(), move


class _ThroughProx:
    """Newton's equation for a move of z, where x is the prox of z.

    Let P be the derivative of the prox, which keeps to the face of g1 that x lies on, and D the
    Hessian of d²(·, z)/2. A move a of z moves x by s = P·a, and the subgradient of g1 by
    λ·(a − D·s). One more factor P makes the equation symmetric.
    """

    def __init__(self, x: Iterate, subproblems: Subproblems) -> None:
        assert x.prox_of
        self.x, self.subproblems, (z, self.lam) = x, subproblems, x.prox_of
        self.shift, self.bend = x.point.log_and_hessian(z)
        self.gradient = self._follow(self.lam * self.shift - x.direction)

    @staticmethod
    def subgradient(y: Iterate) -> Vector:
        return y.u_from_prox

    def hessian(self) -> Operator:
        of_rest = self.x.hessian(with_g1=False)

        def product(move: Vector) -> Vector:
            s = self._follow(move)
            return self._follow(self.lam * (move - self.bend(s)) + of_rest(s))

        return product

    def land(self, move: Vector) -> tuple[Iterate, Vector]:
        y = self.subproblems.proximal(self.x, self.x.point.exp(self.shift + move), self.lam)
        return y, self.x.point.log(y.point)

    def _follow(self, move: Vector) -> Vector:
        """P·move, by a difference."""
        point, prox = self.x.point, self.x.objective.g1.prox
        assert prox
        t = self.x.difference_base / (point.norm(move) or 1.0)
        return point.log(prox(point.exp(self.shift + t * move), self.lam)) * (1 / t)


_Model = _Smooth | _ThroughProx


class Shortcuts:
    """The shortcuts of one run.

    Attributes:
        is_due: Whether the next step may be a shortcut.
        makes_way: Whether Newton's last move was longer than the tolerance, or none is known yet.
    """

    def __init__(self, subproblems: Subproblems, size: float) -> None:
        self.subproblems, self.radius = subproblems, _FIRST_RADIUS * size
        self.is_due = self.makes_way = True
        self.glides = itertools.chain(_GLIDES, itertools.repeat(_GLIDES[-1]))

    def step(self, x: Iterate, last_length: float, least_lambda: float) -> Step | None:
        """An accepted shortcut from x, or None if it is the turn of Adap-RPPM."""
        self.radius = max(self.radius, _GROWTH * last_length)
        was_due, self.is_due = self.is_due, True
        if not (was_due and ((is_smooth := x.is_smooth) or x.prox_of)):
            return None
        self.makes_way = False
        try:
            model = _Smooth(x) if is_smooth else _ThroughProx(x, self.subproblems)
            step = self._follow_model(x, model, least_lambda)
        except StepFailure:
            x.objective.check_deadline()
            return None
        # Only a step of Adap-RPPM can leave a face of g1, or settle on a kink.
        self.is_due = not step or (is_smooth and self.makes_way and not step.rejections)
        return step

    def _follow_model(self, x: Iterate, model: _Model, least_lambda: float) -> Step | None:
        move = self._move(x, model)
        if (length := x.point.norm(move)) == 0:
            return None
        self.makes_way = length > x.tolerance
        if not self.makes_way and x is not x.start and x.is_smooth and is_critical(x, x.tolerance):
            lam = max(x.point.norm(model.gradient) / length, least_lambda)
            return Step(x, 0.0, lam, converged=True)
        step = self._search(x, model, move, least_lambda)
        if isinstance(model, _ThroughProx) and self.makes_way and (not step or step.rejections):
            return self._glide(x, model, least_lambda) or step
        return step

    def _move(self, x: Iterate, model: _Model) -> Vector:
        """Newton's move."""
        point, size = x.point, x.local_length_scale
        slope, slopes = point.norm(model.gradient), point.norm(model.subgradient(x))
        noise = rounding.slope_noise(point, x.length_scale, slopes + x.gradient_scale)
        if not noise < slope < math.inf:
            return point.zero()

        def forcing(length: float) -> float:
            # Newton's own error is of the order length²/size, so a finer solve would be wasted.
            return max(_LOOSE * min(length / size, 1), _TIGHT, noise / slope)

        return newton_step(point, model.gradient, model.hessian(), forcing, self.radius)

    def _search(self, x: Iterate, model: _Model, move: Vector, least_lambda: float) -> Step | None:
        """The longest share of the move that lowers f enough. Its λ is the curvature implied."""
        point, downhill = x.point, x.direction - model.subgradient(x)
        for rejections, cut in enumerate(_CUTS):
            try:
                y, log = model.land(cut * move)
                length, fall = point.norm(log), point.inner(downhill, log)
                if fall > 0 and length > 0:
                    step = Step(y, length, max(fall / length / length, least_lambda), rejections)
                    if _decreases_enough(x, step, fall, model.subgradient):
                        is_last = not self.makes_way and tested_step(x, y, step.lam).converged
                        return replace(step, converged=is_last)
            except StepFailure:
                x.objective.check_deadline()
            self.radius = cut * point.norm(move) / 2
        return None

    def _glide(self, x: Iterate, model: _ThroughProx, least_lambda: float) -> Step | None:
        """The end of a glide, if it lowers f by at least what its first step ensures."""
        y, first = glide(x, self.subproblems, model.lam, next(self.glides))
        log = x.point.log(y.point)
        if y is x or (length := x.point.norm(log)) == 0:
            return None
        step = Step(y, length, max(first / length / length, least_lambda))
        fall = x.point.inner(x.direction - model.subgradient(x), log)
        passes = _decreases_enough(x, step, fall, model.subgradient)
        return step if passes else None


def _decreases_enough(
    x: Iterate, step: Step, fall: float, subgradient: Callable[[Iterate], Vector]
) -> bool:
    """Step 4 for a step of any origin, along which the slope at x promises this `fall`.

    Where rounding hides the answer, the mean of the slopes at both ends gives it.
    """
    y, wanted = step.iterate, step.lam / 4 * step.length * step.length
    margin = x.cost - y.cost - wanted
    measure = margin < 0 and step.length <= CLOSE * x.length_scale
    if not (y.cost == x.cost or x.is_cost_noise(margin, measure=measure)):
        return margin > 0
    fall_at_end = y.point.inner(subgradient(y) - y.direction, y.point.log(x.point))
    return (fall + fall_at_end) / 2 >= wanted


def glide(x: Iterate, subproblems: Subproblems, lam: float, trials: int) -> tuple[Iterate, float]:
    """Proximal steps from x with Nesterov's extrapolation, until they turn uphill.

    Returns:
        Their end, and λ·d² of the first. A quarter of that is the fall of f that it alone ensures.
    """
    before = y = x
    first = 0.0
    try:
        for k in range(trials):
            x.objective.check_deadline()
            ahead = y.point.exp(-k / (k + 3) * y.point.log(before.point))
            start = Iterate(x.objective, ahead, previous=x)
            end = subproblems.proximal(x, ahead.exp(start.direction * (1 / lam)), lam)
            if curvature(start, end) > lam:
                lam *= 2
                continue
            first = first or lam * x.point.dist(end.point) ** 2
            before, y = y, end
            if y.point.inner(y.point.log(ahead), y.point.log(before.point)) < 0:
                break
    except StepFailure:
        x.objective.check_deadline()
    return y, first
