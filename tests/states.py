"""Iterates that are set up directly, for the rules that a whole run reaches only by chance."""

import numpy as np
from pymanopt.manifolds import Euclidean, PoincareBall, Positive

from rppm import Problem, Term, terms
from rppm.geometry import locate
from rppm.run.iterate import Iterate
from rppm.run.objective import Objective

LINE, PLANE, DISC, RAY = Euclidean(1), Euclidean(2), PoincareBall(2), Positive(1, 1)
TO_ONES = terms.squared_distance(PLANE, [1, 1])
KINKS = terms.l1(PLANE) + terms.box(PLANE, -9, 9)
OWN_TO_ONES = Term(TO_ONES.cost, riemannian_gradient=TO_ONES.riemannian_gradient, prox=TO_ONES.prox)
OWN_BOX = Term(lambda x: 0 if abs(x).max() <= 9 else np.inf, prox=lambda z, lam: z.clip(-9, 9))


def visit(problem, *points, tolerance=1e-8, **known):
    """The iterate at the last point, of a run through all of them. `known` is for that iterate."""
    objective, x = Objective(problem, np.inf, tolerance), None
    *earlier, last = (locate(problem.manifold, point) for point in points)
    for point in earlier:
        x = Iterate(objective, point, previous=x)
    if "lam" in known:  # as if a prox had left the point where it was
        known["prox_of"] = last, known.pop("lam")
    return Iterate(objective, last, previous=x, **known)


def moved(x, point):
    return Iterate(x.objective, x.point.at(np.array(point, float)), previous=x)


def bowl(weights, spoil=lambda value: value, center=1):
    """Σ wᵢ·(xᵢ − center)², whose cost goes through `spoil`."""
    weights = np.array(weights)
    return Term(
        lambda x: spoil(weights @ (x - center) ** 2),
        euclidean_gradient=lambda x: 2 * weights * (x - center),
    )


def in_units(cost, gradient, units):
    return Term(lambda x: cost(x / units), euclidean_gradient=lambda x: gradient(x / units) / units)


def ramp(slope, offset=0.0):
    """offset + slope·x₁."""
    return Term(
        lambda x: offset + slope * x[0], euclidean_gradient=lambda x: slope * np.eye(len(x))[0]
    )


def only_at(term, point):
    """The term with a gradient that is NaN at any other point."""
    gradient = term.euclidean_gradient
    return Term(
        term.cost, euclidean_gradient=lambda x: gradient(x) * (1 if (x == point).all() else np.nan)
    )


def near_the_rim(gap, ahead):
    """A point of the disc with this gap to the rim, and d² to one that is `ahead` further out."""
    center = [1 - gap * np.exp(-ahead), 0]
    return Problem(DISC, g2=terms.squared_distance(DISC, center)), [1 - gap, 0]
