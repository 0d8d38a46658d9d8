"""Check users' gradients against finite differences of their costs."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rppm.geometry import locate
from rppm.geometry.base import EPS, Point, Vector
from rppm.problem import Problem
from rppm.term import Term

_DIRECTIONS = 5
_STEPS = (1e-3, 1e-4, 1e-5, 1e-6)


def check_gradients(problem: Problem, point: Any, *, tolerance: float = 1e-5) -> dict[str, float]:
    """Compare each term's gradient with central differences along seeded random geodesics.

    Choose a generic point inside the domain: at a kink differences say nothing, and at the
    identity matrix the Euclidean and Riemannian gradients coincide.

    Returns:
        The relative error of each term that has a gradient, by name.

    Raises:
        ValueError: It names each term whose error exceeds `tolerance`, and the likely slip.
    """
    x = locate(problem.manifold, point, "point")
    rng = np.random.default_rng(0)
    directions = [x.random_vector(rng) for _ in range(_DIRECTIONS)]
    directions = [vector * (1 / x.norm(vector)) for vector in directions]
    errors, faults = {}, []
    with np.errstate(all="ignore"):
        for name, term in problem.terms.items():
            if term.oracle.gradient is None:
                continue
            error_of = _comparison(name, term, x, directions)
            errors[name] = error_of(term.oracle.gradient(x))
            if not errors[name] <= tolerance:
                hints = [hint for hint, fixed in _repairs(term, x) if error_of(fixed) <= tolerance]
                fault = f"the gradient of {name} is wrong (relative error {errors[name]:.1e})"
                faults.append(": ".join([fault, *hints[:1]]))
    if faults:
        raise ValueError("; ".join(faults))
    return errors


def _comparison(
    name: str, term: Term, x: Point, directions: list[Vector]
) -> Callable[[Vector], float]:
    """A function that gives a candidate gradient's relative error, at the best step length."""
    cost = term.oracle.cost
    slopes = [
        np.array([(cost(x.exp(t * u)) - cost(x.exp(-t * u))) / (2 * t) for u in directions])
        for t in _STEPS
    ]
    slopes = [row for row in slopes if np.isfinite(row).all()]
    if not slopes:
        raise ValueError(f"{name} is not finite around this point; choose one inside its domain")
    # Slopes below this are lost in rounding and truncation, as they are at a minimum.
    floor = 1e9 * max(EPS, x.resolution) * max(abs(cost(x.exp(0.1 * directions[0]))), abs(cost(x)))

    def error_of(gradient: Vector) -> float:
        claimed = np.array([x.inner(gradient, u) for u in directions])
        if not np.isfinite(claimed).all():
            return math.inf
        return min(
            float(np.linalg.norm(row - claimed) / (np.linalg.norm(row) + 1e3 * floor + 1e-300))
            for row in slopes
        )

    return error_of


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
