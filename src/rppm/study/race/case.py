"""A problem with a start: what solvers race on."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

from rppm import Problem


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
