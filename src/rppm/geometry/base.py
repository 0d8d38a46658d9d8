"""The operations that the solvers need from a manifold."""

import cmath
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from rppm.geometry.caching import cached_property
from rppm.result import Status, StepFailure
from rppm.validation import numeric_array
from rppm.visits import diagnostic

EPS = float(np.finfo(float).eps)

Vector = Any
"""A tangent vector in its point's own coordinates. It supports +, − and scalar multiples."""
Operator = Callable[[Vector], Vector]
Geodesics = tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]


class Point(ABC):
    """A point of a manifold, together with whatever has been factorised at it.

    Unless a subclass overrides `inner`, its vectors are arrays in an orthonormal frame. On a
    manifold with k > 1 the point is a stack, whose entries lie along the first axis.
    """

    value: Any
    is_flat = False
    """Whether the manifold is a vector space, which has no unit of length of its own."""

    @abstractmethod
    def at(self, value: Any) -> Self:
        """The point of the same manifold with this value, unchecked."""

    @abstractmethod
    def from_euclidean(self, gradient: Any) -> Vector:
        """The Riemannian gradient that belongs to a Euclidean one."""

    def from_riemannian(self, tangent: Any) -> Vector:
        """The coordinates of a tangent vector as pymanopt writes it. By default, its entries."""
        return tangent

    def to_riemannian(self, vector: Vector) -> Any:
        """The inverse of `from_riemannian`."""
        return vector

    @abstractmethod
    def exp(self, vector: Vector) -> Self:
        """The exponential map. Raises StepFailure if floating point cannot hold the result."""

    @abstractmethod
    def log(self, other: Self) -> Vector:
        """The inverse of `exp`."""

    @abstractmethod
    def transport(self, other: Self, vector: Vector) -> Vector:
        """Parallel transport from here to `other`."""

    @abstractmethod
    def log_adjoint(self, other: Self, vector: Vector) -> Vector:
        """The gradient at `other` of y ↦ ⟨vector, log(y)⟩."""

    @cached_property
    def length_scale(self) -> float:
        """The length of a move that changes the point's entries by about their own magnitude."""
        return self.norm(self.value) if self.is_flat else 1.0

    @property
    def resolution(self) -> float:
        """The distance by which rounding its entries can move this point."""
        return EPS * self.length_scale

    @property
    def log_scale(self) -> float:
        """How far out in the range of floating point a curved manifold's entries lie, as a log."""
        return 0.0 if self.is_flat else math.log1p(np.linalg.norm(self.value))

    def array(self) -> Any:
        """A copy of the value, which users' code may overwrite."""
        return self.value.copy()

    def conform(self, name: str, value: Any) -> Any:
        """A copy of something that users' code returned, which must be shaped like a point."""
        return numeric_array(name, value, self.value.shape, self.value.dtype)

    def is_finite(self, value: Any) -> bool:
        # One dot product settles it, unless that overflows.
        return cmath.isfinite(np.vdot(value, value)) or bool(np.isfinite(value).all())

    def is_valid(self) -> bool:
        """Whether `value`, as rounded, still lies on the manifold."""
        return self.is_finite(self.value)

    def checked(self) -> Self:
        """This point, or a StepFailure if floating point no longer holds it."""
        if not self.is_valid():
            raise StepFailure(Status.OVERFLOW)
        return self

    def zero(self) -> Vector:
        return np.zeros(self.value.shape, self.value.dtype, "F" if self.value.flags.fnc else "C")

    def random_array(self, rng: np.random.Generator) -> np.ndarray:
        array = rng.standard_normal(self.value.shape)
        is_complex = self.value.dtype.kind == "c"
        return array + 1j * rng.standard_normal(array.shape) if is_complex else array

    def random_vector(self, rng: np.random.Generator) -> Vector:
        return self.from_euclidean(self.random_array(rng))

    def take(self, indices: Any) -> Self:
        """These entries of a stack. Their vectors have the same coordinates as in the stack."""
        return self.at(self.value[indices])

    def inner(self, u: Vector, v: Vector) -> float:
        return complex(np.vdot(u, v)).real

    def norm(self, vector: Vector) -> float:
        """√⟨v, v⟩. On a hyperboloid, rounding can give a tiny vector a negative square."""
        square = self.inner(vector, vector)
        return 0.0 if square < 0 else math.sqrt(square)

    def entry_norms(self, vector: Vector) -> np.ndarray:
        """The norm of each entry of a stack's vector, in a shape that scales those entries."""
        rows = vector.reshape(len(vector), -1)
        squares = np.einsum("ij,ij->i", rows.conj(), rows).real
        return np.sqrt(squares).reshape(-1, *[1] * (vector.ndim - 1))

    def pack(self, vector: Vector) -> np.ndarray:
        """A vector as one row of real numbers, which `unpack` at any nearby point can read."""
        return vector.ravel().astype(self.value.dtype, copy=False).view(float)

    def unpack(self, row: np.ndarray) -> Vector:
        """The inverse of `pack`."""
        return row.view(self.value.dtype).reshape(self.value.shape)

    def times(self, factors: Any) -> Self:
        """In flat space, this point with its entries multiplied, in the order of `pack`."""
        return self.at(self.unpack(factors * self.pack(self.array())))

    def dist(self, other: Self) -> float:
        return self.norm(self.log(other))

    def rough_log(self, other: Self) -> Vector:
        """`log` to second order in the distance, where that is cheaper."""
        return self.log(other)

    def ray(self, vector: Vector) -> Callable[[float], Self]:
        """The map t ↦ exp(t·vector), which may share work between values of t."""
        return lambda t: self.exp(t * vector)

    def geodesics(self, other: Self) -> Geodesics:
        """For stacks: each entry's distance, and the values at given shares of the way."""
        log = self.log(other)
        return self.entry_norms(log), lambda shares: self.exp(shares * log).value

    def accuracy_loss(self, vector: Vector, scale: float = 1.0) -> float:
        """Roughly the log of the factor by which exp(vector) is less accurate than this point.

        It is proportional to `vector`. Flat space needs the problem's `scale` for a unit.
        """
        if self.is_flat:
            return self.norm(vector) / (30 * scale) if scale else 0.0  # 5 at e⁵ times the scale
        return self.norm(vector)

    @diagnostic
    def derivative(
        self, field: Callable[[Self], Vector], here: Vector, vector: Vector, base: float = 0.0
    ) -> Vector:
        """The covariant derivative along `vector` of a field whose value here is `here`.

        It is a difference over the length `base`, by default one that suits the point.
        """
        length = self.norm(vector)
        if length == 0:
            return vector
        if not base:
            scale = self.length_scale
            base = scale * math.sqrt(self.resolution / scale) if scale else EPS**0.5
        return (self._nearby(field, vector * (base / length)) - here) * (length / base)

    def _nearby(self, field: Callable[[Self], Vector], offset: Vector) -> Vector:
        neighbour = self.exp(offset)
        return neighbour.transport(self, field(neighbour))

    def log_and_hessian(self, other: Self) -> tuple[Vector, Operator]:
        """log(other), and the Hessian here of d²(·, other)/2, whose gradient is −log(other)."""
        log = self.log(other)
        return log, lambda vector: -self.derivative(lambda y: y.log(other), log, vector)


def t_coth_t(t: Any) -> Any:
    """The curvature of d²/2 across a geodesic, at t = √(−κ)·d."""
    t = np.maximum(np.abs(t), 1e-20)
    return t / np.tanh(t)


def t_over_sinh_t(t: Any) -> Any:
    """The factor by which log shrinks a vector across a geodesic, at t = √(−κ)·d."""
    t = np.maximum(np.abs(t), 1e-20)
    return t / np.sinh(t)
