"""Hyperbolic space as the Poincaré ball, with curvature −1."""

import math
from typing import Self

import numpy as np

from rppm.geometry.base import EPS, Operator, Point, t_coth_t, t_over_sinh_t


class PoincarePoint(Point):
    """A point x of the unit ball. Coordinates are tangent vectors times 2/(1 − |x|²)."""

    def __init__(self, value: np.ndarray) -> None:
        self.value = value
        self.gap = 1 - value @ value

    @property
    def resolution(self) -> float:
        return 2 * EPS / self.gap

    def is_valid(self) -> bool:
        return bool(self.gap > 8 * EPS)

    def at(self, value: np.ndarray) -> Self:
        return type(self)(value)

    def from_euclidean(self, gradient: np.ndarray) -> np.ndarray:
        return gradient * (self.gap / 2)

    def from_riemannian(self, tangent: np.ndarray) -> np.ndarray:
        return tangent * (2 / self.gap)

    def to_riemannian(self, vector: np.ndarray) -> np.ndarray:
        return vector * (self.gap / 2)

    def exp(self, vector: np.ndarray) -> Self:
        length = self.norm(vector)
        if length == 0:
            return self
        x, y = self.value, vector * (math.tanh(length / 2) / length)
        # The Möbius sum x ⊕ y, written as x plus a correction so that short steps stay accurate.
        denominator = (x + y) @ (x + y) + self.gap * (1 - y @ y)
        return self.at(x + self.gap * (y + (y @ y) * x) / denominator).checked()

    def dist(self, other: Self) -> float:
        return 2 * math.asinh(self.norm(other.value - self.value) / np.sqrt(self.gap * other.gap))

    def _heading(self, other: Self) -> np.ndarray:
        """The unit vector towards `other`, or zero if that is this point."""
        chord = other.value - self.value
        heading = self.gap * chord - (chord @ chord) * self.value
        return heading / (self.norm(heading) or 1.0)

    def log(self, other: Self) -> np.ndarray:
        return self.dist(other) * self._heading(other)

    def _scale_across(self, other: Self, vector: np.ndarray, factor: float) -> np.ndarray:
        heading = self._heading(other)
        along = (heading @ vector) * heading
        return along + factor * (vector - along)

    def transport(self, other: Self, vector: np.ndarray) -> np.ndarray:
        # A geodesic is a circular arc: the mirror that swaps its ends, then a flip of its heading.
        chord = other.value - self.value
        normal = chord / (self.norm(chord) or 1.0)
        flipped = -self._scale_across(other, vector, -1.0) if normal.any() else vector
        return flipped - 2 * (normal @ flipped) * normal

    def log_adjoint(self, other: Self, vector: np.ndarray) -> np.ndarray:
        shrink = t_over_sinh_t(self.dist(other))
        return self.transport(other, self._scale_across(other, vector, shrink))

    def log_and_hessian(self, other: Self) -> tuple[np.ndarray, Operator]:
        stretch = t_coth_t(self.dist(other))
        return self.log(other), lambda vector: self._scale_across(other, vector, stretch)
