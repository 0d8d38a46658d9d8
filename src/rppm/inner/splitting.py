"""Minimise φ + Σ partᵢ, where φ is smooth and each of the m parts has a prox.

Keep a point x and a vector uᵢ for each part, and repeat this round:

1. dᵢ = log_x proxᵢ(exp_x(−uᵢ/ρ), ρ), so −uᵢ − ρ·dᵢ is a subgradient of part i at the prox's end.
2. s = (Σ(α·ρ·dᵢ + uᵢ) − grad φ(x)) / (m·ρ + L), where L is the curvature of φ.
3. uᵢ = uᵢ + ρ·(α·dᵢ − s), and x = exp_x(s).

In flat space this is the linearised method of alternating directions. On a curved manifold Step 1
errs in proportion to dᵢ, and the uᵢ keep their coordinates as x moves, without a transport. Neither
matters at a fixed point: every dᵢ is zero and the subgradients cancel grad φ, so x is critical.
"""

import itertools
import math
import sys
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rppm.geometry.anderson import Anderson
from rppm.geometry.base import EPS, Point
from rppm.inner.model import Model
from rppm.result import Status, StepFailure
from rppm.run.balance import Balance
from rppm.run.domain import into_domain
from rppm.run.iterate import Iterate
from rppm.run.rounding import CLOSE, MARGIN, NEAR
from rppm.term import Oracle

_ALPHA = 1.5
_WINDOW = 8  # rounds. Later windows are longer, so that ρ settles
_MAX_CHANGE = 4  # of ρ, at one time
_MAX_SETBACKS = 20
_MAX_CANDIDATES = 8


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


class Splitting:
    """The uᵢ and ρ carry over from one search to the next, since subproblems change little."""

    def __init__(self, parts: Sequence[Oracle]) -> None:
        self.parts = parts
        self._last: Round | None = None

    def rounds(self, start: Iterate, smooth: Model) -> Iterator[Round]:
        """The rounds from `start` for φ = `smooth`, without end. ρ and L change between windows."""
        x, m = start.point, len(self.parts)
        scale, stiffness = start.probing_scale, start.max_curvature + smooth.lam or 1.0
        curvature = _first_curvature(x, smooth, scale)
        duals, rho = np.zeros((m, len(x.pack(x.zero())))), curvature or stiffness
        if self._last:
            duals, rho = self._last.duals, self._last.rho
        last, least_rho, age, setbacks = None, sys.float_info.min, 0, 0
        while True:
            window = self._window(x, duals, rho, curvature, smooth)
            first, steepest = None, 0.0
            try:
                for now in itertools.islice(window, max(_WINDOW, age // 3)):
                    if last and _has_jumped(last, now):
                        least_rho = 2 * rho  # with a large enough ρ, a nonconvex prox stays put
                    self._last = last = now
                    first, x, duals, age = first or now, now.x, now.duals, age + 1
                    yield now
                    start.objective.check_deadline()
                    steepest = max(steepest, now.curvature)
            except StepFailure:
                start.objective.check_deadline()
                if (setbacks := setbacks + 1) > _MAX_SETBACKS:
                    raise
                rho, curvature = _MAX_CHANGE * rho, _MAX_CHANGE * curvature
                continue
            assert first
            tuned = max(_tuned_rho(first, now, scale), least_rho, EPS * steepest)
            # With a larger ρ, rounding in the dᵢ would blur the subgradients.
            limit = stiffness * max(1 / NEAR, CLOSE**2 * scale / (x.resolution or EPS * scale))
            if tuned <= rho / _MAX_CHANGE or rho * _MAX_CHANGE <= tuned < limit:
                age //= 2  # ρ is still far off, so the windows stay short
            rho, curvature = min(tuned, limit), steepest

    def _window(
        self, x: Point, duals: np.ndarray, rho: float, curvature: float, smooth: Model
    ) -> Iterator[Round]:
        """Rounds with a fixed ρ and L. An extrapolation that lengthens the step is taken back."""
        weight = math.sqrt(len(self.parts) + curvature / rho)

        def round_at(x: Point, u: np.ndarray) -> Round:
            zs = (x.exp(x.unpack(row)) for row in u * (-1 / rho))
            ends = [part.prox(z, rho) for part, z in zip(self.parts, zs, strict=True) if part.prox]
            logs = [x.rough_log(end) for end in ends]
            d, gradient = np.array([x.pack(log) for log in logs]), x.pack(smooth.gradient(x))
            subgradients = -rho * d - u
            imbalance = subgradients.sum(axis=0) + gradient
            s = ((_ALPHA - 1) * rho * d.sum(axis=0) - imbalance) / (rho * weight * weight)
            step = np.concatenate([weight * s, (_ALPHA * d - s).ravel()])
            gap, slope = math.hypot(*map(x.norm, logs)), x.norm(x.unpack(imbalance))
            return Round(x, u, gradient, ends, subgradients, rho, gap, slope, step)

        def after(now: Round, step: np.ndarray) -> Round:
            rows = step.reshape(len(self.parts) + 1, -1)
            move = now.x.unpack(rows[0] / weight)
            ahead = round_at(now.x.exp(move), now.duals + rho * rows[1:])
            change = now.x.inner(now.x.unpack(ahead.gradient - now.gradient), move)
            length = max(now.x.norm(move), MARGIN * MARGIN * now.x.resolution) or 1.0
            return ahead._replace(curvature=abs(change) / length / length)

        now = round_at(x, duals)
        anderson = Anderson(len(now.step))
        while True:
            yield now
            ahead = after(now, move := anderson.move(now.step))
            if move is not now.step and not ahead.step @ ahead.step <= 4 * (now.step @ now.step):
                anderson, ahead = Anderson(len(now.step)), after(now, now.step)
            now = ahead

    def iterate(
        self, found: Round, previous: Iterate, obstacle: Status | None = None
    ) -> Iterate | None:
        """The best point of dom f that a round leads to, with the subgradients that it found.

        x itself is a little off every kink and every set, so the ends of the proxes compete too.
        """
        x, is_last = found.x, found.gap <= previous.tolerance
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


def _first_curvature(x: Point, smooth: Model, scale: float) -> float:
    """That of φ in some direction."""
    here = smooth.gradient(x)
    heading = x.random_vector(np.random.default_rng(0))
    change = x.derivative(smooth.gradient, here, heading, CLOSE * scale)
    return x.norm(change) / x.norm(heading)


def _has_jumped(last: Round, now: Round) -> bool:
    """With convex parts the steps do not grow."""
    return now.gap > MARGIN * (float(np.linalg.norm(last.step)) + last.gap + last.x.resolution)


def _tuned_rho(first: Round, last: Round, scale: float) -> float:
    """Move ρ towards the ratio of how far the uᵢ and x have gone, which balances their progress."""
    x, m = last.x, len(last.duals)
    dual_change = math.hypot(*(x.norm(x.unpack(row)) for row in last.duals - first.duals))
    noise = MARGIN * x.resolution or EPS * scale
    ratio = dual_change / last.rho / math.sqrt(m) / (x.dist(first.x) + noise)
    return last.rho * min(max(math.sqrt(ratio), 1 / _MAX_CHANGE), _MAX_CHANGE)
