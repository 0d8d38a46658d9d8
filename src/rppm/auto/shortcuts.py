"""The steps that `minimize` tries between those of Adap-RPPM, under the same decrease test.

Newton's step s passes that test with the λ that it implies, −⟨grad f, s⟩/‖s‖². At a kink it is
taken on the face of g1 that the point lies on, through differences of the prox.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from rppm.auto.equations import Equation, Smooth, ThroughProx
from rppm.geometry.base import Vector
from rppm.geometry.krylov import newton_step
from rppm.inner.subproblems import Subproblems
from rppm.result import Status, StepFailure
from rppm.run import rounding
from rppm.run.criticality import is_critical, tested_step
from rppm.run.iterate import Iterate, Step
from rppm.run.rounding import CLOSE, VAST

_FIRST_RADIUS = 4  # in length scales. Where f hardly curves, Newton's move would overflow
_GROWTH = 3  # the radius follows the accepted steps, or a distant minimum would take many
_CUTS = (1, 1 / 4, 1 / 16, 1 / 64)  # after these shares of the move, Adap-RPPM is the better bet
# CG's residuals for long and for short moves. A finer one is wasted on a long move, and chases the
# noise of differences on a short one.
_LOOSE, _TIGHT = 0.1, 1e-4


class Attempt(NamedTuple):
    """Newton's step, if some share of its move passed the decrease test.

    Attributes:
        newton_move_is_long: Whether the move exceeded ε, so that x is no solution yet.
        is_blocked: Whether kinks of g1 cut it short.
    """

    step: Step | None = None
    newton_move_is_long: bool = False
    is_blocked: bool = False


class Shortcuts:
    """The shortcuts of one run. It keeps the radius of Newton's move, and a floor under λ."""

    def __init__(self, subproblems: Subproblems, length_scale: float) -> None:
        self._subproblems, self._radius = subproblems, _FIRST_RADIUS * length_scale
        self.least_lambda = 0.0  # the paper's bound on the number of steps needs such a floor

    def learn_from(self, step: Step) -> None:
        self.least_lambda = self.least_lambda or step.lam / VAST**2
        self._radius = max(self._radius, _GROWTH * step.length)

    def attempt(self, x: Iterate) -> Attempt:
        """Try Newton's move from x."""
        if not (x.is_smooth or x.prox_of):  # which face of g1 x lies on is not known yet
            return Attempt(newton_move_is_long=not self._subproblems.splitting)
        try:
            equation = Smooth(x) if x.is_smooth else ThroughProx(x, self._subproblems)
            return self._follow(x, equation)
        except StepFailure:
            x.objective.check_deadline()
            return Attempt()

    def _follow(self, x: Iterate, equation: Equation) -> Attempt:
        move, is_solution = self._newton_move(x, equation)
        if (length := x.point.norm(move)) == 0:
            return Attempt()
        if is_solution:  # staying here spares a pass over the data
            lam = max(x.point.norm(equation.gradient) / length, self.least_lambda)
            return Attempt(Step(x, 0.0, lam, converged=True))
        if not x.scales.is_within_tolerance(length):
            step = self._search(x, equation, move)
            is_cut = not step or step.rejections > 0
            return Attempt(step, True, is_blocked=is_cut and isinstance(equation, ThroughProx))
        if step := self._search(x, equation, move):
            step = replace(step, converged=tested_step(x, step.iterate, step.lam).converged)
        return Attempt(step)

    def _newton_move(self, x: Iterate, equation: Equation) -> tuple[Vector, bool]:
        """Newton's move, and whether it is so short that x itself has converged."""
        point, slope = x.point, x.point.norm(equation.gradient)
        slopes = point.norm(equation.subgradient(x)) + x.gradient_scale
        noise = rounding.slope_noise(point, x.length_scale, slopes)
        if not noise < slope < math.inf:
            return point.zero(), False

        def forcing(length: float) -> float:
            # Newton's own error is of the order length²/scale, so a finer solve would be wasted.
            return max(_LOOSE * min(length / x.scales.local, 1), _TIGHT, noise / slope)

        hessian = equation.hessian()
        move = newton_step(point, equation.gradient, hessian, forcing, self._radius)
        is_short = x is not x.start and x.scales.is_within_tolerance(point.norm(move))
        return move, is_short and x.is_smooth and is_critical(x, x.scales.tolerance, hessian)

    def _search(self, x: Iterate, equation: Equation, move: Vector) -> Step | None:
        """The longest share of the move that lowers f enough. Its λ is the curvature implied."""
        point, downhill = x.point, x.direction - equation.subgradient(x)
        obstacle = Status.STALLED
        for rejections, cut in enumerate(_CUTS):
            try:
                y, log = equation.land(cut * move)
                length, fall = point.norm(log), point.inner(downhill, log)
                if fall > 0 and length > 0:
                    lam = max(fall / length / length, self.least_lambda)
                    step = Step(y, length, lam, rejections, obstacle)
                    if _decreases_enough(x, step, fall, equation):
                        return step
                obstacle = Status.STALLED
            except StepFailure as failure:
                obstacle = failure.status
                x.objective.check_deadline()
            self._radius = cut * point.norm(move) / 2
        return None


def _decreases_enough(x: Iterate, step: Step, fall: float, equation: Equation) -> bool:
    """Step 4 for a step of any origin, along which the slope at x promises this `fall`.

    Where rounding hides the answer, the mean of the slopes at both ends gives it.
    """
    y, wanted = step.iterate, step.lam / 4 * step.length * step.length
    surplus = x.cost - y.cost - wanted
    # Measured noise is large after a long rise too, so it may excuse only a short step.
    is_worth_measuring = surplus < 0 and step.length <= CLOSE * x.length_scale
    if not (y.cost == x.cost or x.is_cost_noise(surplus, measure=is_worth_measuring)):
        return surplus > 0
    fall_at_end = y.point.inner(equation.subgradient(y) - y.direction, y.point.log(x.point))
    return (fall + fall_at_end) / 2 >= wanted
