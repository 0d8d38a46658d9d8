"""The battery's families. Each draws a problem, with a measure of error that does not use rppm."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.linalg import eigvalsh, inv, norm, slogdet, solve
from pymanopt.manifolds import Euclidean, Product

from battery_spaces import SPACES, SPD, apply, rotation, symmetric
from rppm import Term, terms


@dataclass
class Draw:
    """What varies within a family. `own` asks for plain callables in place of built-in terms."""

    rng: np.random.Generator
    unit: float
    condition: float
    distance: float  # of the start from the data, in units of length
    own: bool

    def space(self, kind=None):
        kind = kind or SPACES[self.rng.integers(len(SPACES))]
        return kind(self.rng, self.unit, self.condition)

    def spd(self):
        # The usual X⁻¹·A·X⁻¹ has an error of 1e-16 times the squared condition number.
        return SPD(self.rng, self.unit, self.condition**0.5 if self.own else self.condition)

    def heading(self, space):
        vector = self.rng.standard_normal(space.dimension)
        return vector / norm(vector)

    def points(self, space, count, spread=1.0):
        return [space.exp(spread * self.heading(space)) for _ in range(count)]

    def start(self, space):
        return space.exp(self.distance * self.heading(space))


@dataclass
class Instance:
    """`error` is relative: a residual over its parts, or a distance to a closed form.

    `curvature` is the order of f's curvature at the answer, and `lipschitz` bounds that of g2 from
    the start onwards.
    """

    manifold: Any
    terms: dict[str, Term]
    x0: Any
    error: Callable[[Any], float]
    curvature: float
    lipschitz: float
    length: float = 1.0
    kind: str = "solvable"


def metric(space, x0, error, slope_unit, lipschitz, **parts):
    curvature = slope_unit / space.length
    return Instance(
        space.manifold, parts, x0, error, curvature, lipschitz * curvature, space.length
    )


def mean(draw):
    space = draw.space()
    data, role = draw.points(space, 4), draw.rng.choice(["g1", "g2", "g2"])
    cost = sum(terms.squared_distance(space.manifold, a) for a in data) / 8

    def error(x):
        return norm(np.mean([space.log(x, a) for a in data], axis=0))

    return metric(space, draw.start(space), error, space.length, 2 + draw.distance, **{role: cost})


def median(draw):
    """Points in opposite pairs have their centre as the median, with or without a point on it."""
    space = draw.space()
    centre, headings = space.exp(np.zeros(space.dimension)), [draw.heading(space) for _ in range(3)]
    data = [space.exp(side * draw.rng.uniform(1, 2) * u) for u in headings for side in (1, -1)]
    parts = {"g1": terms.sum_of_distances(space.manifold, data + [centre] * draw.rng.integers(2))}

    def error(x):
        logs = [space.log(x, a) for a in data]
        return min(norm(space.log(x, centre)), norm(np.mean([v / norm(v) for v in logs], axis=0)))

    return metric(space, draw.start(space), error, 1, 1, **parts)


def trimmed_mean(draw):
    space = draw.space()
    data, cap = draw.points(space, 4, 0.5) + draw.points(space, 2, 3), 1.5
    g2 = sum(terms.squared_distance(space.manifold, a) for a in data) / 12
    h = sum(terms.squared_distance_excess(space.manifold, a, cap * space.length) for a in data) / 12

    def error(x):
        return norm(sum(v * (norm(v) < cap) for v in (space.log(x, a) for a in data))) / 6

    return metric(space, draw.start(space), error, space.length, 4 + draw.distance, g2=g2, h=h)


def nearest_in_ball(draw):
    """The answer is on the boundary, where the centre and the target lie in opposite directions."""
    space = draw.space()
    centre, (target,) = space.exp(np.zeros(space.dimension)), draw.points(space, 1, 4)
    x0 = space.exp(min(draw.distance, 0.7) * draw.heading(space) * 0.7)
    g1 = terms.ball(space.manifold, centre, 0.5 * space.length)
    g2 = terms.squared_distance(space.manifold, target) / 2

    def error(x):
        pull = space.log(x, target)
        return norm(pull / norm(pull) + space.log(x, centre) / 0.5) / 2

    return metric(space, x0, error, space.length, 5, g1=g1, g2=g2)


def log_det(draw, space):
    own = Term(lambda x: slogdet(x)[1], euclidean_gradient=inv)
    return own if draw.own else terms.log_det(space.manifold)


def trace(draw, space, a):
    own = Term(lambda x: np.vdot(a, x), euclidean_gradient=lambda x: a)
    return own if draw.own else terms.trace(space.manifold, a)


def inverse_trace(draw, space, a):
    own = Term(lambda x: np.trace(solve(x, a)), euclidean_gradient=lambda x: -inv(x) @ a @ inv(x))
    return own if draw.own else terms.inverse_trace(space.manifold, a)


def shifted_log_det(draw, space, a):
    own = Term(lambda x: slogdet(x + a)[1], euclidean_gradient=lambda x: inv(x + a))
    return own if draw.own else terms.shifted_log_det(space.manifold, a)


def on_spd(draw, space, gradients, *, lipschitz=None, kind="solvable", **parts):
    """`gradients` lists the parts of the Euclidean gradient, in the coordinates of `white`."""

    def error(x):
        root = apply(np.sqrt, space.white(x))
        pieces = [root @ piece @ root for piece in gradients(space.white(x))]
        return norm(sum(pieces)) / max(sum(map(norm, pieces)), 1)

    x0 = draw.start(space)
    if draw.rng.random() < 0.25:
        x0 = space.unit * np.eye(space.n)
    lipschitz = lipschitz or 5 * max(1 / eigvalsh(space.white(x0))[0], 1)
    return Instance(space.manifold, parts, x0, error, 1.0, lipschitz, kind=kind)


def riccati(draw):
    """The paper's f1, whose critical point solves X·(A − B)·X + X = C."""
    space = draw.spd()
    a, c = (space.white(point) for point in draw.points(space, 2))
    b = eigvalsh(a)[0] / 2 * apply(np.tanh, space.white(draw.points(space, 1)[0]))
    g1, h = (trace(draw, space, symmetric(space.coframe.T @ m @ space.coframe)) for m in (a, b))
    g2 = inverse_trace(draw, space, space.colour(c)) + log_det(draw, space)
    return on_spd(draw, space, lambda x: [a, -b, inv(x), -inv(x) @ c @ inv(x)], g1=g1, g2=g2, h=h)


def s_divergence(draw):
    space = draw.spd()
    data = draw.points(space, 3)
    g2, h = sum(shifted_log_det(draw, space, a) for a in data), 1.5 * log_det(draw, space)

    def gradients(x):
        return [-1.5 * inv(x), *(inv(x + space.white(a)) for a in data)]

    return on_spd(draw, space, gradients, lipschitz=1.5, g2=g2, h=h)


def tyler(draw):
    """Every multiple of a minimiser is one too."""
    space = draw.spd()
    n = space.n
    white = draw.rng.standard_t(2, (n, 6 * n))

    def cost(x, y=space.frame @ white):
        return n * np.mean(np.log(np.sum(solve(x, y) * y, axis=0)))

    def gradient(x, y=space.frame @ white):
        solved = solve(x, y)
        return -(solved / np.sum(solved * y, axis=0)) @ solved.T / 6

    def riemannian(x, y=space.frame @ white):
        return -(y / np.sum(solve(x, y) * y, axis=0)) @ y.T / 6

    given = {"euclidean_gradient": gradient} if draw.own else {"riemannian_gradient": riemannian}
    parts = {"g1": log_det(draw, space), "g2": Term(cost, **given)}
    return on_spd(draw, space, lambda x: [inv(x), gradient(x, white)], lipschitz=n, **parts)


def brascamp_lieb(draw):
    space = draw.spd()
    n, rank = space.n, max(space.n - 2, 1)
    maps = [draw.rng.standard_normal((n, rank)) for _ in range(2 * n)]
    coloured = [space.coframe.T @ a for a in maps]

    def gradient(x, maps=coloured):
        return sum(a @ inv(a.T @ x @ a) @ a.T for a in maps) / (2 * rank)

    g2 = Term(
        lambda x: sum(slogdet(a.T @ x @ a)[1] for a in coloured) / (2 * rank),
        euclidean_gradient=gradient,
    )
    parts = {"g2": g2, "h": log_det(draw, space)}
    return on_spd(draw, space, lambda x: [gradient(x, maps), -inv(x)], lipschitz=n, **parts)


def boxed_likelihood(draw):
    """The answer clips the eigenvalues of the sample covariance."""
    space = draw.spd()
    (sample,) = draw.points(space, 1)
    values = eigvalsh(sample)
    low, high = values[0] * draw.rng.choice([0.5, 1.2]), values[-1] * draw.rng.choice([0.9, 2])
    low, high = sorted([low, high])
    answer, x0 = (apply(lambda v: v.clip(low, high), m) for m in (sample, draw.start(space)))
    parts = {
        "g1": terms.eigenvalue_box(space.manifold, low, high),
        "g2": inverse_trace(draw, space, sample) + log_det(draw, space),
    }
    lipschitz = 3 * max(np.trace(solve(x0, sample)), 1)
    return Instance(space.manifold, parts, x0, lambda x: norm(space.log(x, answer)), 1, lipschitz)


def frobenius_fit(draw):
    """Its cost has the squared unit of the data."""
    space = SPD(draw.rng, draw.unit, draw.condition**0.125)
    (target,), x0 = draw.points(space, 1), space.exp(min(draw.distance, 3) * draw.heading(space))
    fit = Term(lambda x: np.sum((x - target) ** 2), euclidean_gradient=lambda x: 2 * (x - target))
    sizes = norm(target) ** 2, 4 * (norm(target) + norm(x0)) ** 2
    return Instance(space.manifold, {"g2": fit}, x0, lambda x: norm(space.log(x, target)), *sizes)


def least_squares(draw, penalty, residual):
    """‖Ax − b‖²/2 with ‖A‖ = 1. `residual(x, gradient, weight)` is in units of the data."""
    n, unit = int(draw.rng.integers(2, 7)), draw.unit
    a = rotation(n, draw.rng) * np.geomspace(1, draw.condition**-0.5, n) @ rotation(n, draw.rng)
    truth = draw.rng.standard_normal(n) * (np.arange(n) % 2 == 0)
    b = a @ truth + 0.01 * draw.rng.standard_normal(n)
    scale, space = norm(a.T @ b), Euclidean(n)
    weight = scale * 10 ** draw.rng.uniform(-3, -0.5)
    fit = Term(
        lambda x: np.sum((a @ x - unit * b) ** 2) / 2,
        euclidean_gradient=lambda x: a.T @ (a @ x - unit * b),
    )
    if draw.own:  # expanded, so that the cost cancels at the answer
        gram, slope, offset = a.T @ a, unit * a.T @ b, unit**2 * (b @ b) / 2
        fit = Term(
            lambda x: x @ gram @ x / 2 - slope @ x + offset,
            euclidean_gradient=lambda x: gram @ x - slope,
        )
    x0 = unit * draw.rng.choice([0, 1]) * draw.distance**2 * draw.rng.standard_normal(n)

    def error(x):
        x = x / unit
        return norm(residual(x, a.T @ (a @ x - b), weight)) / max(scale, norm(x))

    return Instance(space, {"g2": fit, **penalty(space, weight)}, x0, error, 1.0, 1.0, unit)


def l1_residual(x, gradient, weight):
    return x - np.sign(x - gradient) * np.maximum(abs(x - gradient) - weight, 0)


def quadratic(draw):
    return least_squares(draw, lambda space, weight: {}, lambda x, gradient, weight: gradient)


def lasso(draw):
    return least_squares(draw, lambda m, w: {"g1": w * draw.unit * terms.l1(m)}, l1_residual)


def l0(draw):
    def penalty(space, weight):
        return {"g1": (weight * draw.unit) ** 2 * terms.l0(space)}

    return least_squares(draw, penalty, lambda x, gradient, weight: gradient * (x != 0))


def l1_minus_l2(draw):
    def penalty(space, weight):
        l2 = terms.distance(space, np.zeros(space.dim))
        return {"g1": weight * draw.unit * terms.l1(space), "h": weight * draw.unit * l2}

    def residual(x, gradient, weight):
        return l1_residual(x, gradient - weight * x / (norm(x) or 1), weight)

    return least_squares(draw, penalty, residual)


def singular_likelihood(draw):
    """A Gaussian likelihood with fewer samples than features."""
    space = SPD(draw.rng, draw.unit, draw.condition**0.25)
    samples = space.frame @ draw.rng.standard_normal((space.n, draw.rng.integers(1, space.n)))
    sample = samples @ samples.T / samples.shape[1]
    fit, volume = inverse_trace(draw, space, sample), log_det(draw, space)
    parts = {"g1": volume, "g2": fit} if draw.rng.random() < 0.5 else {"g2": fit + volume}
    return on_spd(draw, space, None, kind="unbounded", **parts)


def wrong_sign(draw):
    """f falls like −log det X, or like −tr X."""
    space = draw.spd()
    (a,) = draw.points(space, 1)
    h = log_det(draw, space) if draw.rng.random() < 0.5 else trace(draw, space, symmetric(inv(a)))
    return on_spd(draw, space, None, kind="unbounded", g2=inverse_trace(draw, space, a), h=h)


def indefinite_quadratic(draw):
    def penalty(space, weight):
        return {"h": terms.squared_distance(space, np.full(space.dim, draw.unit))}

    instance = least_squares(draw, penalty, None)
    instance.kind = "unbounded"
    return instance


def sloping_valley(draw):
    """A singular quadratic plus a slope along its null space."""
    n, unit = int(draw.rng.integers(2, 5)), draw.unit
    basis = rotation(n, draw.rng)
    a, slope = basis[1:], basis[0] + basis[1:].T @ draw.rng.standard_normal(n - 1)
    g2 = Term(
        lambda x: norm(a @ x) ** 2 / 2 + unit * slope @ x,
        euclidean_gradient=lambda x: a.T @ (a @ x) + unit * slope,
    )
    x0 = unit * draw.rng.choice([0, draw.distance]) * draw.rng.standard_normal(n)
    return Instance(Euclidean(n), {"g2": g2}, x0, None, 1, 1, unit, "unbounded")


def squared_hinge(draw):
    """On separable data the minimisers fill a region, at whose rim the curvature ends."""
    a, unit = draw.rng.standard_normal((8, 2)), draw.unit
    a = (a * np.sign(a @ [1, 1])[:, None] + 0.3) / 4

    def misses(x):
        return np.maximum(unit - a @ x, 0)

    g2 = Term(lambda x: norm(misses(x)) ** 2 / 2, euclidean_gradient=lambda x: -a.T @ misses(x))
    x0 = unit * draw.rng.choice([0, draw.distance]) * draw.rng.standard_normal(2)
    return Instance(Euclidean(2), {"g2": g2}, x0, lambda x: norm(misses(x)) / unit / 4, 1, 2, unit)


def gaussian_fit(draw):
    """A mean and a covariance. The unit sets the ratio of their curvatures, up to 1e8."""
    space = SPD(draw.rng, draw.unit**0.8, 1)
    (sample,), length = draw.points(space, 1), space.unit**0.5
    mean = length * draw.rng.standard_normal(space.n)

    def moment(x):
        return sample + np.outer(x[0] - mean, x[0] - mean)

    def error(x):
        return norm(x[0] - mean) / length + norm(space.log(x[1], sample))

    g2 = Term(
        lambda x: slogdet(x[1])[1] + np.trace(solve(x[1], moment(x))),
        riemannian_gradient=lambda x: [2 * solve(x[1], x[0] - mean), x[1] - moment(x)],
    )
    manifold, x0 = Product([Euclidean(space.n), space.manifold]), [0 * mean, draw.start(space)]
    lipschitz = 3 * (
        np.trace(solve(x0[1], moment(x0))) + (3 + norm(inv(x0[1])) * space.unit) / space.unit
    )
    return Instance(manifold, {"g2": g2}, x0, error, max(1, 1 / space.unit), lipschitz)


def unattained(draw):
    """Both tr(A·X⁻¹) and log det(X + A) − log det X fall to 0 as X grows."""
    space = draw.spd()
    (a,) = draw.points(space, 1)
    white = space.white(a)
    if draw.rng.random() < 0.5:
        parts = {"g2": inverse_trace(draw, space, a), "kind": "unattained"}
        return on_spd(draw, space, lambda x: [inv(x) @ white @ inv(x)], **parts)
    parts = {"g2": shifted_log_det(draw, space, a), "h": log_det(draw, space), "kind": "unattained"}
    return on_spd(draw, space, lambda x: [inv(x + white), -inv(x)], lipschitz=0.5, **parts)


def dead_channel(draw):
    """tr X + tr(A·X⁻¹), where a row of A is exactly zero. The infimum lies at the singular √A."""
    space = SPD(draw.rng, draw.unit, 1.0)
    space.frame, space.coframe = (np.eye(space.n) * draw.unit**power for power in (0.5, -0.5))
    signals = draw.rng.standard_normal((space.n, 3 * space.n))
    signals[0] = 0
    white = np.cov(signals)
    g1 = terms.trace(space.manifold) / draw.unit
    parts = {"g1": g1, "g2": inverse_trace(draw, space, draw.unit * white), "kind": "unattained"}
    return on_spd(draw, space, lambda x: [np.eye(space.n), -inv(x) @ white @ inv(x)], **parts)


# Tests name cases by their seeds, which choose among these. So a new family goes into LATER.
FAMILIES = (
    *(mean, median, trimmed_mean, nearest_in_ball),
    *(riccati, s_divergence, tyler, brascamp_lieb, boxed_likelihood, frobenius_fit),
    *(quadratic, lasso, l0, l1_minus_l2),
    *(singular_likelihood, wrong_sign, indefinite_quadratic, unattained),
    *(sloping_valley, squared_hinge, gaussian_fit),
)
LATER = (dead_channel,)
EVERY_FAMILY = FAMILIES + LATER
