"""The terms of one run, with its counters, its deadline and its tolerance."""

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rppm.geometry.base import Point, Vector
from rppm.problem import Problem
from rppm.result import Status, StepFailure
from rppm.term import ZERO, Oracle


class Objective:
    """A problem's three oracles, with the run's counters, deadline and ε (None: relative)."""

    def __init__(self, problem: Problem, max_time: float, tolerance: float | None = 1e-8) -> None:
        self.tolerance, self.dimension = tolerance, int(problem.manifold.dim)
        self.units: Any = 1.0  # of each variable, once `rppm.run.units` has rescaled them
        self.counts: Counter[str] = Counter()
        self.deadline = time.perf_counter() + max_time
        self.g1, self.g2, self.h = (_counted(oracle, self.counts) for oracle in problem.oracles)

    @property
    def terms(self) -> tuple[Oracle, Oracle, Oracle]:
        return self.g1, self.g2, self.h

    def check_deadline(self) -> None:
        if time.perf_counter() > self.deadline:
            raise StepFailure(Status.MAX_TIME)


def _counted(oracle: Oracle, counts: Counter[str]) -> Oracle:
    def count(kind: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def counted(*arguments: Any) -> Any:
            counts[kind] += 1
            return function(*arguments)

        return counted

    if oracle is ZERO:
        return ZERO
    parts = oracle.parts
    if oracle.needs_splitting:  # only the splitting calls them one by one
        parts = tuple(_counted(part, counts) for part in parts)
    return replace(
        oracle,
        cost=count("cost", oracle.cost),
        gradient=oracle.gradient and count("gradient", oracle.gradient),
        prox=oracle.prox and count("prox", oracle.prox),
        parts=parts,
    )


def gradient_of(oracle: Oracle, x: Point) -> Vector:
    """The gradient at x. One that is not finite is a StepFailure, so no NaN reaches a step."""
    assert oracle.gradient
    gradient = oracle.gradient(x)
    if oracle is not ZERO and not x.is_finite(gradient):
        raise StepFailure(Status.NOT_FINITE)
    return gradient
