"""A problem with a start: what solvers race on."""

import contextlib
import hashlib
import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from rppm import Problem
from rppm.geometry import locate


@dataclass(frozen=True, eq=False)
class Case:
    """One start on one problem.

    Attributes:
        solved: A test of an end point, in place of the race's own.
        minimum: The least value of f, if it is known. The race then records each run's `gap`.
        family: A name shared by similar cases. They also share one warm-up.
        source: Where the problem comes from.
    """

    name: str
    problem: Problem
    x0: Any
    _: KW_ONLY
    solved: Callable[[Any], bool] | None = None
    minimum: float | None = None
    family: str = ""
    source: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.problem, Problem):
            raise ValueError(f"case {self.name!r} needs an rppm.Problem, not {self.problem!r:.60}")
        if self.solved is not None and not callable(self.solved):
            raise ValueError(f"case {self.name!r}: solved must be a function of the end point")
        try:
            cost = self.problem.cost(self.x0)
        except ValueError as error:
            raise ValueError(f"case {self.name!r}, at x0: {error}") from error
        if not math.isfinite(cost):
            raise ValueError(f"case {self.name!r}: x0 is outside the domain of f, which is {cost}")

    def fingerprint(self) -> str:
        """A digest that another job's case shares only if it has the same name, start and terms.

        The terms are compared near x0 and far from it. A constraint shows only in its prox.
        """
        x0, rng = locate(self.problem.manifold, self.x0), np.random.default_rng(0)
        seen = [x0.pack(x0.array())]
        for length in (0, 0.1, -1, 3, -10, 30, -1e3, 1e6, -1e9):
            heading = x0.random_vector(rng)
            move = heading * (length * (x0.length_scale or 1) / x0.norm(heading))
            for term in (part for whole in self.problem.oracles for part in whole.summands):
                with contextlib.suppress(Exception), np.errstate(all="ignore"):
                    seen.append(np.ravel(term.cost(x := x0.exp(move))))
                    seen += (
                        [x.pack(term.prox(x, 1.0).array())] if term.needs_prox and term.prox else []
                    )
        digits = np.concatenate(seen).view(np.int64) >> 12  # the last bits may be rounding
        return hashlib.sha256(
            f"{self.name} {self.problem.manifold}".encode() + digits.tobytes()
        ).hexdigest()[:12]
