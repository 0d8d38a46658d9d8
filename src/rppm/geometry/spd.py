"""Symmetric positive definite matrices with the affine-invariant metric."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rppm.geometry import linalg
from rppm.geometry.base import EPS, Operator, Point, t_coth_t, t_over_sinh_t
from rppm.geometry.caching import cached_property
from rppm.geometry.linalg import add_to_diagonal, congruence
from rppm.result import Status, StepFailure

SINGULAR = 0.1  # rounding leaves a singular matrix indefinite, or with a resolution above this
_MAX_LOG_SCALE = 690.0  # e^690 is 1e300
_MAX_LOG_CONDITION = 40.0  # one step may not worsen the condition number by much more than 1/EPS
_EXP_SERIES_LIMIT = 16.0
_LOG_SERIES_LIMIT = 0.03


class SPDPoint(Point):
    """X = F·Fᵀ, where a tangent vector V has the whitened coordinates F⁻¹·V·F⁻ᵀ.

    F is the Cholesky factor, unless the point was built from another. Each of the cached
    properties may be passed to the constructor, and is otherwise computed on first use.
    """

    length_scale = 1.0
    resolution_bound = math.inf
    """Known from `exp`. It spares the factorisation of a point that only goes to a prox."""

    def __init__(self, **known: Any) -> None:
        vars(self).update(known)

    @classmethod
    def from_spectrum(cls, logs: np.ndarray, vectors: np.ndarray) -> SPDPoint:
        """The point with these log-eigenvalues and eigenvectors, which needs no factorisation."""
        roots = np.exp(logs / 2)
        factor = vectors * roots
        inverse = np.divide(vectors.T, roots[:, None], order="C")
        return cls(root=factor, factor=factor, inverse=inverse, log_det=logs.sum())

    @cached_property
    def value(self) -> np.ndarray:
        return self.root @ self.root.T

    @cached_property
    def root(self) -> np.ndarray:
        """Some R with X = R·Rᵀ. The one from `exp` keeps small eigenvalues that `value` loses."""
        return self.factor

    @cached_property
    def factor(self) -> np.ndarray:
        if (factor := linalg.cholesky(self.value)) is None:
            raise StepFailure(Status.OVERFLOW)
        return factor

    @cached_property
    def inverse(self) -> np.ndarray:
        """F⁻¹."""
        return linalg.invert_lower(self.factor)

    @cached_property
    def log_det(self) -> float:
        return 2 * np.log(self.factor.diagonal()).sum()

    @cached_property
    def resolution(self) -> float:
        # Σ Xᵢᵢ·(X⁻¹)ᵢᵢ ignores the units of the rows, as the errors of a Cholesky factor do.
        scaled = self.inverse * np.sqrt(self.value.diagonal())
        return EPS * self.inner(scaled, scaled)

    def spectrum(self) -> tuple[np.ndarray, np.ndarray]:
        """The log-eigenvalues and eigenvectors."""
        values, vectors = np.linalg.eigh(self._in_range().value)
        if values[0] > values[-1] / linalg.EIGH_CONDITION_LIMIT:
            return np.log(values), vectors
        return linalg.gram_spectrum(self.root)

    @cached_property
    def log_scale(self) -> float:
        diagonal = self.value.diagonal().tolist()
        if not ((least := min(diagonal)) > 0 and sum(diagonal) < math.inf):  # a NaN spoils the sum
            return math.inf
        return max(math.log(max(diagonal)), -math.log(least))

    def _in_range(self) -> SPDPoint:
        if not self.log_scale < _MAX_LOG_SCALE:
            raise StepFailure(Status.OVERFLOW)
        return self

    def is_valid(self, limit: float = SINGULAR / 2) -> bool:
        """The default keeps iterates clear of the limit, so that they are accepted as input."""
        try:
            return self._in_range().resolution_bound < 1e-3 or self.resolution < limit
        except StepFailure:
            return False

    def at(self, value: np.ndarray) -> SPDPoint:
        return SPDPoint(value=linalg.symmetrize(value))

    def from_euclidean(self, gradient: np.ndarray) -> np.ndarray:
        return congruence(self.factor.T, gradient)

    def from_riemannian(self, tangent: np.ndarray) -> np.ndarray:
        return congruence(self.inverse, tangent)

    def to_riemannian(self, vector: np.ndarray) -> np.ndarray:
        return congruence(self.factor, vector)

    def random_vector(self, rng: np.random.Generator) -> np.ndarray:
        return linalg.symmetrize(rng.standard_normal(self.value.shape))

    def exp(self, vector: np.ndarray) -> SPDPoint:
        return self.ray(vector)(1.0)

    def ray(self, vector: np.ndarray) -> Callable[[float], SPDPoint]:
        mean = float(vector.trace()) / len(vector)
        centred = add_to_diagonal(vector.copy(), -mean)
        bound = float(np.abs(centred).sum(axis=0).max())
        spectrum = None

        def point_at(t: float) -> SPDPoint:
            nonlocal spectrum
            if not (abs(t * mean) < 2 * _MAX_LOG_SCALE and bound < math.inf):
                raise StepFailure(Status.OVERFLOW)
            spread = 2 * abs(t) * bound
            if spread <= 2 * _EXP_SERIES_LIMIT:
                half = linalg.expm(centred * (t / 2), abs(t) * bound / 2)
            else:
                values, vectors = spectrum = spectrum or np.linalg.eigh(centred)
                spread = abs(t) * (values[-1] - values[0])
                if spread > _MAX_LOG_CONDITION:
                    raise StepFailure(Status.OVERFLOW)
                half = vectors * np.exp(values * (t / 2))
            root = self.factor @ half
            root *= math.exp(t * mean / 2)
            return SPDPoint(
                root=root, resolution_bound=math.exp(spread) * self.resolution
            )._in_range()

        return point_at

    def accuracy_loss(self, vector: np.ndarray, scale: float = 1.0) -> float:
        values = np.linalg.eigvalsh(vector)
        # Anisotropy costs digits at once; a change of scale only spends the exponent's range.
        return float((values[-1] - values[0]) / 2 + abs(values.mean()) / 50)

    def _relative(self, other: SPDPoint) -> tuple[float, np.ndarray, float]:
        """Write `other`, whitened, as eˢ·(I + E) with E traceless. Return s, E and ‖E‖."""
        # Whitening the difference keeps the relative accuracy of a tiny step.
        mean = -1.0
        if other.value[0, 0] > self.value[0, 0] / 2:
            offset = congruence(self.inverse, other.value - self.value)
            mean = float(offset.trace()) / len(offset)
        if mean > -0.5:
            scale, log_scale = 1 + mean, math.log1p(mean)
        else:
            offset = congruence(self.inverse, other.value)
            scale = mean = offset.trace() / len(offset)
            log_scale = np.log(scale)
        add_to_diagonal(offset, -mean)
        offset *= 1 / scale
        size = self.norm(offset)
        if not math.isfinite(size + log_scale):
            raise StepFailure(Status.OVERFLOW)
        return log_scale, offset, size

    def _joint_spectrum(
        self, other: SPDPoint, log_scale: float, offset: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        values, vectors = np.linalg.eigh(offset)
        if _is_resolved(values):
            return log_scale + np.log1p(values), vectors
        return linalg.gram_spectrum(self.inverse @ other.root)

    def log(self, other: SPDPoint) -> np.ndarray:
        log_scale, offset, size = self._relative(other)
        if size < _LOG_SERIES_LIMIT:
            return add_to_diagonal(linalg.log1p(offset, size), log_scale)
        return linalg.compose(*self._joint_spectrum(other, log_scale, offset))

    def dist(self, other: SPDPoint) -> float:
        log_scale, offset, size = self._relative(other)
        if size < 5 * _LOG_SERIES_LIMIT:
            of_log, of_square = linalg.log1p_traces(offset, size)
            return math.sqrt(len(offset) * log_scale**2 + 2 * log_scale * of_log + of_square)
        values = np.linalg.eigvalsh(offset)
        # Costs are made of distances, so these keep more digits than a logarithm does.
        if _is_resolved(values, limit=1e2):
            return self.norm(log_scale + np.log1p(values))
        return self.norm(linalg.gram_spectrum(self.inverse @ other.root)[0])

    def log_and_hessian(self, other: SPDPoint) -> tuple[np.ndarray, Operator]:
        log_scale, offset, size = self._relative(other)
        if size < _LOG_SERIES_LIMIT:  # the Hessian is then within size²/6 of the identity
            return add_to_diagonal(linalg.log1p(offset, size), log_scale), lambda vector: vector
        logs, basis = self._joint_spectrum(other, log_scale, offset)
        weights = t_coth_t(np.subtract.outer(logs, logs) / 2)
        return (
            linalg.compose(logs, basis),
            lambda vector: congruence(basis, weights * (basis.T @ vector @ basis)),
        )

    def transport(self, other: SPDPoint, vector: np.ndarray) -> np.ndarray:
        # In whitened coordinates transport is the rotation in the polar decomposition.
        left, _, right = np.linalg.svd(other.inverse @ self.factor)
        return congruence(left @ right, vector)

    def log_adjoint(self, other: SPDPoint, vector: np.ndarray) -> np.ndarray:
        # By the symmetry of d², this is the derivative of other.log at this point, along `vector`.
        log_scale, offset, size = other._relative(self)
        moved = congruence(other.inverse @ self.factor * math.exp(-log_scale / 2), vector)
        if size < _LOG_SERIES_LIMIT:
            return linalg.log1p_derivative(offset, size, moved)
        logs, basis = other._joint_spectrum(self, log_scale, offset)
        shrink = t_over_sinh_t(np.subtract.outer(logs, logs) / 2)
        roots = np.exp((logs - log_scale) / 2)
        return congruence(basis, shrink * (basis.T @ moved @ basis) / np.outer(roots, roots))

    def _nearby(self, field: Callable[[SPDPoint], np.ndarray], offset: np.ndarray) -> np.ndarray:
        # The factor F·(I + offset/2) carries the frame along, so the result needs no transport.
        return field(_NearbyPoint(origin=self, half=offset / 2))


def _is_resolved(values: np.ndarray, limit: float = linalg.EIGH_CONDITION_LIMIT) -> bool:
    """Whether these eigenvalues of E give those of I + E to nearly full relative accuracy."""
    return 1 + values[0] > (1 + values[-1]) / limit


class _NearbyPoint(SPDPoint):
    """A neighbour of `origin` for finite differences, made without a factorisation."""

    origin: SPDPoint
    half: np.ndarray

    @cached_property
    def factor(self) -> np.ndarray:
        return self.origin.factor + self.origin.factor @ self.half

    @cached_property
    def inverse(self) -> np.ndarray:
        return self.origin.inverse + (self.half @ self.half - self.half) @ self.origin.inverse

    @cached_property
    def log_det(self) -> float:
        return self.origin.log_det + 2 * self.half.trace() - self.inner(self.half, self.half)
