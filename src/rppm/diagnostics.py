"""Check users' gradients and proxes against their costs."""

import contextlib
import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.linalg import norm

from rppm.geometry import locate
from rppm.geometry.base import EPS, Point, Vector
from rppm.problem import Problem
from rppm.result import Status, StepFailure
from rppm.run.prox_check import is_beaten
from rppm.run.rounding import NEAR, SINGLE_PRECISION
from rppm.term import Oracle, Term, add_oracles

_DIRECTIONS = 5  # one alone could be nearly orthogonal to the error
_SHORTEST = 5e-11  # a shorter step, as a share of the point's size, would be mostly rounding


def check_gradients(problem: Problem, point: Any, *, tolerance: float = 1e-5) -> dict[str, float]:
    """Compare each term's gradient with central differences along seeded random geodesics.

    Each prox of your own in g1 is also tried around the point, to see if a nearby point beats it.
    Choose a generic point inside the domain: at a kink differences say nothing, and at the
    identity matrix the Euclidean and Riemannian gradients coincide. The cost may be computed in
    single precision.

    Returns:
        By name, each gradient's relative error, beyond the uncertainty of the differences.

    Raises:
        ValueError: It names each term whose error exceeds `tolerance`, and the likely slip.
            It also names a prox that is beaten.
    """
    x = locate(problem.manifold, point, "point")
    rng = np.random.default_rng(0)
    directions = [x.random_vector(rng) for _ in range(_DIRECTIONS)]
    directions = [vector * (1 / x.norm(vector)) for vector in directions]
    errors, faults = {}, []
    with np.errstate(all="ignore"):
        parts = problem.oracles[0].summands
        for index, part in enumerate(parts):
            if part.prox and not part.built_in and _has_wrong_prox(part, x, directions):
                where = f"part {index + 1} of g1" if len(parts) > 1 else "g1"
                faults.append(f"the prox of {where} is wrong. {Status.WRONG_PROX.message}")
        for name, term in problem.terms.items():
            if not (known := [part for part in term.oracle.summands if part.gradient]):
                continue
            if not term.oracle.gradient:  # a sum, of which only some parts have one
                term = Term.from_oracle(None, add_oracles(known))
            assert term.oracle.gradient
            error_of = _comparison(name, term, x, directions)
            errors[name] = error_of(term.oracle.gradient(x))
            if not errors[name] <= tolerance:
                hints = [hint for hint, fixed in _repairs(term, x) if error_of(fixed) <= tolerance]
                fault = f"the gradient of {name} is wrong (relative error {errors[name]:.1e})"
                faults.append(": ".join([fault, *hints[:1]]))
    if faults:
        raise ValueError("; ".join(faults))
    return errors


def _has_wrong_prox(term: Oracle, x: Point, directions: list[Vector]) -> bool:
    """Some trials go far, to leave a set. Their λ suits the term's slope, if it has one."""
    scale = x.length_scale or 1.0
    for direction, length in itertools.product(directions, (0.3, -0.3, 1, -1, 3, -3)):
        with contextlib.suppress(StepFailure):
            z = x.exp(length * scale * direction)
            rise = abs(term.cost(z) - term.cost(x))
            lam = (rise if 0 < rise < math.inf else 1.0) / (length * scale) ** 2
            if any(is_beaten(term, z, lam * factor, scale) for factor in (1, 10)):
                return True
    return False


def _comparison(
    name: str, term: Term, x: Point, directions: list[Vector]
) -> Callable[[Vector], float]:
    """A function that gives a gradient's relative error, beyond what differences leave in doubt."""
    estimates = _estimates(term.oracle.cost, x, directions)
    if not estimates:
        raise ValueError(f"{name} is not finite around this point; choose one inside its domain")
    best = min(estimates, key=lambda estimate: estimate.doubt)
    # If a part of the cost is rounded coarsely, the short steps miss it and contradict the long.
    candidates = [best] + [
        other
        for other in estimates
        if best.step < other.step <= NEAR * (x.length_scale or 1)
        and other.doubt < NEAR * norm(other.slopes)
        and other.doubt + best.doubt < norm(other.slopes - best.slopes)
    ]

    def error_of(gradient: Vector) -> float:
        claimed = np.array([x.inner(gradient, u) for u in directions])
        if not np.isfinite(claimed).all():
            return math.inf
        return min(
            float(max(norm(slopes - claimed) - doubt, 0) / (max(norm(slopes), norm(claimed)) or 1))
            for _, slopes, doubt in candidates
        )

    return error_of


class _Estimate(NamedTuple):
    step: float
    slopes: np.ndarray
    doubt: float


def _estimates(
    cost: Callable[[Point], float], x: Point, directions: list[Vector]
) -> list[_Estimate]:
    """Central differences at falling steps. Near the origin they try both its size and 1."""
    here, estimates, previous = cost(x), [], np.full(len(directions), math.nan)
    size, eps = x.length_scale or 1.0, EPS
    t = max(size, 1.0) / 10
    while (t := t / 10) > size * _SHORTEST:
        ahead, behind = (np.array([cost(x.exp(s * u)) for u in directions]) for s in (t, -t))
        slopes, bend = (ahead - behind) / (2 * t), norm(ahead + behind - 2 * here) / t**2
        if t > NEAR * NEAR * size:  # shorter steps may leave the cost as it is
            eps = SINGLE_PRECISION if (ahead.astype(np.float32) == ahead).all() else EPS
        rounding = (eps * norm(ahead) + x.resolution * norm(slopes)) / t + x.resolution * bend
        if math.isfinite(doubt := 3 * norm(slopes - previous) + 3 * rounding):
            estimates.append(_Estimate(t, slopes, float(doubt)))
        previous = slopes
    return estimates


def _repairs(term: Term, x: Point) -> list[tuple[str, Vector]]:
    """Common slips, each with the gradient that undoing it would give."""
    assert term.oracle.gradient
    repairs = [("its sign is flipped", -term.oracle.gradient(x))]
    if term.riemannian_gradient and term.oracle.gradient == term._gradient_at:
        given = x.conform("the gradient", term.riemannian_gradient(x.array()))
        hint = "it is the Euclidean gradient, so pass it as euclidean_gradient="
        repairs.append((hint, x.from_euclidean(given)))
    if term.euclidean_gradient:
        given = x.conform("the gradient", term.euclidean_gradient(x.array()))
        hint = "it is the Riemannian gradient, so pass it as riemannian_gradient="
        repairs.append((hint, x.from_riemannian(given)))
    return repairs
