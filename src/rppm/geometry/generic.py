"""Any other pymanopt manifold, through its own methods."""

import contextlib
import math
import warnings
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
        """Call exp or log. Bold trials overflow by design, and some manifolds raise or warn."""
        if not self.is_finite(argument):
            raise StepFailure(Status.OVERFLOW)
        try:
            with warnings.catch_warnings(action="ignore"):
                result = np.asarray(self._call(method, argument))
        except (OverflowError, np.linalg.LinAlgError):
            raise StepFailure(Status.OVERFLOW) from None
        if not self.is_finite(result):
            raise StepFailure(Status.OVERFLOW)
        return result

    @property
    def resolution(self) -> float:
        return 100 * super().resolution  # textbook formulas lose a few digits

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
        conversion = type(self.manifold).euclidean_to_riemannian_gradient
        if conversion is Manifold.euclidean_to_riemannian_gradient:
            return self._call("projection", rng.standard_normal(self.value.shape))
        return super().random_vector(rng)

    def is_valid(self) -> bool:
        """Whether log inverts exp here, which fails once rounding has led off the manifold."""
        try:
            probe = self.random_vector(np.random.default_rng(0))
            probe = probe * (0.1 / (self.norm(probe) or math.nan))
            error = self.log(self.exp(probe)) - probe
            return abs(self.inner(error, error)) < 1e-10
        except StepFailure:
            return False

    def from_riemannian(self, tangent: np.ndarray) -> np.ndarray:
        return tangent

    def to_riemannian(self, vector: np.ndarray) -> np.ndarray:
        return vector

    def inner(self, u: np.ndarray, v: np.ndarray) -> float:
        try:
            return float(np.real(self._call("inner_product", u, v)))
        except np.linalg.LinAlgError:
            raise StepFailure(Status.OVERFLOW) from None

    def _tangent(self, vector: np.ndarray) -> np.ndarray:
        """Drop the normal component that rounding leaves, if the manifold can project."""
        with contextlib.suppress(NotImplementedError):
            once = self.manifold.projection(self.value, vector)
            if once is not None:
                # Where tangent vectors are written in other coordinates, this is no projection.
                error = np.linalg.norm(self.manifold.projection(self.value, once) - once)
                return once if error <= 1e-6 * np.linalg.norm(vector) else vector
        return vector

    def exp(self, vector: np.ndarray) -> Self:
        vector = self._tangent(vector)
        length = self.norm(vector)
        if length == 0:  # formulas often divide by it
            return self
        reached = self.at(self._map("exp", vector))
        # Nothing tells which arrays lie on this manifold, so a long step has to lead back.
        if length > 1 and not abs(reached.dist(self) - length) < 1e-4 * length:
            raise StepFailure(Status.OVERFLOW)
        return reached

    def log(self, other: Self) -> np.ndarray:
        chord = other.value - self.value
        if not chord.any():
            return self.zero()
        # So close, textbook formulas for log lose their digits, while the chord is accurate.
        if np.linalg.norm(chord) < 1e-4 * np.linalg.norm(self.value) + 1e-12:
            length = self.norm(chord)
            if length < 10 * self.resolution:
                return chord
            if length < 1e-5 and self._is_velocity(chord * (1e-4 / length)):
                return chord
        return self._map("log", other.value)

    def _is_velocity(self, chord: np.ndarray) -> bool:
        """Whether this manifold writes tangent vectors as changes of a point's entries."""
        error = self._map("exp", chord) - self.value - chord
        return bool(np.linalg.norm(error) < 0.1 * np.linalg.norm(chord))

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
        vector = self._tangent(vector)
        t = 0.1 / (self.norm(vector) or 1.0)
        return (other.log(self.exp(t * vector)) - other.log(self.exp(-t * vector))) / (2 * t)
