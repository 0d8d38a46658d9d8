"""Flat space with a unit for each variable.

A run measures all directions with one length. If one column of a table is a sum of money and
another is a share, their curvatures differ by 1e18, and the shallow direction is lost in the
rounding of the steep one. So we measure each variable's own unit, and look again in those units.
"""

import copy
from contextlib import suppress
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np

from rppm.geometry.base import EPS, Point, Vector
from rppm.geometry.krylov import newton_step
from rppm.result import StepFailure
from rppm.run.domain import into_domain
from rppm.run.iterate import Iterate, Step
from rppm.run.objective import gradient_of
from rppm.run.rounding import CLOSE, DISTANCE_PER_EPSILON, HALF_THE_DIGITS, MARGIN, NEAR, neighbour
from rppm.term import ZERO, Oracle
from rppm.visits import diagnostic

_PROBE = 1e-6  # a share of the point, over which rounding and the change of curvature are small
_SPREAD = 64  # units that differ by less leave a condition number that `is_critical` can handle


@diagnostic
def own_units(x: Iterate) -> np.ndarray | None:
    """Powers of two, the largest of them 1, in which f curves about equally along each variable.

    Each round divides a unit by the root of its row of the scaled Hessian, which is Ruiz's
    equilibration. Three random probes stand in for the rows, however many variables there are. A
    small share of each slope counts too, since a variable may have a kink or no curvature.

    Returns:
        None if the present units will do, or if the space is curved.
    """
    if not (x.point.is_flat and x.point.length_scale):
        return None
    point, (g1, g2, h), rng = x.point, x.objective.terms, np.random.default_rng(0)
    terms = [term for term in (*g1.summands, g2, h) if term is not ZERO]
    slopes = [(t.gradient, t.smooth, point.pack(t.gradient(point))) for t in terms if t.gradient]
    size = abs(row := point.pack(point.array()))
    units = last = np.where(size > 0, size, size[size > 0].min())
    for _ in range(24):  # a round halves the error of each exponent, so few rounds are needed
        reach, work = _PROBE * (size / units).max() * units, 0 * units
        for _ in range(3):
            signs = np.sign(point.pack(point.random_vector(rng)))
            # A gradient need not exist beyond a bound, as for a square root.
            near = into_domain(g1.prox_parts, point.at(point.unpack(row + reach * signs)), 1.0)
            for gradient, is_smooth, here in slopes:
                there = point.pack(gradient(near))
                work += reach * (is_smooth * abs(there - here) + _PROBE * abs(there))
        if not np.isfinite(work).all():  # f cannot take these units, so the last ones stand
            units = last
            break
        factors = np.where(work > 0, work.max() / work, 1.0)
        last, units = units, units * factors**0.5
        # Where f is level a variable has no unit. Left behind, it would make every probe longer.
        scale = (size / units)[work > 0].max(initial=0) or np.inf
        units = np.maximum(units, (work == 0) * size / scale)
        if factors.max() < _SPREAD:  # random probes keep them above 1
            break
    # A user's flat space may tie its entries together, by a constraint or by its metric.
    row = np.log2(units / units.max() / 2) * point.pack(point.random_vector(rng))
    is_free = np.isclose(point.norm(point.unpack(row)), np.linalg.norm(row))
    return _rounded(units) if is_free else None


@diagnostic
def rescaled(x: Iterate) -> Iterate | None:
    """x in better units, if there are any and g1's proxes can take them.

    Units are measured close by, and far from a minimum they can let a shallow variable leap by 1e9
    times x0. So until the run outgrows x0, the scale gives no variable much more than x's largest
    entry. Poor units make a run crawl at kinks, so there we limit them only if f is very steep.
    """
    parts = x.objective.g1.prox_parts
    if not all(part.separable for part in parts) or (units := own_units(x)) is None:
        return None
    y = _in_units(x, units)
    if NEAR * x.sizes.max() < x.start.sizes.max() and (not parts or _is_steeper(y, x)):
        longest = MARGIN * x.sizes.max() / (x.sizes / units / x.objective.units).max()
        if (units := _rounded(np.minimum(units, longest / x.objective.units))) is None:
            return None
        y = _in_units(x, units)
    # The run keeps its start, because ε and the review are measured against the whole way.
    start = Iterate(y.objective, x.start.point.times(1 / units), length_scale=y.length_scale)
    return y if x is x.start else Iterate(y.objective, y.point, previous=start)


def _is_steeper(y: Iterate, x: Iterate) -> bool:
    """Whether g2 rises more over 1% of y's scale than its curvature allows over all of x's."""
    costs = (y.objective.g2.cost(neighbour(y.point, t * y.length_scale)) for t in (NEAR, -NEAR))
    return max(costs) - y.term_costs["g2"] > x.max_curvature * x.length_scale * x.length_scale


def _rounded(units: np.ndarray) -> np.ndarray | None:
    units = 2 ** np.round(np.log2(units / units.max()))
    return units if 0 < units.min() < 1 / _SPREAD else None


def _in_units(x: Iterate, units: np.ndarray) -> Iterate:
    """x as the start of a run on the variables x/units.

    Each entry then needs a prox with its own λ. A prox that is not known to be separable is called
    once for each unit, and gives the entries of that unit. For a ball or total variation that is
    inexact, so only `hidden_step` may use it.
    """

    def prox(term: Any, z: Point, lam: float) -> Point:
        if term.separable:
            return term.prox(z.times(units), lam / z.unpack(units) ** 2).times(1 / units)
        ends = (term.prox(z.times(units), lam / u**2).times((units == u) / u) for u in {*units})
        return z.at(z.unpack(np.sum([z.pack(end.array()) for end in ends], axis=0)))

    def converted(term: Any) -> Oracle:
        grad = term.gradient
        return replace(
            term,
            cost=lambda u: term.cost(u.times(units)),
            gradient=grad and (lambda u: u.unpack(units * u.pack(grad(u.times(units))))),
            prox=partial(prox, term) if term.needs_prox else None,
            hessian=None,
            parts=tuple(map(converted, term.parts)),
        )

    objective, terms = copy.copy(x.objective), x.objective.terms
    objective.g1, objective.g2, objective.h = (t if t is ZERO else converted(t) for t in terms)
    objective.units = objective.units * units
    return Iterate(objective, x.point.times(1 / units))


@diagnostic
def hidden_step(x: Iterate) -> Step | None:
    """The second look at a critical x: a step that lowers f, and is longer than convergence allows.

    It stays in the basin of x, since f has to fall from the very beginning of the way.
    """
    if (units := own_units(x)) is None and isinstance(x.objective.units, float):
        return None
    y, units = (x, np.ones(1)) if units is None else (_in_units(x, units), units)
    best, scale, given = _lowest_nearby(y), y.point.length_scale, y.objective.tolerance
    length, fall = y.point.dist(best.point), y.cost - best.cost
    way = x.point.dist(end := best.point.times(units))  # in the run's units, as ε is
    # A run towards the origin can always gain a little more, so its start has to set the scale.
    local = max(scale, NEAR * x.start.point.times(1 / units).length_scale)
    least_fall = EPS**2 * (x.start.cost - x.cost) * (x.sizes.max() < CLOSE * x.start.sizes.max())
    allowed = min(DISTANCE_PER_EPSILON * given, CLOSE * local) if given else HALF_THE_DIGITS * scale
    is_near = given and way <= DISTANCE_PER_EPSILON * given and length <= CLOSE * scale
    if is_near or not (length > allowed and fall > least_fall):
        return None
    lower = Iterate(x.objective, end, previous=x)
    # Poor units exaggerate rounding, so a fall that is clear in either set of units counts.
    return Step(lower, way, fall / way / way) if y.is_above(best) or x.is_above(lower) else None


def _lowest_nearby(x: Iterate) -> Iterate:
    """The best of x, two proximal steps from x, and Newton's step after the second.

    Conjugate gradients go on until rounding, since columns like year and year² are nearly parallel.
    Only a true fall of f counts, so a prox that is inexact in these units does no harm.
    """
    (g1, g2, h), scale, trials = x.objective.terms, x.point.length_scale, [x]
    parts: list[Any] = g1.prox_parts

    def slope(at: Point) -> Vector:
        return sum(gradient_of(t, at) for t in (*g1.smooth_parts, g2)) - gradient_of(h, at)

    def ahead(at: Point) -> Point:
        at = into_domain(parts, at, lam)
        return reduce(lambda z, part: part.prox(z, lam), parts, at.exp(slope(at) * (-1 / lam)))

    def is_in_basin(y: Iterate) -> bool:
        """Where f is convex, a share of the way gains at least that share of the fall."""
        on_the_way = into_domain(parts, x.point.exp(NEAR * x.point.log(y.point)), lam)
        lack = NEAR / 2 * (x.cost - y.cost) - (x.cost - Iterate(x.objective, on_the_way).cost)
        return lack <= 0 or x.is_cost_noise(lack)

    with suppress(StepFailure):  # a trial that overflows says nothing about x
        # Beside the wall of an exponential the curvature is vast, and rounding swallows its step.
        if lam := x.point.norm(slope(x.point)) / (_PROBE * (scale or x.scales.probing)):
            trials.append(Iterate(x.objective, ahead(x.point)))
    lam = MARGIN * x.max_curvature or 1.0  # a random direction may miss the steepest one
    with suppress(StepFailure):
        for _ in range(5):
            first = Iterate(x.objective, near := ahead(x.point))
            if not x.is_above(first) or is_in_basin(first):
                break
            lam /= NEAR  # with a large λ, a nonconvex prox no longer jumps
        trials.append(first)
        if near.norm(left := -near.log(ahead(near))) > 0:
            hessian = partial(near.derivative, lambda p: -p.log(ahead(p)), left, base=CLOSE * scale)
            move = newton_step(near, left, hessian, lambda _: 0.0, scale, 50)
            trials += [Iterate(x.objective, ahead(near.exp(move / cut))) for cut in (1, 16, 256)]
    lower = sorted((y for y in trials if y.cost < x.cost), key=lambda y: y.cost)
    return next(filter(is_in_basin, lower), x)
