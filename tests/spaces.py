"""Manifolds to test on, each with seeded points."""

import numpy as np
from pymanopt import manifolds
from pymanopt.manifolds.manifold import Manifold

from rppm.geometry import locate


class Hyperboloid(Manifold):
    """A user's manifold, with the standard operations written the plain way."""

    def __init__(self, n):
        super().__init__(f"Hyperboloid({n})", n)
        self.signs = np.array([-1.0] + [1.0] * n)

    def inner_product(self, point, u, v):
        return (self.signs * u) @ v

    def norm(self, point, u):
        return np.sqrt(max(self.inner_product(point, u, u), 0))

    def projection(self, point, vector):
        return vector + self.inner_product(point, point, vector) * point

    def euclidean_to_riemannian_gradient(self, point, gradient):
        return self.projection(point, self.signs * gradient)

    def dist(self, a, b):
        return np.arccosh(max(-self.inner_product(a, a, b), 1))

    def exp(self, point, u):
        length = self.norm(point, u)
        end = np.cosh(length) * point + np.sinh(length) / length * u
        return np.array([np.sqrt(1 + end[1:] @ end[1:]), *end[1:]])

    def log(self, a, b):
        heading = self.projection(a, b)
        return np.arcsinh(self.norm(a, heading)) / self.norm(a, heading) * heading

    def zero_vector(self, point):
        return np.zeros_like(point)

    def random_point(self):
        raise NotImplementedError

    def random_tangent_vector(self, point):
        raise NotImplementedError


class OwnSPD(manifolds.SymmetricPositiveDefinite):
    """A subclass that overrides an operation, so the solver has to go through its methods."""

    calls = 0

    def exp(self, point, tangent_vector):
        self.calls += 1
        end = super().exp(point, tangent_vector)
        return (end + end.mT) / 2


STOCK = {
    "spd": (manifolds.SymmetricPositiveDefinite(4), np.eye(4)),
    "spd stack": (manifolds.SymmetricPositiveDefinite(3, k=2), np.stack([np.eye(3)] * 2)),
    "hermitian": (manifolds.HermitianPositiveDefinite(3), np.eye(3)),
    "hermitian stack": (manifolds.HermitianPositiveDefinite(2, k=3), np.stack([np.eye(2)] * 3)),
    "ball": (manifolds.PoincareBall(3), np.zeros(3)),
    "ball stack": (manifolds.PoincareBall(2, k=3), np.zeros((3, 2))),
    "positive": (manifolds.Positive(2, 3), np.ones((2, 3))),
    "euclidean": (manifolds.Euclidean(2, 3), np.zeros((2, 3))),
    "symmetric": (manifolds.Symmetric(3), np.zeros((3, 3))),
}
_FACTORS = [STOCK[name] for name in ("spd", "ball", "positive", "symmetric")]
STOCK["product"] = (manifolds.Product([m for m, _ in _FACTORS]), [x for _, x in _FACTORS])
ALL = STOCK | {"hyperboloid": (Hyperboloid(3), np.eye(4)[0]), "own spd": (OwnSPD(3), np.eye(3))}


def unit_vector(x, rng):
    vector = x.random_vector(rng)
    return vector * (1 / x.norm(vector))


def points(name, count, seed=0, radius=1.5):
    """The manifold, and Points at `radius` from its origin."""
    manifold, value = ALL[name]
    origin, rng = locate(manifold, value), np.random.default_rng(seed)
    ends = [origin.exp(radius * unit_vector(origin, rng)) for _ in range(count)]
    return manifold, [locate(manifold, end.array()) for end in ends]


def distance(manifold, a, b):
    return locate(manifold, a).dist(locate(manifold, b))


# Each with the manifold of one entry, and that entry's origin.
STACKS = {
    "spd": (
        manifolds.SymmetricPositiveDefinite(2, k=6),
        manifolds.SymmetricPositiveDefinite(2),
        np.eye(2),
    ),
    "hermitian": (
        manifolds.HermitianPositiveDefinite(2, k=6),
        manifolds.HermitianPositiveDefinite(2),
        np.eye(2),
    ),
    "ball": (manifolds.PoincareBall(3, k=6), manifolds.PoincareBall(3), np.zeros(3)),
    "positive": (manifolds.Positive(1, 2, k=6), manifolds.Positive(1, 2), np.ones((1, 2))),
    "symmetric": (manifolds.Symmetric(2, k=6), manifolds.Symmetric(2), np.zeros((2, 2))),
    "vectors": (manifolds.Euclidean(6, 2), manifolds.Euclidean(2), np.zeros(2)),
    "numbers": (manifolds.Euclidean(6), manifolds.Euclidean(1), np.zeros(())),
    "own spd": (OwnSPD(2, k=6), manifolds.SymmetricPositiveDefinite(2), np.eye(2)),
}


def draw_stack(name, seed=0):
    manifold, single, origin = STACKS[name]
    x = locate(manifold, np.stack([origin] * 6))
    value = x.exp(0.4 * x.random_vector(np.random.default_rng(seed))).array()
    return manifold, value, lambda a, b: locate(single, a).dist(locate(single, b))
