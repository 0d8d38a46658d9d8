"""A shortcut for where the kinks of g1 block Newton's method."""

from rppm.inner.subproblems import Subproblems
from rppm.result import StepFailure
from rppm.run.iterate import Iterate
from rppm.steprules import curvature


def accelerated_steps(
    x: Iterate, subproblems: Subproblems, lam: float, trials: int
) -> tuple[Iterate, float]:
    """Proximal steps from x with Nesterov's extrapolation, until they turn uphill.

    Returns:
        Their end, and λ·d² of the first. A quarter of that is the fall of f that it alone ensures.
    """
    before = y = x
    first = 0.0
    try:
        for k in range(trials):
            x.objective.check_deadline()
            ahead = y.point.exp(-k / (k + 3) * y.point.log(before.point))
            start = Iterate(x.objective, ahead, previous=x)
            end = subproblems.proximal(x, ahead.exp(start.direction * (1 / lam)), lam)
            if curvature(start, end) > lam:
                lam *= 2
                continue
            first = first or lam * x.point.dist(end.point) ** 2
            before, y = y, end
            if y.point.inner(y.point.log(ahead), y.point.log(before.point)) < 0:
                break
    except StepFailure:
        x.objective.check_deadline()
    return y, first
