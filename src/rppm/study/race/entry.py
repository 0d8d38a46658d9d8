"""One solver on one case: the run that its row describes, and the further runs that time it."""

import contextlib
import copy
import math
import statistics
from collections import Counter
from typing import Any

import numpy as np

from rppm.study.race import timing
from rppm.study.race.case import Case
from rppm.study.race.counting import counted_problem
from rppm.study.race.curve import Curve
from rppm.study.records.outcome import outcome_of


class Entry:
    """Calling it runs the solver, unless that has already failed.

    Attributes:
        returned, counts, curve, failure: Those of the first run.
        later: What the solver returned in each further run, with that run's counts.
        used: The terms whose gradient or prox the solver called.
        error: The reason why any of its runs failed.
        asleep: The least seconds that a timed run slept.
    """

    def __init__(self, solver: Any, case: Case, time_limit: float, is_watched: bool) -> None:
        self.solver, self.case, self.time_limit = solver, case, time_limit
        self.returned: Any = None
        self.counts: Counter[str] = Counter()
        self.later: list[tuple[Any, Counter[str]]] = []
        self.seconds: list[float] = []
        self.curve: Curve | None = None
        self.failure: tuple[str, str] | None = None
        self.error, self.asleep, self._is_watched, self._has_run = "", 0.0, is_watched, False
        self._counting: Counter[str] = Counter()
        self.used: set[str] = set()
        self._problem = counted_problem(case.problem, self._counting, used=self.used)

    @property
    def median(self) -> float:
        return statistics.median(self.seconds or [math.nan])

    def __call__(self) -> None:
        if self.error:
            return
        is_first, self._has_run, problem, curve = not self._has_run, True, self._problem, None
        self._counting.clear()
        if is_first and self._is_watched:
            problem = counted_problem(
                self.case.problem, self.counts, lambda x: watching.see(x), self.used
            )
            watching = curve = self.curve = Curve(self.case, self.counts)
        try:
            limit = timing.time_limit(self.time_limit, lambda: curve.pauses if curve else 0.0)
            # The end point is judged, so overflows on the way to it are the solver's own affair.
            with limit, np.errstate(all="ignore"):
                returned = self.solver(problem, copy.deepcopy(self.case.x0))
        except (Exception, SystemExit, timing.OutOfTime) as error:
            is_late, returned = isinstance(error, timing.OutOfTime), None
            late = f"overran the time limit of {self.time_limit:g} s"
            self.error = late if is_late else f"raised {type(error).__name__}: {error}"
            self.failure = ("max_time" if is_late else "raised", self.error) if is_first else None
        with contextlib.suppress(Exception):  # the judge reports what is wrong with such a value
            if curve:
                curve.see(outcome_of(returned).point)
        if is_first:
            # A solver may overwrite the same array in its next run.
            self.returned = (
                copy.deepcopy(returned) if isinstance(returned, np.ndarray | list) else returned
            )
            self.counts.update(self._counting)
        else:
            self.later.append((returned, self._counting.copy()))

    def varies(self) -> bool:
        """Whether a further run did other work than the first, or ended at another cost."""
        if self.error or any(counts != self.counts for _, counts in self.later):
            return not self.error
        with contextlib.suppress(Exception):  # the judge reports what is wrong with such a value
            ends = [self.returned, *(returned for returned, _ in self.later)]
            start, *costs = map(
                self.case.problem.cost, [self.case.x0, *(outcome_of(end).point for end in ends)]
            )
            return max(costs) - min(costs) > 1e-12 * (abs(start) + abs(costs[0]))
        return False
