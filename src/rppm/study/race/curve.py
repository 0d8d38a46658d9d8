"""The lowest cost so far against work and time, for a solver that need report nothing."""

import contextlib
import math
import pickle
import time
from collections import Counter
from typing import Any

import numpy as np

from rppm.geometry.base import Point
from rppm.study.race.case import Case
from rppm.study.records.targets import relative_gaps

_ROWS_PER_DECADE = 10
_COLUMNS = ("cost", "seconds", "evaluations", "gradients", "gap")


class Curve:
    """Evaluates f wherever the solver calls a term, off the clock and outside the counts.

    Its clock starts when it is made. `pauses` adds up the time on the clock that watching took.
    """

    def __init__(self, case: Case, counts: Counter[str]) -> None:
        self._case, self._counts, self._points, self.pauses = case, counts, 0, 0.0
        self._corners = [(case.problem.cost(case.x0), 0.0, 0.0, 0.0)]
        self._last: Any = None
        self._oracles, self._origin, self._seconds = case.problem.oracles, time.process_time(), 0.0

    def see(self, point: Any) -> None:
        self._seconds, paused = time.process_time() - self._origin, time.perf_counter()
        # A solver may probe off the manifold, or pass the tracers of its autodiff.
        with contextlib.suppress(Exception):
            # The library's points never change, and keep the factorisations that f needs.
            if (key := point if isinstance(point, Point) else pickle.dumps(point)) != self._last:
                self._last, self._points = key, self._points + 1
                if -math.inf < (cost := self._cost(point)) < self._corners[-1][0]:
                    self._corners.append((cost, *self._work()))
        self._origin = time.process_time() - self._seconds
        self.pauses += time.perf_counter() - paused

    def _cost(self, point: Any) -> float:
        if not isinstance(point, Point):
            return self._case.problem.cost(point)
        point.checked()
        g1, g2, h = (term.cost(point) for term in self._oracles)
        return float(g1 + g2 - h)

    def _work(self) -> tuple[float, float, float]:
        """The seconds, calls and gradients so far. A gain without gradients has unknown work.

        Only a search that has tried more points than f has variables may have gone by costs alone.
        """
        gradients = self._counts["gradient"] + self._counts["prox"]
        is_known = gradients or self._points > self._case.problem.manifold.dim + 1
        return self._seconds, self._counts.total() if is_known else math.nan, gradients or math.nan

    def rows(self, end: float, best: float, target_gap: float, seconds: float) -> list[dict]:
        """The thinned curve. It stops at the cost `end` of the point that the solver returned.

        It keeps the first row at the target, the first below each tenth of a decade of the relative
        gap, and the end of the run. So it is exact for every target that is a power of ten.

        Args:
            best: f*.
            seconds: The time of the whole run when nobody watches. The clock is scaled to that.
        """
        if not math.isfinite(end):
            return []
        table = np.array([*self._corners, (end, *self._work())])
        table[1:, 0] = table[1:, 0].clip(min=end)
        table[:, 1] *= seconds / (self._seconds or math.inf)
        gaps = relative_gaps(table[:, 0], table[0, 0], best)
        levels = (
            np.ceil(_ROWS_PER_DECADE * np.log10(gaps.clip(min=1e-13))) - (gaps <= target_gap) / 2
        )
        kept = np.union1d(np.unique(levels, return_index=True)[1], len(table) - 1)
        rows = np.c_[table, gaps][kept].tolist()
        whole = [
            [c, s, *(n if math.isnan(n) else int(n) for n in work), g] for c, s, *work, g in rows
        ]
        return [dict(zip(_COLUMNS, row, strict=True)) for row in whole]
