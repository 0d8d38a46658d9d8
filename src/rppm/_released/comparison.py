from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from rppm import Problem, Result
from rppm.study import problems
from rppm.study.race import contenders, race
from rppm.study.race.contenders import f3_gradient_norm as f3_gradient_norm
from rppm.study.race.contenders import f3_start as f3_start
from rppm.study.records import Records

Solver = Callable[[], Result]


def methods(
    problem: Problem, x0: Any, lambda0: float, dcppa_lambda: float | None = None, **options: Any
) -> dict[str, Solver]:
    solvers = contenders.paper_methods(lambda0, dcppa_lambda, **options)
    return {name: partial(solver, problem, x0) for name, solver in solvers.items()}


def unconverted_baselines(
    problem: Problem, x0: Any, tolerance: float, max_iterations: int
) -> dict[str, Solver]:
    solvers = contenders.unconverted_baselines(tolerance, max_iterations)
    return {name: partial(solver, problem, x0) for name, solver in solvers.items()}


def race_on_f3(
    solvers_for: Callable[[Problem, np.ndarray], Mapping[str, Solver]],
    sizes: Iterable[int],
    starts: int,
    seed: int,
    repeats: int,
    critical_gradient: float,
) -> Records:
    def measure(x: np.ndarray) -> dict[str, float]:
        return {"gradient_norm": f3_gradient_norm(x), "det": np.exp(problems.log_det(x))}

    def solve(name: str, problem: Problem, x0: np.ndarray) -> Result:
        return solvers_for(problem, x0)[name]()

    cases = contenders.f3_cases(sizes, starts, seed, critical_gradient)
    solvers = {name: partial(solve, name) for name in solvers_for(cases[0].problem, cases[0].x0)}
    return race(cases, solvers, repeats, time_limit=np.inf, target_gap=None, measure=measure)
