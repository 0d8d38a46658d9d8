"""What a solver reports."""

from dataclasses import dataclass, field
from enum import Enum
from typing import Any

import numpy as np

_SCALING = "A likely cause is the scaling of the variables, if their units differ widely."


class Status(Enum):
    """Why a run ended. `message` says what to do about it.

    `help(rppm.run.criticality)` has the rules for CONVERGED, and `help(rppm.run.outward)` those
    for UNBOUNDED. Adap-RPPM reports a failed trial only if doubling λ does not help.
    """

    CONVERGED = "The step is within the tolerance and the point is critical."
    MAX_ITERATIONS = f"The iteration cap was reached. Raise max_iterations. {_SCALING}"
    MAX_TIME = f"The time cap was reached. Raise max_time, or restart from result.point. {_SCALING}"
    STALLED = (
        f"The steps are tiny but the point is not critical. {_SCALING} Lower λ if it is huge; "
        "otherwise run rppm.check_gradients, and check that g2 is smooth and not coarsely rounded."
    )
    UNBOUNDED = (
        "The cost kept falling as far as floating point could follow it: f seems "
        "unbounded below, or its infimum is not attained. If the cost or the point is vast or "
        "tiny, check the signs of the terms, and that a fixed λ is not too small. If the point is "
        "a nearly singular matrix, the data may be singular; add a small multiple of I to it."
    )
    OVERFLOW = f"A step left floating point or met a LinAlgError. Raise λ. {_SCALING}"
    SUBPROBLEM_FAILED = (
        "A subproblem could not be solved. Run rppm.check_gradients, check that the subproblem "
        f"is bounded below, and give g1 a prox if it is not smooth. {_SCALING}"
    )
    NOT_FINITE = (
        "A cost, gradient or prox returned NaN or infinity near result.point. Check its domain, "
        f"and that a prox returns points of finite cost. {_SCALING}"
    )
    WRONG_PROX = (
        "A prox of g1 does not minimise cost + λ/2·d²(·, z): a nearby point does better. Check "
        "that it uses the manifold's distance, since a Euclidean projection is no prox on a "
        "curved manifold, and that λ multiplies d²/2."
    )
    INFEASIBLE = (
        "The proxes found no point at which g1 is finite. Its sets do not meet, or only at a tiny "
        "angle. Check the constraints, or start from a feasible point."
    )
    UNSETTLED = (
        "The splitting of g1 into its parts did not settle. A part may be nonconvex, or sets may "
        "only touch. Give the sum one prox, or write a nonconvex part as a convex one minus h. If "
        f"neither applies, run rppm.check_gradients. {_SCALING}"
    )
    STOPPED = (
        "The callback asked to stop, or the generator of an rppm.method ended. Restart from "
        "result.point to go on."
    )

    @property
    def message(self) -> str:
        return self.value

    def __repr__(self) -> str:
        return str(self)


class StepFailure(Exception):
    """A step that cannot be taken. The solvers turn it into a rejection or a status."""

    def __init__(self, status: Status) -> None:
        super().__init__(status.message)
        self.status = status


@dataclass(frozen=True, eq=False)
class History:
    """Read-only arrays with one entry for each iteration.

    Attributes:
        costs: f after each step, with f(x0) in front.
        steps, lambdas: The length of the accepted step, and its λ. If `minimize` has given each
            variable its own unit, they are in those units.
        rejections: How many trials failed before it.
        times: The seconds since the start, without the callback's.
    """

    costs: np.ndarray
    steps: np.ndarray
    lambdas: np.ndarray
    rejections: np.ndarray
    times: np.ndarray

    def __post_init__(self) -> None:
        for array in vars(self).values():
            array.flags.writeable = False


@dataclass(frozen=True, eq=False)
class Iteration:
    """What a callback receives after each iteration. The first has number 1.

    `step` is the length of the step to `point`, and `lam` is its λ.
    """

    number: int
    point: Any
    cost: float
    step: float
    lam: float


@dataclass(frozen=True, eq=False)
class Result:
    """The last finite iterate of a run, and how the run got there.

    Attributes:
        point, cost: Where the run ended, whatever its status, and f there.
        iterations: The number of accepted steps.
        status: Why it ended. `converged` says whether that is CONVERGED.
        stationarity: ‖u + grad g2 − w‖ at `point`, for a subgradient u of g1 and w of h. It has the
            unit of the cost, so no fixed limit applies. It is infinite if no such u is known.
        cost_evaluations: Calls of any term's cost, in subproblems too.
        gradient_evaluations: Calls of any term's gradient, in subproblems too. A product with a
            term's own Hessian counts as one.
        prox_evaluations: Calls of the prox of g1, or of its parts.
    """

    point: Any = field(repr=False)
    cost: float
    iterations: int
    status: Status
    stationarity: float
    cost_evaluations: int
    gradient_evaluations: int
    prox_evaluations: int
    history: History = field(repr=False)

    @property
    def converged(self) -> bool:
        return self.status is Status.CONVERGED
