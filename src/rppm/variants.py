"""A variant of Adap-RPPM as a generator of iterates, with the library's stopping and counting."""

import functools
import inspect
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from rppm import validation
from rppm.algorithms import adap_rppm, adaptive_step, adaptive_steps
from rppm.geometry import locate
from rppm.geometry.base import Point, Vector
from rppm.geometry.product import blocks
from rppm.inner.subproblems import Subproblems
from rppm.result import Result, Status, StepFailure
from rppm.run.criticality import tested_step
from rppm.run.iterate import Iterate, Step
from rppm.run.monitor import Monitor
from rppm.run.residual import residual_at


class Position:
    """An iterate of a `method`. It never changes, and computes its cost on first use.

    Wherever another iterate is asked for, an array will do too. Tangent vectors are pymanopt's.
    A move that overflows or leaves the domain gives an iterate whose cost is infinite, so a method
    can reject it. Yielding such an iterate ends the run with the status of that failure.

    Attributes:
        lam: The λ of the last proximal step on the way here. It is 0 at the start.
    """

    def __init__(self, run: "_Run", find: Callable[[], Point | Iterate], lam: float) -> None:
        self._run, self.lam = run, lam
        # Where the adaptive step to here began, and that step.
        self._arrival: tuple[Iterate, Step] | None = None
        try:
            self._found: Point | Iterate | Status = find()
        except StepFailure as failure:
            self._found = failure.status

    @property
    def point(self) -> Any:
        """The point as an array, or as a list of arrays on a Product."""
        return self._point.array()

    @property
    def cost(self) -> float:
        """f here. It is infinite outside the domain."""
        cost = math.nan if isinstance(self._found, Status) else self._iterate.cost
        return math.inf if math.isnan(cost) else cost

    @property
    def direction(self) -> Any:
        """w − v of Step 1, with v = grad g2 and w ∈ ∂h here."""
        return self._tangent(self._iterate.denoised_direction)

    def adaptive_step(self, lam: float) -> "Position":
        """Steps 1 to 4, which double λ from `lam` until f falls enough."""
        x, last = self._iterate, self._arrival and self._arrival[1]
        step = adaptive_step(x, self._run.subproblems, _positive(lam), last)
        self._run.rejections += step.rejections
        y = Position(self._run, lambda: step.iterate, step.lam)
        y._arrival = x, step
        return y

    def step(self, lam: float) -> "Position":
        """Steps 1 and 2 with this λ, without the test: the prox of g1 at exp(direction/λ)."""
        x, lam = self._iterate, _positive(lam)
        z = Position(self._run, lambda: x.point.exp(x.denoised_direction * (1 / lam)), lam)
        return self.prox(z, lam)

    def prox(self, z: Any, lam: float) -> "Position":
        """The minimiser of g1 + λ/2·d²(·, z). If that takes a search, the search starts here."""
        self._run.monitor.objective.check_deadline()  # a method may loop for long without yielding
        solve, lam = self._run.subproblems.proximal, _positive(lam)
        return Position(self._run, lambda: solve(self._iterate, self._locate(z), lam), lam)

    def dca_step(self) -> "Position":
        """One iteration of DCA: the y that minimises g1(y) + g2(y) − ⟨w, log y⟩, with w ∈ ∂h."""
        self._run.monitor.objective.check_deadline()
        solve = self._run.subproblems.linearized
        return Position(self._run, lambda: solve(self._iterate), self.lam)

    def inner(self, u: Any, v: Any) -> float:
        """The metric here, for two tangent vectors."""
        x = self._point
        return x.inner(*(x.from_riemannian(x.conform("a vector of inner", w)) for w in (u, v)))

    def exp(self, vector: Any) -> "Position":
        """The end of the geodesic that leaves this point with this tangent vector."""
        x = self._point
        move = x.from_riemannian(x.conform("the vector of exp", vector))
        return Position(self._run, lambda: x.exp(move).checked(), self.lam)

    def log(self, other: Any) -> Any:
        """The tangent vector here that `exp` takes to `other`."""
        return self._tangent(self._point.log(self._locate(other)))

    def along(self, other: Any, share: float) -> "Position":
        """The point at this share of the geodesic to `other`. Above 1 it lies beyond `other`."""
        x, lam = self._point, getattr(other, "lam", 0.0) or self.lam
        return Position(self._run, lambda: x.exp(x.log(self._locate(other)) * share).checked(), lam)

    def distance(self, other: Any) -> float:
        """The distance on the manifold. It is infinite after a move that failed."""
        try:
            return self._point.dist(self._locate(other))
        except StepFailure:
            return math.inf

    def _tangent(self, vector: Vector) -> Any:
        """On a Product it is an array of arrays, since + and * on a list would not act on them."""
        tangent = self._point.to_riemannian(vector)
        return blocks(tangent) if isinstance(tangent, list) else tangent

    def _locate(self, other: Any) -> Point:
        is_iterate = isinstance(other, Position)
        return other._point if is_iterate else locate(self._run.manifold, other, "the other point")

    @property
    def _point(self) -> Point:
        if isinstance(self._found, Status):
            raise StepFailure(self._found)
        return self._found.point if isinstance(self._found, Iterate) else self._found

    @property
    def _iterate(self) -> Iterate:
        if not isinstance(self._found, Iterate):
            last = self._run.monitor.current
            self._found = Iterate(last.objective, self._point, previous=last)
        return self._found


def _positive(lam: float) -> float:
    if lam == math.inf:  # the method's own backtracking has found no step
        raise StepFailure(Status.STALLED)
    return validation.number("lam", lam, above=0)


class _Run:
    """What the iterates of one run share."""

    def __init__(self, monitor: Monitor, subproblems: Subproblems, manifold: Any) -> None:
        self.monitor, self.subproblems, self.manifold = monitor, subproblems, manifold
        self.rejections = 0  # of all adaptive steps since the last yield

    def steps(self, positions: Iterator[Any]) -> Iterator[Step]:
        for y in positions:
            if not (isinstance(y, Position) and y._run is self):
                raise ValueError(
                    "a method must yield iterates of its own run, such as x.adaptive_step(lam) or "
                    f"x.exp(vector), not {y!r:.60}"
                )
            step, rejections = self._step_to(y), self.rejections
            yield step if step.rejections == rejections else replace(step, rejections=rejections)
            self.rejections = 0

    def _step_to(self, position: Position) -> Step:
        """Step 3 for the move from the last iterate that the method yielded."""
        x, y = self.monitor.current, position._iterate.require_finite()
        if position._arrival and position._arrival[0] is x:
            return position._arrival[1]
        step = tested_step(x, y, position.lam)
        # At a kink only a prox can show a point to be critical, and y may come from none.
        if y.scales.is_within_tolerance(step.length) and residual_at(y) is None:
            check = adaptive_step(y, self.subproblems, step.lam or y.max_curvature or 1.0, None)
            return check if check.converged else step
        return step


def method(generator: Callable[..., Iterator[Position]]) -> Callable[..., Result]:
    """Turn a generator of iterates into a solver like `adap_rppm`.

    The generator receives the start as a `rppm.variants.Position`, and then its own arguments. The
    library takes Step 3 after each yield, and keeps the history and the counts. If the generator
    ends, the run ends as STOPPED.

    The solver takes `problem`, `x0`, the generator's own arguments, and then `tolerance`,
    `max_iterations`, `max_time`, `callback` and `subsolver` as `adap_rppm` does.

    >>> import numpy as np, pymanopt, rppm
    >>> @rppm.method
    ... def plain(x, lam=1e-4):
    ...     while True:
    ...         x = x.adaptive_step(lam)
    ...         lam = x.lam
    ...         yield x
    >>> spd = pymanopt.manifolds.SymmetricPositiveDefinite(2)
    >>> g1, g2 = rppm.terms.trace(spd), rppm.terms.inverse_trace(spd, np.diag([4, 9]))
    >>> plain(rppm.Problem(spd, g1=g1, g2=g2), np.eye(2)).point.diagonal().round(6).tolist()
    [2.0, 3.0]
    """
    if not inspect.isgeneratorfunction(generator):
        raise ValueError(f"rppm.method needs a function that yields, not {generator!r:.60}")
    _, *own = inspect.signature(generator).parameters.values()
    usual = inspect.signature(adap_rppm).parameters.values()
    problem, x0, *shared = (p for p in usual if p.name not in ("lambda0", "update"))
    signature = inspect.Signature(sorted([problem, x0, *own, *shared], key=lambda p: p.kind))

    @functools.wraps(generator)
    def solver(*arguments: Any, **options: Any) -> Result:
        (bound := signature.bind(*arguments, **options)).apply_defaults()
        given = {p.name: bound.arguments.pop(p.name) for p in (problem, x0, *shared)}
        rest = inspect.BoundArguments(inspect.Signature(own), bound.arguments)
        subsolver = given.pop("subsolver")
        monitor = Monitor(**given)
        subproblems = Subproblems(monitor.objective, subsolver, adaptive_steps)
        run = _Run(monitor, subproblems, given["problem"].manifold)
        start = Position(run, lambda: monitor.current, 0.0)
        return monitor.follow(run.steps(generator(start, *rest.args, **rest.kwargs)))

    solver.__signature__ = signature  # type: ignore[attr-defined]
    return solver
