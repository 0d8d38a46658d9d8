"""Manifolds without curvature: vector spaces, and positive arrays with the logarithmic metric."""

from typing import Self

import numpy as np

from rppm.geometry.base import EPS, Operator, Point

_MAX_SIZE = 1e150  # distances are squared, and would overflow beyond it


class FlatPoint(Point):
    """An array; `symmetry` is 1 for symmetric matrices, −1 for skew ones, and otherwise 0."""

    is_flat = True

    def __init__(self, value: np.ndarray, symmetry: int = 0) -> None:
        self.value, self.symmetry = value, symmetry

    def is_valid(self) -> bool:
        return self.length_scale < _MAX_SIZE

    def _project(self, array: np.ndarray) -> np.ndarray:
        return (array + self.symmetry * array.swapaxes(-1, -2)) / 2 if self.symmetry else array

    def at(self, value: np.ndarray) -> Self:
        return type(self)(self._project(value), self.symmetry)

    def from_euclidean(self, gradient: np.ndarray) -> np.ndarray:
        return self._project(gradient)

    def from_riemannian(self, tangent: np.ndarray) -> np.ndarray:
        return self._project(tangent)

    def exp(self, vector: np.ndarray) -> Self:
        return self.at(self.value + vector).checked()

    def log(self, other: Self) -> np.ndarray:
        return other.value - self.value

    def transport(self, other: Self, vector: np.ndarray) -> np.ndarray:
        return vector

    log_adjoint = transport  # without curvature, both leave a vector as it is

    def log_and_hessian(self, other: Self) -> tuple[np.ndarray, Operator]:
        return self.log(other), lambda vector: vector


class PositivePoint(FlatPoint):
    """An array of positive numbers, which is flat in the coordinates log(value)."""

    is_flat = False

    @property
    def resolution(self) -> float:
        return EPS * self.value.size**0.5

    @property
    def log_scale(self) -> float:
        return float(np.abs(np.log(self.value)).max())

    def is_valid(self) -> bool:
        return bool(1e-300 < self.value.min() <= self.value.max() < 1e300)

    def from_euclidean(self, gradient: np.ndarray) -> np.ndarray:
        return gradient * self.value

    def from_riemannian(self, tangent: np.ndarray) -> np.ndarray:
        return tangent / self.value

    def to_riemannian(self, vector: np.ndarray) -> np.ndarray:
        return vector * self.value

    def random_vector(self, rng: np.random.Generator) -> np.ndarray:
        return self.random_array(rng)

    def exp(self, vector: np.ndarray) -> Self:
        return self.at(self.value * np.exp(vector)).checked()

    def log(self, other: Self) -> np.ndarray:
        rough = np.log(other.value) - np.log(self.value)
        close = np.abs(rough) < 0.5
        rough[close] = np.log1p((other.value - self.value)[close] / self.value[close])
        return rough

    def accuracy_loss(self, vector: np.ndarray, scale: float = 1.0) -> float:
        return float(np.abs(vector).max() / 50)
