"""The bookkeeping that all four algorithms share: arguments, history, caps and the result."""

import contextlib
import math
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from rppm import validation
from rppm.geometry import is_known_not_hadamard, locate
from rppm.problem import Problem
from rppm.result import History, Iteration, Result, Status, StepFailure
from rppm.run.domain import into_domain
from rppm.run.ending import review
from rppm.run.iterate import Iterate, Step
from rppm.run.objective import Objective
from rppm.run.residual import stationarity
from rppm.run.rounding import CLOSE
from rppm.run.stopping import with_reasons
from rppm.visits import diagnostic, visiting

Callback = Callable[[Iteration], Any]

_CYCLES = 5000  # of projections. Fewer would call sets that meet at a small angle infeasible
_HINT = ". rppm.minimize accepts such a start, and moves it into the domain by the prox"


class Monitor:
    """Checks a run's arguments, then follows its steps until there is a reason to stop.

    An `automatic` run needs no tolerance, and moves its start into the domain of g1.
    """

    def __init__(
        self,
        problem: Problem,
        x0: Any,
        tolerance: float | None,
        max_iterations: int,
        max_time: float | None,
        callback: Callback | None,
        automatic: bool = False,
    ) -> None:
        if not isinstance(problem, Problem):
            raise ValueError(f"problem must be an rppm.Problem, not {problem!r:.60}")
        if callback is not None and not callable(callback):
            raise ValueError(f"callback must be callable, not {callback!r:.60}")
        if tolerance is not None or not automatic:
            tolerance = validation.number("tolerance", tolerance, above=0)
        self.max_iterations = validation.count("max_iterations", max_iterations)
        max_time = math.inf if max_time is None else max_time
        max_time = validation.number("max_time", max_time, at_least=0, infinite=True)
        if is_known_not_hadamard(problem.manifold):
            message = f"{problem.manifold} is not a Hadamard manifold: the theory does not apply"
            warnings.warn(message, stacklevel=3)
        self.callback = callback
        self.clock_start = time.perf_counter()
        self.objective = Objective(problem, max_time, tolerance)
        with np.errstate(all="ignore"):
            if not (start := locate(problem.manifold, x0)).is_valid():
                raise ValueError("x0 is too far out for floating point to take a step from it")
            parts = self.objective.g1.prox_parts
            if automatic:
                with contextlib.suppress(StepFailure):
                    lam = 1 / (CLOSE * (start.length_scale or 1) ** 2)
                    start = into_domain(parts, start, lam, _CYCLES)
            self.current = Iterate(self.objective, start)
        for name, cost in self.current.term_costs.items():
            can_move = name == "g1" and bool(parts) and cost == math.inf
            if can_move and automatic:
                break  # the run ends as INFEASIBLE
            if not math.isfinite(cost):
                fault = f"x0 is outside the domain of f: {name}(x0) = {cost} is not finite"
                raise ValueError(fault + _HINT * can_move)
        self.costs = [self.current.cost]
        self.rows: list[tuple[float, float, int, float]] = []

    def follow(self, steps: Iterator[Step]) -> Result:
        # Bold trials overflow by design; the checks of each value replace NumPy's warnings.
        with np.errstate(all="ignore"):
            status, residual, x = visiting(self._run, "trials")(steps), math.inf, self.current
            with contextlib.suppress(StepFailure):
                residual = float(diagnostic(stationarity)(x))
                if status is Status.OVERFLOW and x is x.start:  # a LinAlgError at x0 has to pass
                    _ = x.direction, x.objective.g1.gradient and x.u
            return self._result(status, residual)

    def _run(self, steps: Iterator[Step]) -> Status:
        try:
            for step, reasons in with_reasons(steps):
                cap = self._record(step)
                for reason in [*reasons, cap] if cap else reasons:
                    if status := review(self.current, reason):
                        return status
                self.objective.check_deadline()
            raise StepFailure(Status.STOPPED)  # the generator of an rppm.method has ended
        except StepFailure as failure:
            return review(self.current, failure.status) or failure.status

    def _record(self, step: Step) -> Status | None:
        """Add the step to the history. The status is that of a cap or of the callback."""
        self.current = x = step.iterate
        paused = time.perf_counter()
        self.costs.append(x.cost)
        self.rows.append((step.length, step.lam, step.rejections, paused - self.clock_start))
        stop = False
        if self.callback:
            iteration = Iteration(len(self.rows), x.array(), x.cost, step.length, step.lam)
            answer = self.callback(iteration)
            stop = answer is True or answer is np.True_
            self.clock_start += time.perf_counter() - paused
        if len(self.rows) >= self.max_iterations:
            return Status.MAX_ITERATIONS
        return Status.STOPPED if stop else None

    def _result(self, status: Status, residual: float) -> Result:
        steps, lambdas, rejections, times = np.array(self.rows, dtype=float).reshape(-1, 4).T
        counts = self.objective.counts
        return Result(
            point=self.current.array(),
            cost=self.current.cost,
            iterations=len(self.rows),
            status=status,
            stationarity=residual,
            cost_evaluations=counts["cost"],
            gradient_evaluations=counts["gradient"],
            prox_evaluations=counts["prox"],
            history=History(np.array(self.costs), steps, lambdas, rejections.astype(int), times),
        )
