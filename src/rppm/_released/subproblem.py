from rppm.algorithms import adaptive_steps
from rppm.inner import Subsolver, subproblems
from rppm.inner.subproblems import minus_linearization as minus_linearization
from rppm.run.objective import Objective


class Subproblems(subproblems.Subproblems):
    def __init__(self, objective: Objective, tolerance: float, subsolver: str | Subsolver) -> None:
        objective.tolerance = tolerance
        super().__init__(objective, subsolver, adaptive_steps)
