"""The shortcut for a g1 that is a sum: the splitting, run on all of f at once.

One iteration is a batch of rounds, and its λ is the fall of f over the squared length, but at most
the curvature of f. Near the end f may rise by about ε times its slopes. A heavy weight on total
variation takes hundreds of rounds.
"""

import itertools
import math
from collections.abc import Iterator

from rppm.inner import Model
from rppm.inner.splitting import Round, Splitting
from rppm.problem import Problem
from rppm.result import StepFailure
from rppm.run.criticality import is_critical
from rppm.run.iterate import Iterate, Step
from rppm.run.rounding import CONTRACTION, JITTER
from rppm.term import ZERO, Term, add_oracles

_GAIN = 4  # a batch cuts the error by this factor. Judging every round would be too dear
_MAX_ROUNDS = 200  # in a batch, so that a splitting that gets nowhere is still judged
_PATIENCE = 5  # batches without a lower f or a smaller error. The rounds do not descend steadily


def regrouped(problem: Problem) -> Problem:
    """The same f with g1's smooth parts in g2, which may leave g1 a single prox."""
    g1, g2, _ = problem.oracles
    if not (g1.prox_parts and g1.smooth_parts):
        return problem
    kinked = add_oracles(parts) if len(parts := g1.prox_parts) > 1 else parts[0]
    smooth = add_oracles([g2, *g1.smooth_parts])
    g1_term, g2_term = (Term.from_oracle(None, oracle) for oracle in (kinked, smooth))
    return Problem(problem.manifold, g1=g1_term, g2=g2_term, h=problem.h)


def split_steps(x: Iterate, splitting: Splitting, least_lambda: float) -> Iterator[Step]:
    """Steps that lower f, until the splitting converges or no longer gets anywhere."""
    curvature, least_error, idle = x.max_curvature or 1.0, math.inf, 0
    for found in _batches(x, splitting, curvature):
        error = found.error(curvature)
        idle = 0 if error < CONTRACTION * least_error else idle + 1
        least_error = min(least_error, error)
        if y := splitting.iterate(found, x):
            length, fall = x.point.dist(y.require_finite().point), x.cost - y.cost
            implied = fall / length / length if fall > 0 < length else math.inf
            lam = max(min(implied, curvature), least_lambda)
            is_level = y.is_cost_noise(fall, measure=False)
            converged = (fall > 0 or is_level) and is_critical(y, y.scales.tolerance)
            if converged or fall >= lam / 4 * length * length > 0:
                yield Step(y, length, lam, converged=converged)
                x, idle = y, 0 if fall > JITTER * y.cost_scale else idle
            elif error <= y.scales.tolerance and y.is_above(x):
                return  # the extrapolation has found a saddle, which more rounds would not leave
        if idle == _PATIENCE:
            return


def _batches(x: Iterate, splitting: Splitting, curvature: float) -> Iterator[Round]:
    """The last round of each batch. They end if the splitting fails."""
    objective = x.objective
    minus_h = ZERO if objective.h is ZERO else objective.h.scaled(-1)
    rounds = splitting.rounds(x, Model([objective.g2, minus_h]))
    try:
        target = next(rounds).error(curvature) / _GAIN
        while True:
            for found in itertools.islice(rounds, _MAX_ROUNDS):
                if (error := found.error(curvature)) <= target:
                    target = error / _GAIN
                    break
            yield found
    except StepFailure:
        objective.check_deadline()
