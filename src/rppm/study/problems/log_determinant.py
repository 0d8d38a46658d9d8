"""Section 6.1: minimise −log det(X + Σ1) + w·log det(X + Σ2) over 0 ⪯ X ⪯ C."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from pymanopt.manifolds import Symmetric, SymmetricPositiveDefinite

from rppm import Problem, Result, adap_rppm, terms, validation
from rppm.geometry.linalg import congruence, symmetrize
from rppm.study.problems import log_det, random_rotation, random_spd, rotated

# The unconstrained minimisers as multiples of c, and how many of c's entries are zero.
_OPTIMA = {
    "interior": (0.2, 0.8, 0),
    "upper bound": (0.5, 1.8, 0),
    "singular": (-0.3, 1.4, 0),
    "singular C": (0.3, 1.4, 2),
}
KINDS = tuple(_OPTIMA)


@dataclass(frozen=True)
class Instance:
    """The data: Σ1 and Σ2 positive definite, C positive semidefinite, and w > 1."""

    sigma1: np.ndarray
    sigma2: np.ndarray
    bound: np.ndarray
    weight: float

    def cost(self, x: np.ndarray) -> float:
        return self.weight * log_det(x + self.sigma2) - log_det(x + self.sigma1)

    @cached_property
    def root(self) -> np.ndarray:
        """R of full column rank with C = R·Rᵀ. The feasible X are R·Y·Rᵀ with 0 ⪯ Y ⪯ I."""
        values, vectors = np.linalg.eigh(validation.require_symmetric("C", self.bound))
        noise = len(values) * np.finfo(float).eps * np.abs(values).max()
        if values[0] < -100 * noise:
            raise ValueError("C is not positive semidefinite, so no X is feasible")
        if values[-1] <= 0:
            raise ValueError("C is zero, so X = 0 is the only feasible point")
        return vectors[:, values > noise] * np.sqrt(values[values > noise])

    def lift(self, y: np.ndarray) -> np.ndarray:
        return congruence(self.root, y)

    def problem(self, geometry: str) -> Problem:
        """The problem in Y, up to a constant, in the "spd" or the "flat" geometry.

        log det(R·Y·Rᵀ + Σ) is a constant plus log det(Y + (Rᵀ·Σ⁻¹·R)⁻¹). That is convex along
        SPD geodesics and concave along straight lines, so the two geometries swap g2 and h.
        """
        is_flat = validation.choice("geometry", geometry, ("spd", "flat")) == "flat"
        manifold = (Symmetric if is_flat else SymmetricPositiveDefinite)(self.root.shape[1])
        first, second = (
            terms.shifted_log_det(manifold, symmetrize(np.linalg.inv(self._pulled_back(sigma))))
            for sigma in (self.sigma1, self.sigma2)
        )
        g2, h = (-first, -self.weight * second) if is_flat else (self.weight * second, first)
        return Problem(manifold, g1=terms.eigenvalue_box(manifold, 0, 1), g2=g2, h=h)

    def _pulled_back(self, matrix: np.ndarray) -> np.ndarray:
        return self.root.T @ np.linalg.solve(matrix, self.root)

    def solve(self, geometry: str, **options: Any) -> tuple[np.ndarray, Result]:
        """X and the run in Y that found it, by Adap-RPPM from X = C/2."""
        result = adap_rppm(self.problem(geometry), np.eye(self.root.shape[1]) / 2, **options)
        return self.lift(result.point), result

    def kkt_residual(self, x: np.ndarray) -> float:
        """‖Y − P(Y − ∇f)‖ for the projection P onto 0 ⪯ Y ⪯ I, which is zero just at KKT points."""
        y = congruence(np.linalg.pinv(self.root), x)
        gradient = self.weight * self._pulled_back(x + self.sigma2) - self._pulled_back(
            x + self.sigma1
        )
        values, vectors = np.linalg.eigh(y - gradient)
        return float(np.linalg.norm(y - rotated(values.clip(0, 1), vectors)))


def with_known_answer(
    kind: str, n: int, weight: float, rng: np.random.Generator
) -> tuple[Instance, np.ndarray]:
    """A dense instance that one congruence diagonalises, and its minimiser."""
    low, high, zeros = _OPTIMA[validation.choice("kind", kind, KINDS)]
    a, c = rng.uniform(0.7, 1.5, n), rng.uniform(1.0, 2.0, n)
    b = weight * a + (weight - 1) * np.linspace(low, high, n) * c
    c[:zeros] = 0
    basis = random_spd(n, rng, 0.5, 2.0) @ random_rotation(n, rng)
    answer = np.clip((b - weight * a) / (weight - 1), 0, c)
    sigma1, sigma2, bound, x = (rotated(diagonal, basis) for diagonal in (a, b, c, answer))
    return Instance(sigma1, sigma2, bound, weight), x


def general(n: int, rank: int, weight: float, rng: np.random.Generator) -> Instance:
    """An instance whose three matrices have unrelated eigenvectors, and whose C has this rank."""
    spectrum = np.where(np.arange(n) < rank, rng.uniform(0.5, 3.0, n), 0.0)
    sigma1, sigma2 = random_spd(n, rng, 0.2, 2.0), random_spd(n, rng, 1.0, 5.0)
    return Instance(sigma1, sigma2, rotated(spectrum, random_rotation(n, rng)), weight)
