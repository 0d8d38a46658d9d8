"""Any other pymanopt manifold, through its own methods."""

import contextlib
import math
import warnings
from typing import Any, Self

import numpy as np
from pymanopt.manifolds.manifold import Manifold

from rppm.geometry.base import EPS, Point
from rppm.geometry.caching import cached_property
from rppm.result import Status, StepFailure

_PROBE = 0.1  # a share of the scale. Shorter steps would not show the manifold's curvature


class GenericPoint(Point):
    """A point of a manifold with exp, log, inner_product and gradient conversion."""

    anchor: Self | None = None
    """A point that is known to lie on the manifold, where its formulas are accurate."""

    def __init__(self, manifold: Manifold, value: np.ndarray, flat: bool | None = None) -> None:
        self.manifold = manifold
        self.value = value
        self.is_flat = self._moves_by_addition() if flat is None else flat

    def _moves_by_addition(self) -> bool:
        """Whether exp is a sum, and the metric is the same at both ends."""
        try:
            with np.errstate(all="ignore"):
                probe = self.random_vector(np.random.default_rng(0))
                end = self.call_map("exp", probe)
                square = np.real(self.manifold.inner_product(end, probe, probe))
                is_sum = np.array_equal(end, self.value + probe)
                return is_sum and square == self.inner(probe, probe)
        except (StepFailure, np.linalg.LinAlgError):
            return False

    def _call(self, method: str, *arguments: Any) -> Any:
        try:
            return getattr(self.manifold, method)(self.value, *arguments)
        except NotImplementedError as error:
            kind = type(self.manifold).__name__
            raise ValueError(f"the manifold {kind} lacks {method}, which rppm needs") from error

    def call_map(self, method: str, argument: np.ndarray) -> np.ndarray:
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

    @cached_property
    def round_trip_error(self) -> float:
        """The share of a short step by which log fails to invert exp here."""
        try:
            probe = self._tangent(self.random_vector(np.random.default_rng(0)))
            length = _PROBE * (self.length_scale or 1.0)
            probe = probe * (length / (self.norm(probe) or math.nan))
            error = self.call_map("log", self.call_map("exp", probe)) - probe
            return math.sqrt(abs(self.inner(error, error))) / length
        except StepFailure:
            return math.inf

    @cached_property
    def resolution(self) -> float:
        # Textbook formulas lose a few digits anywhere, and more where the entries are large.
        return self.length_scale * max(100 * EPS, _PROBE * self.round_trip_error)

    def at(self, value: np.ndarray) -> Self:
        point = type(self)(self.manifold, value, self.is_flat)
        point.anchor = self.anchor
        return point

    def from_euclidean(self, gradient: np.ndarray) -> np.ndarray:
        return self._call("euclidean_to_riemannian_gradient", gradient)

    def random_vector(self, rng: np.random.Generator) -> np.ndarray:
        array = self.random_array(rng)
        conversion = type(self.manifold).euclidean_to_riemannian_gradient
        if conversion is Manifold.euclidean_to_riemannian_gradient:
            return self._call("projection", array)
        return self.from_euclidean(array)

    def is_valid(self) -> bool:
        """Whether log inverts exp here, as far as products of such entries can be computed."""
        rounding = 1e4 * EPS * float(np.vdot(self.value, self.value).real)
        return self.round_trip_error < min(max(1e-4, rounding), _PROBE)

    def inner(self, u: np.ndarray, v: np.ndarray) -> float:
        try:
            return float(np.real(self._call("inner_product", u, v)))
        except np.linalg.LinAlgError:
            raise StepFailure(Status.OVERFLOW) from None

    def entry_norms(self, vector: np.ndarray) -> np.ndarray:
        entries = (slice(i, i + 1) for i in range(len(vector)))
        norms = [self.take(entry).norm(vector[entry]) for entry in entries]
        return np.reshape(norms, (-1, *[1] * (vector.ndim - 1)))

    def unpack(self, row: np.ndarray) -> np.ndarray:
        return self._tangent(super().unpack(row))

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
        reached = self.at(self.call_map("exp", vector))
        # Nothing tells which arrays lie on this manifold, so a long step has to lead back.
        is_long = length > 1 and not self.is_flat
        if is_long and not abs(reached.norm(reached.log(self)) - length) < 1e-2 * length:
            raise StepFailure(Status.OVERFLOW)
        return reached._without_drift() if length > _PROBE / 100 else reached

    def _without_drift(self) -> Self:
        """Rounding far out leads off the manifold, which shows on the way back. A geodesic from
        the anchor ends on it again."""
        rounding = 1e4 * EPS * float(np.vdot(self.value, self.value).real)
        if self.anchor is None or self.is_flat or self.round_trip_error <= rounding:
            return self
        with contextlib.suppress(StepFailure):
            mended = self.at(self.anchor.call_map("exp", self.anchor.log(self)))
            shift, size = np.linalg.norm(mended.value - self.value), np.linalg.norm(self.value)
            if shift < _PROBE * size and mended.round_trip_error < _PROBE * self.round_trip_error:
                return mended
        return self

    def dist(self, other: Self) -> float:
        # The norm of a log loses digits where the entries are large, and `dist` where it is short.
        if not self.is_flat:
            with contextlib.suppress(NotImplementedError, np.linalg.LinAlgError):
                if (distance := self.manifold.dist(self.value, other.value) or 0) > 1:
                    return float(np.real(distance))
        return super().dist(other)

    def log(self, other: Self) -> np.ndarray:
        chord = other.value - self.value
        if not chord.any():
            return self.zero()
        # So close, textbook formulas for log lose their digits, while the chord is accurate.
        if not self.is_flat and np.linalg.norm(chord) < 1e-4 * np.linalg.norm(self.value) + 1e-12:
            length = self.norm(chord)
            if length < 10 * self.resolution:
                return self._tangent(chord)
            if length < 1e-5 and self._is_velocity(chord * (1e-4 / length)):
                return self._tangent(chord)
        try:
            return self.call_map("log", other.value)
        except StepFailure:  # an arccos gives NaN where a part of the two points coincides
            if not 0 < self.norm(chord) < _PROBE * self.length_scale:
                raise
            return self._tangent(chord)

    def _is_velocity(self, chord: np.ndarray) -> bool:
        """Whether this manifold writes tangent vectors as changes of a point's entries."""
        error = self.call_map("exp", chord) - self.value - chord
        return bool(np.linalg.norm(error) < 0.1 * np.linalg.norm(chord))

    def log_adjoint(self, other: Self, vector: np.ndarray) -> np.ndarray:
        """By the symmetry of d², the derivative of other.log here; fourth-order differences."""
        length = self.norm(vector)
        if length == 0:
            return other.zero()
        t = 2e-3 * (max(self.length_scale, other.length_scale) or 1.0) / length
        logs = {k: other.log(self.exp(k * t * vector)) for k in (-2, -1, 1, 2)}
        return (8 * (logs[1] - logs[-1]) - (logs[2] - logs[-2])) / (12 * t)

    def transport(self, other: Self, vector: np.ndarray) -> np.ndarray:
        """Exact to second order in the distance, which serves the finite differences that use it.

        The manifold's own `transport` is not used: pymanopt does not require it to be parallel.
        """
        vector = self._tangent(vector)
        scale = max(self.length_scale, other.length_scale) or 1.0
        t = _PROBE * scale / (self.norm(vector) or 1.0)
        return (other.log(self.exp(t * vector)) - other.log(self.exp(-t * vector))) / (2 * t)
