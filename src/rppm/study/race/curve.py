"""The lowest cost so far against work and time, for a solver that need report nothing.

A solver has reached the target once f − f* ≤ τ·(f(x0) − f*). This is the test of Moré and Wild
(2009), Benchmarking Derivative-Free Optimization Algorithms, SIAM Journal on Optimization 20(1).
"""

import contextlib
import math
import pickle
import time
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from rppm.geometry.base import EPS, Point
from rppm.study.race.case import Case

_ROUNDING = 100 * EPS  # of f*. A large constant in f must not put the target out of reach
_ROWS_PER_DECADE = 10


class Curve:
    """Evaluates f wherever the solver calls a term, off the clock and outside the counts.

    Its clock starts when it is made.
    """

    def __init__(self, case: Case, counts: Counter[str]) -> None:
        self._case, self._counts = case, counts
        self._corners = [(case.problem.cost(case.x0), 0.0, 0)]  # cost, seconds and evaluations
        self._last, self._origin, self._seconds = b"", time.process_time(), 0.0

    @property
    def lowest(self) -> float:
        return self._corners[-1][0]

    def see(self, point: Any) -> None:
        self._seconds = time.process_time() - self._origin
        # A solver may probe off the manifold, or pass the tracers of its autodiff.
        with contextlib.suppress(Exception):
            point = point.array() if isinstance(point, Point) else point
            if (key := pickle.dumps(point)) != self._last:
                self._last, cost = key, self._case.problem.cost(point)
                if -math.inf < cost < self.lowest:
                    self._corners.append((cost, self._seconds, self._counts.total()))
        self._origin = time.process_time() - self._seconds

    def rows(self, best: float, target_gap: float, seconds: float) -> pd.DataFrame:
        """The thinned curve. Its `gap` is (f − f*)/(f(x0) − f*).

        It keeps the first row at the target, the first below each tenth of a decade of the relative
        gap, and the end of the run. So it is exact for every target that is a power of ten.

        Args:
            best: f*.
            seconds: The time of the whole run when nobody watches. The clock is scaled to that.
        """
        end = (self.lowest, self._seconds, self._counts.total())
        rows = pd.DataFrame([*self._corners, end], columns=["cost", "seconds", "evaluations"])
        rows["seconds"] *= seconds / (self._seconds or math.inf)
        gaps = (rows["cost"] - best - _ROUNDING * abs(best)).clip(lower=0)
        rows["gap"] = gaps / (gaps[0] or 1.0)
        levels = np.ceil(_ROWS_PER_DECADE * np.log10(rows["gap"].clip(lower=1e-13)))
        is_first = ~pd.DataFrame({"level": levels, "in": rows["gap"] <= target_gap}).duplicated()
        return rows[is_first | (rows.index == len(self._corners))]
