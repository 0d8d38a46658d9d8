"""Minimise φ + Σ partᵢ, where φ is smooth and each of the m parts has a prox.

Keep a point x and a vector uᵢ for each part, and repeat this round:

1. dᵢ = log_x proxᵢ(exp_x(−uᵢ/ρ), ρ), so −uᵢ − ρ·dᵢ is a subgradient of part i at the prox's end.
2. Solve (m·ρ + H)·s = Σ(α·ρ·dᵢ + uᵢ) − grad φ(x), where H is the Hessian of φ.
3. uᵢ = uᵢ + ρ·(α·dᵢ − s), and x = exp_x(s).

In flat space this is the method of alternating directions in consensus form (Boyd et al. 2011,
Distributed Optimization and Statistical Learning via ADMM, Section 7.1), with one Newton step for
φ. On a curved manifold Step 1 errs in proportion to dᵢ, and the uᵢ keep their coordinates as x
moves, without a transport. Neither matters at a fixed point: every dᵢ is zero and the subgradients
cancel grad φ, so x is critical. We have no proof that it converges, so only `is_critical` decides.

While m·ρ dominates H, as in denoising, one number stands in for H and Step 2 costs nothing. That
would crawl on features in different units, and would leave the domain of a barrier. So once φ turns
out to be stiff, Step 2 is solved by conjugate gradients.
"""

import contextlib
import math
import sys
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from rppm.geometry.anderson import Anderson
from rppm.geometry.base import EPS, Point, Vector
from rppm.geometry.krylov import newton_step
from rppm.inner.model import Model
from rppm.result import Status, StepFailure
from rppm.run.domain import into_domain
from rppm.run.iterate import Balance, Iterate
from rppm.run.rounding import CLOSE, HALF_THE_DIGITS, MARGIN, NEAR
from rppm.term import Oracle

_ALPHA = 1.5  # over-relaxation, at the low end of what Boyd et al. suggest in Section 3.4.3
# ρ is reviewed after this many rounds, or after a sixteenth of all rounds so far. The rounds do not
# settle while it keeps changing.
_WINDOW = 8
_BAND = 1.5  # a smaller change of ρ is not worth the restart of the extrapolation that it costs
_MEMORY = 20  # rounds that are extrapolated together. Each more costs two copies of the state
_MAX_CHANGE = 4  # the largest factor by which one review changes ρ, since a few rounds say little
_STIFF = 2  # once φ curves this many times as much as m·ρ, one number for H would crawl
_FORCING = 0.1  # CG's relative residual. Looser steps are too noisy to extrapolate
_MAX_SETBACKS = 20  # by then ρ has grown by 1e12, so a still shorter step would not help
_MAX_CANDIDATES = 8  # each costs an evaluation of all m parts


class Round(NamedTuple):
    """One round from x. The vectors are packed into rows, with one row for each part.

    Attributes:
        ends: The point that each prox returned.
        gap: How far those are from x.
        imbalance: The norm of the sum of the subgradients and grad φ.
        step: The changes of x and of each uᵢ, scaled into one row whose length shows progress.
        curvature: That of φ along the move to x.
    """

    x: Point
    duals: np.ndarray
    gradient: np.ndarray
    ends: list[Point]
    subgradients: np.ndarray
    rho: float
    gap: float
    imbalance: float
    step: np.ndarray
    curvature: float = 0.0

    def error(self, curvature: float) -> float:
        """Both residuals as one length."""
        return self.gap + self.imbalance / curvature


class _Tuning:
    """ρ with its bounds, and what is known of φ's curvature."""

    def __init__(self, start: Iterate, smooth: Model, last: Round | None) -> None:
        self.scale, self.stiffness = start.scales.probing, start.max_curvature + smooth.lam or 1.0
        heading = (x := start.point).random_vector(np.random.default_rng(0))
        change = x.derivative(smooth.gradient, smooth.gradient(x), heading, CLOSE * self.scale)
        self.curvature = x.norm(change) / x.norm(heading)
        # A ρ that is far off takes many windows to mend, so we keep the last one.
        self.rho = last.rho if last else self.curvature or self.stiffness
        self.least_rho, self.is_stiff, self.setbacks, self.age = sys.float_info.min, False, 0, 0

    def retreat(self, failure: StepFailure) -> None:
        """After a round that left the domain or floating point, take shorter steps."""
        if self.setbacks == _MAX_SETBACKS:
            raise failure
        self.setbacks, self.is_stiff = self.setbacks + 1, True
        self.rho, self.curvature = _MAX_CHANGE * self.rho, _MAX_CHANGE * self.curvature

    def adapt(self, first: Round, last: Round, curvatures: list[float]) -> bool:
        """Move ρ towards the ratio of how far the uᵢ and x have gone, to balance their progress.

        Returns:
            Whether anything changed, so that the rounds have to start afresh.
        """
        x, m, steepest = last.x, len(last.duals), max(map(abs, curvatures))
        dual_change = math.hypot(*(x.norm(x.unpack(row)) for row in last.duals - first.duals))
        noise = MARGIN * x.resolution or EPS * self.scale
        ratio = dual_change / self.rho / math.sqrt(m) / (x.dist(first.x) + noise)
        change = min(max(math.sqrt(ratio), 1 / _MAX_CHANGE), _MAX_CHANGE)
        # Where h makes φ concave, Newton's step exists only if m·ρ outweighs that.
        concavity = -min(curvatures) if self.is_stiff else 0.0
        wanted = max(change * self.rho, self.least_rho, 4 * concavity / m)
        # With a larger ρ, rounding in the dᵢ would blur the subgradients.
        precision = x.resolution / self.scale or EPS
        limit = self.stiffness * max(1 / NEAR, HALF_THE_DIGITS / precision)
        rho = min(wanted, limit)
        if not self.rho / _MAX_CHANGE < rho < self.rho * _MAX_CHANGE:
            self.age //= 2  # ρ is still far off, as it always is if f has no minimum
        turns_stiff = not self.is_stiff and steepest > _STIFF * m * rho
        # One number for H that is too small would make the rounds overshoot.
        is_stable = self.is_stiff or steepest < self.curvature + m * rho / 2
        if is_stable and not turns_stiff and 1 / _BAND < rho / self.rho < _BAND:
            return False
        self.rho, self.curvature, self.is_stiff = rho, steepest, self.is_stiff or turns_stiff
        return True


class Splitting:
    """The uᵢ and ρ carry over from one search to the next, since subproblems change little."""

    def __init__(self, parts: Sequence[Oracle]) -> None:
        self.parts = parts
        self._last: Round | None = None

    def rounds(self, start: Iterate, smooth: Model) -> Iterator[Round]:
        """The rounds from `start` for φ = `smooth`, without end."""
        x, last, tuning = start.point, None, _Tuning(start, smooth, self._last)
        duals = self._last.duals if self._last else np.array([x.pack(x.zero())] * len(self.parts))
        while True:
            first, curvatures = None, []
            try:
                for now in self._window(x, duals, tuning, smooth):
                    # With convex parts the steps do not grow, so this is the jump of another prox.
                    if last and now.gap > MARGIN * (norm(last.step) + last.gap + last.x.resolution):
                        tuning.least_rho = 2 * now.rho  # with a large ρ, a nonconvex prox stays put
                    self._last = last = now
                    first, x, duals, tuning.age = first or now, now.x, now.duals, tuning.age + 1
                    yield now
                    start.objective.check_deadline()
                    curvatures.append(now.curvature)
                    if len(curvatures) >= max(_WINDOW, tuning.age // 16):
                        if tuning.adapt(first, now, curvatures):
                            break
                        first, curvatures = now, []
            except StepFailure as failure:
                start.objective.check_deadline()
                tuning.retreat(failure)

    def _window(
        self, x: Point, duals: np.ndarray, tuning: _Tuning, smooth: Model
    ) -> Iterator[Round]:
        """Rounds with one ρ. An extrapolation that fails or lengthens the step is taken back."""
        rho, m = tuning.rho, len(self.parts)
        weight = math.sqrt(m if tuning.is_stiff else m + tuning.curvature / rho)

        def round_at(x: Point, u: np.ndarray) -> Round:
            if not smooth.is_finite_at(x):
                raise StepFailure(Status.NOT_FINITE)
            zs = (x.exp(x.unpack(row)) for row in u * (-1 / rho))
            ends = [part.prox(z, rho) for part, z in zip(self.parts, zs, strict=True) if part.prox]
            logs = [x.rough_log(end) for end in ends]
            d, gradient = np.array([x.pack(log) for log in logs]), x.pack(smooth.gradient(x))
            subgradients = -rho * d - u
            imbalance = subgradients.sum(axis=0) + gradient
            s = ((_ALPHA - 1) * rho * d.sum(axis=0) - imbalance) / (rho * weight * weight)
            if tuning.is_stiff and 0 < x.norm(x.unpack(s)) < math.inf:
                s = x.pack(_newton_move(x, smooth, x.unpack(gradient), x.unpack(s), m * rho))
            step = np.concatenate([weight * s, (_ALPHA * d - s).ravel()])
            gap, slope = math.hypot(*map(x.norm, logs)), x.norm(x.unpack(imbalance))
            return Round(x, u, gradient, ends, subgradients, rho, gap, slope, step)

        def after(now: Round, step: np.ndarray) -> Round:
            rows = step.reshape(m + 1, -1)
            move = now.x.unpack(rows[0] / weight)
            ahead = round_at(now.x.exp(move), now.duals + rho * rows[1:])
            change = now.x.inner(now.x.unpack(ahead.gradient - now.gradient), move)
            # The curvature along a move that is only rounding would be noise.
            length = max(now.x.norm(move), MARGIN * MARGIN * now.x.resolution) or 1.0
            return ahead._replace(curvature=change / length / length)

        yield (now := round_at(x, duals))
        anderson = Anderson(len(now.step), _MEMORY)
        while True:
            ahead = None
            if (move := anderson.move(now.step)) is not now.step:
                with contextlib.suppress(StepFailure):
                    ahead = after(now, move)
                if not (ahead and ahead.step @ ahead.step <= 4 * (now.step @ now.step)):
                    anderson, ahead = Anderson(len(now.step), _MEMORY), None
            yield (now := ahead or after(now, now.step))

    def iterate(
        self, found: Round, previous: Iterate, obstacle: Status | None = None
    ) -> Iterate | None:
        """The best point of dom f that a round leads to, with the subgradients that it found.

        x itself is a little off every kink and every set, so the ends of the proxes compete too.
        """
        x, is_last = found.x, found.gap <= previous.scales.tolerance
        pairs = list(zip(self.parts, found.ends, strict=True))
        cost_at_ends = sum(part.cost(end) for part, end in pairs) if is_last else math.inf

        def candidate(end: Point) -> Iterate:
            inside = into_domain(self.parts, end, found.rho / CLOSE)
            point = x.at(inside.array())  # a prox may have chosen another frame than x has
            subgradients = [point.unpack(row) for row in found.subgradients]
            balance = Balance(subgradients, found.gap + x.dist(point), found.rho, cost_at_ends)
            return Iterate(previous.objective, point, None, previous, obstacle, balance=balance)

        ends = [end for part, end in pairs if is_last or not part.gradient]
        candidates = map(candidate, [*ends[:_MAX_CANDIDATES], x])
        return min((y for y in candidates if y.cost < math.inf), key=lambda y: y.cost, default=None)


def _newton_move(x: Point, smooth: Model, here: Vector, plain: Vector, spring: float) -> Vector:
    """Step 2, given grad φ(x) = `here` and the solution `plain` for H = 0. `spring` is m·ρ.

    The move is halved until φ is finite well beyond its end, and bends along it at most twice as
    much as H promised. A move to the very edge of a barrier would take many rounds to undo.
    """

    def product(vector: Vector) -> Vector:
        return vector + x.derivative(smooth.gradient, here, vector) * (1 / spring)

    move = newton_step(x, plain * -1, product, lambda _: _FORCING, 2 * x.norm(plain))
    move = move * (x.inner(plain, move) > 0)  # noise can turn it uphill, which no halving mends
    while x.norm(move) > MARGIN * x.resolution:
        with contextlib.suppress(StepFailure):
            if smooth.is_finite_at(x.exp(move * 1.5)):
                bend = x.inner(smooth.gradient(x.exp(move)) - here, move) / spring
                if bend <= 2 * x.inner(plain, move):
                    break
        move = move * 0.5
    return move
