"""Any other pymanopt manifold, through its own methods."""

from typing import Any, Self

import numpy as np
from pymanopt.manifolds.manifold import Manifold

from rppm.geometry.base import Point
from rppm.result import Status, StepFailure


class GenericPoint(Point):
    """A point of a manifold with exp, log, inner_product and gradient conversion."""

    def __init__(self, manifold: Manifold, value: np.ndarray) -> None:
        self.manifold = manifold
        self.value = value

    def _call(self, method: str, *arguments: Any) -> Any:
        try:
            return getattr(self.manifold, method)(self.value, *arguments)
        except NotImplementedError as error:
            kind = type(self.manifold).__name__
            raise ValueError(f"the manifold {kind} lacks {method}, which rppm needs") from error

    def _map(self, method: str, argument: np.ndarray) -> np.ndarray:
        """Call exp or log. Bold trials overflow by design, and some manifolds raise on that."""
        try:
            result = np.asarray(self._call(method, argument))
        except (OverflowError, np.linalg.LinAlgError):
            raise StepFailure(Status.OVERFLOW) from None
        if not self.is_finite(result):
            raise StepFailure(Status.OVERFLOW)
        return result

    def conform(self, name: str, value: Any) -> np.ndarray:
        if np.iscomplexobj(self.value):
            real, imaginary = np.real(value), np.imag(value)
            return super().conform(name, real) + 1j * super().conform(name, imaginary)
        return super().conform(name, value)

    def at(self, value: np.ndarray) -> Self:
        return type(self)(self.manifold, value)

    def from_euclidean(self, gradient: np.ndarray) -> np.ndarray:
        return self._call("euclidean_to_riemannian_gradient", gradient)

    def random_vector(self, rng: np.random.Generator) -> np.ndarray:
        return self._call("projection", rng.standard_normal(self.value.shape))

    def from_riemannian(self, tangent: np.ndarray) -> np.ndarray:
        return tangent

    def to_riemannian(self, vector: np.ndarray) -> np.ndarray:
        return vector

    def inner(self, u: np.ndarray, v: np.ndarray) -> float:
        try:
            return float(np.real(self._call("inner_product", u, v)))
        except np.linalg.LinAlgError:
            raise StepFailure(Status.OVERFLOW) from None

    def exp(self, vector: np.ndarray) -> Self:
        if not vector.any():  # formulas often divide by the length
            return self
        reached = self.at(self._map("exp", vector))
        # Nothing tells which arrays lie on this manifold, so a long step has to lead back.
        length = self.norm(vector)
        if length > 1 and not abs(reached.dist(self) - length) < 1e-4 * length:
            raise StepFailure(Status.OVERFLOW)
        return reached

    def log(self, other: Self) -> np.ndarray:
        chord = other.value - self.value
        # So close, formulas for log give 0/0, while the projected chord is exact to rounding.
        if np.linalg.norm(chord) < 1e-6 * np.linalg.norm(self.value) + 1e-12:
            tangent = self._call("projection", chord)
            if self.norm(tangent) < 1e-7:
                return tangent
        return self._map("log", other.value)

    def log_adjoint(self, other: Self, vector: np.ndarray) -> np.ndarray:
        """By the symmetry of d², the derivative of other.log here; fourth-order differences."""
        length = self.norm(vector)
        if length == 0:
            return other.zero()
        t = 2e-3 / length
        near, far = (
            other.log(self.exp(s * vector)) - other.log(self.exp(-s * vector)) for s in (t, 2 * t)
        )
        return (8 * near - far) / (12 * t)

    def transport(self, other: Self, vector: np.ndarray) -> np.ndarray:
        """Exact to second order in the distance, which serves the finite differences that use it.

        The manifold's own `transport` is not used: pymanopt does not require it to be parallel.
        """
        t = 0.1 / (self.norm(vector) or 1.0)
        return (other.log(self.exp(t * vector)) - other.log(self.exp(-t * vector))) / (2 * t)
