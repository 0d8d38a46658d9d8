"""Hyperbolic space as the Poincaré ball, with curvature −1."""

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from rppm.geometry.base import EPS, Geodesics, Operator, Point, t_coth_t, t_over_sinh_t
from rppm.geometry.caching import cached_property
from rppm.geometry.linalg import largest, total

_TINY = 1e-300  # stands in for a length of zero that divides a vector of zeros


def _dot(u: np.ndarray, v: np.ndarray) -> Any:
    """A number, or for stacks a column with one for each row."""
    return u @ v if u.ndim == 1 else np.einsum("ij,ij->i", u, v)[:, None]


def _unit(vector: np.ndarray) -> np.ndarray:
    return vector / (np.sqrt(_dot(vector, vector)) + _TINY)


class PoincarePoint(Point):
    """A point x of the unit ball, or a stack. Coordinates are tangents times 2/(1 − |x|²)."""

    def __init__(self, value: np.ndarray) -> None:
        self.value = np.asfortranarray(value)  # NumPy is slow along the short rows of a stack
        self.gap = 1 - _dot(self.value, self.value)

    @cached_property
    def resolution(self) -> float:
        return 2 * EPS * math.sqrt(total(1 / (self.gap * self.gap)))

    def is_valid(self) -> bool:
        return bool((self.gap > 8 * EPS).all())

    def at(self, value: np.ndarray) -> Self:
        return type(self)(value)

    def from_euclidean(self, gradient: np.ndarray) -> np.ndarray:
        return gradient * (self.gap / 2)

    def from_riemannian(self, tangent: np.ndarray) -> np.ndarray:
        return tangent * (2 / self.gap)

    def to_riemannian(self, vector: np.ndarray) -> np.ndarray:
        return vector * (self.gap / 2)

    def inner(self, u: np.ndarray, v: np.ndarray) -> float:
        return float(np.vdot(u.T, v.T))  # in the order in which a stack is stored

    def pack(self, vector: np.ndarray) -> np.ndarray:
        return vector.ravel("F")

    def unpack(self, row: np.ndarray) -> np.ndarray:
        return row.reshape(self.value.shape, order="F")

    def accuracy_loss(self, vector: np.ndarray, scale: float = 1.0) -> float:
        return math.sqrt(largest(_dot(vector, vector)))

    def exp(self, vector: np.ndarray) -> Self:
        return self.at(self._ray(vector)[1](1.0)).checked()

    def geodesics(self, other: Self) -> Geodesics:
        return self._ray(self.log(other))

    def _ray(self, vector: np.ndarray) -> tuple[Any, Callable[[Any], np.ndarray]]:
        """The vector's length, and the values at given shares of it."""
        length = np.sqrt(_dot(vector, vector)) + _TINY
        x, heading = self.value, vector / length

        def value_at(share: Any) -> np.ndarray:
            # The Möbius sum x ⊕ y, as x plus a correction so that short steps stay accurate.
            radius = np.tanh(length * (share / 2))
            y, square = radius * heading, radius * radius
            both = x + y
            denominator = _dot(both, both) + self.gap * (1 - square)
            return x + (self.gap / denominator) * (y + square * x)

        return length, value_at

    def _half_sinh(self, other: Self) -> tuple[np.ndarray, Any, Any]:
        """The chord to `other`, its squared length, and sinh of half the distance."""
        chord = other.value - self.value
        square = _dot(chord, chord)
        return chord, square, np.sqrt(square / (self.gap * other.gap))

    def _distances(self, other: Self) -> Any:
        return 2 * np.arcsinh(self._half_sinh(other)[2])

    def dist(self, other: Self) -> float:
        return math.sqrt(total(self._distances(other) ** 2))

    def log(self, other: Self) -> np.ndarray:
        chord, square, sinh = self._half_sinh(other)
        heading = self.gap * chord - square * self.value
        return heading * (2 * np.arcsinh(sinh) / (np.sqrt(_dot(heading, heading)) + _TINY))

    def _scale_across(self, other: Self, vector: np.ndarray, factor: Any) -> np.ndarray:
        heading = _unit(self.log(other))
        along = _dot(heading, vector) * heading
        return along + factor * (vector - along)

    def transport(self, other: Self, vector: np.ndarray) -> np.ndarray:
        # A geodesic is a circular arc: a flip of its heading, then the mirror that swaps its ends.
        for normal in _unit(self.log(other)), _unit(other.value - self.value):
            vector = vector - 2 * _dot(normal, vector) * normal
        return vector

    def log_adjoint(self, other: Self, vector: np.ndarray) -> np.ndarray:
        shrink = t_over_sinh_t(self._distances(other))
        return self.transport(other, self._scale_across(other, vector, shrink))

    def log_and_hessian(self, other: Self) -> tuple[np.ndarray, Operator]:
        stretch = t_coth_t(self._distances(other))
        return self.log(other), lambda vector: self._scale_across(other, vector, stretch)
