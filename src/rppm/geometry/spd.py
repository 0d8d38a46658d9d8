"""Positive definite matrices with the affine-invariant metric: real or complex, one or a stack.

The speed has three sources. A point keeps its factor, so the metric is a dot product. exp and log
split off the mean eigenvalue, and use a series if the rest is small. Otherwise one
eigendecomposition serves every trial λ of an iteration, and that of a built-in prox serves as the
next iterate's factor.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rppm.geometry import linalg
from rppm.geometry.base import EPS, Geodesics, Operator, Point, t_coth_t, t_over_sinh_t
from rppm.geometry.caching import cached_property
from rppm.geometry.linalg import PerMatrix, add_to_diagonal, adjoint, congruence, expand, largest
from rppm.result import Status, StepFailure

SINGULAR = 0.1  # rounding leaves a singular matrix indefinite, or with a resolution above this
_MAX_LOG_SCALE = 690.0  # e^690 is 1e300. Beyond it the entries or those of the inverse overflow
_MAX_LOG_CONDITION = 40.0  # one step may not worsen the condition number by much more than 1/EPS
_EXP_SERIES_LIMIT = 16.0  # beyond this norm, repeated squaring is no match for `eigh`
_LOG_SERIES_LIMIT = 0.03  # below this norm a short series is exact, and far cheaper than `eigh`


class SPDPoint(Point):
    """X = F·Fᴴ, where a tangent vector V has the whitened coordinates F⁻¹·V·F⁻ᴴ.

    F is the Cholesky factor, unless the point was built from another. Each of the cached
    properties may be passed to the constructor, and is otherwise computed on first use.
    Where a method chooses between formulas, a stack takes the one that its worst matrix needs.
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
        factor = vectors * roots[..., None, :]
        inverse = np.divide(adjoint(vectors), roots[..., None], order="C")
        return cls(root=factor, factor=factor, inverse=inverse, log_det=logs.sum(axis=-1))

    def take(self, indices: Any) -> SPDPoint:
        parts = ("value", "root", "factor", "inverse")
        return SPDPoint(**{name: getattr(self, name)[indices] for name in parts})

    @cached_property
    def value(self) -> np.ndarray:
        product = self.root @ adjoint(self.root)
        # NumPy sees that the product of a single real matrix is symmetric. Others may round apart.
        is_exact = product.ndim == 2 and product.dtype.kind == "f"
        return product if is_exact else linalg.symmetrize(product)

    @cached_property
    def root(self) -> np.ndarray:
        """Some R with X = R·Rᴴ. The one from `exp` keeps small eigenvalues that `value` loses."""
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
    def log_det(self) -> PerMatrix:
        return 2 * np.log(linalg.diagonal(self.factor)).sum(axis=-1)

    @cached_property
    def resolutions(self) -> PerMatrix:
        # Σ Xᵢᵢ·(X⁻¹)ᵢᵢ ignores the units of the rows, as the errors of a Cholesky factor do.
        scaled = self.inverse * np.sqrt(linalg.diagonal(self.value))[..., None, :]
        return EPS * linalg.frobenius(scaled, scaled)

    @cached_property
    def resolution(self) -> float:
        return math.sqrt(linalg.total(self.resolutions * self.resolutions))

    def spectrum(self) -> tuple[np.ndarray, np.ndarray]:
        """The log-eigenvalues and eigenvectors."""
        values, vectors = linalg.eigh(self._in_range().value)
        if _is_resolved(values, shift=0.0):
            return np.log(values), vectors
        return linalg.gram_spectrum(self.root)

    @cached_property
    def log_scale(self) -> float:
        diagonal = linalg.diagonal(self.value)
        entries = diagonal.tolist() if diagonal.ndim == 1 else [diagonal.min(), diagonal.max()]
        if not ((least := min(entries)) > 0 and sum(entries) < math.inf):  # a NaN spoils the sum
            return math.inf
        return max(math.log(max(entries)), -math.log(least))

    def _in_range(self) -> SPDPoint:
        if not self.log_scale < _MAX_LOG_SCALE:
            raise StepFailure(Status.OVERFLOW)
        return self

    def is_valid(self, limit: float = SINGULAR / 2) -> bool:
        """The default keeps iterates clear of the limit, so that they are accepted as input."""
        try:
            return self._in_range().resolution_bound < 1e-3 or largest(self.resolutions) < limit
        except StepFailure:
            return False

    def at(self, value: np.ndarray) -> SPDPoint:
        return SPDPoint(value=linalg.symmetrize(value))

    def from_euclidean(self, gradient: np.ndarray) -> np.ndarray:
        return congruence(adjoint(self.factor), gradient)

    def from_riemannian(self, tangent: np.ndarray) -> np.ndarray:
        return congruence(self.inverse, tangent)

    def to_riemannian(self, vector: np.ndarray) -> np.ndarray:
        return congruence(self.factor, vector)

    def random_vector(self, rng: np.random.Generator) -> np.ndarray:
        return linalg.symmetrize(self.random_array(rng))

    def exp(self, vector: np.ndarray) -> SPDPoint:
        bound = 1.0 if vector.ndim == 2 else math.sqrt(largest(linalg.frobenius(vector, vector)))
        if not bound < 1:
            return self.ray(vector)(1.0)
        # The short moves of a stack are most of denoising's work, and need none of `ray`'s care.
        root = self.factor @ linalg.expm(vector / 2, bound / 2)
        return SPDPoint(root=root, resolution_bound=math.exp(2 * bound) * largest(self.resolutions))

    def ray(self, vector: np.ndarray) -> Callable[[float], SPDPoint]:
        mean = linalg.trace(vector) / vector.shape[-1]
        centred = add_to_diagonal(vector.copy(), -mean)
        bound = linalg.norm_bound(centred)
        spectrum = None

        def point_at(t: float) -> SPDPoint:
            nonlocal spectrum
            if not (largest(abs(t * mean)) < 2 * _MAX_LOG_SCALE and bound < math.inf):
                raise StepFailure(Status.OVERFLOW)
            spread = 2 * abs(t) * bound
            if spread <= 2 * _EXP_SERIES_LIMIT:
                half = linalg.expm(centred * (t / 2), abs(t) * bound / 2)
            else:
                values, vectors = spectrum = spectrum or linalg.eigh(centred)
                spread = abs(t) * largest(values.T[-1] - values.T[0])
                if spread > _MAX_LOG_CONDITION:
                    raise StepFailure(Status.OVERFLOW)
                half = vectors * np.exp(values * (t / 2))[..., None, :]
            root = self.factor @ half
            root *= expand(linalg.exp(t * mean / 2))
            rounding = math.exp(spread) * largest(self.resolutions)
            return SPDPoint(root=root, resolution_bound=rounding)._in_range()

        return point_at

    def accuracy_loss(self, vector: np.ndarray, scale: float = 1.0) -> float:
        values = np.linalg.eigvalsh(vector).T
        # Anisotropy costs digits at once; a change of scale only spends the exponent's range.
        return float(largest((values[-1] - values[0]) / 2 + abs(values.mean(axis=0)) / 50))

    def _relative(self, other: SPDPoint) -> tuple[PerMatrix, np.ndarray, float]:
        """Write `other`, whitened, as eˢ·(I + E) with E traceless. Return s, E and ‖E‖."""
        # Whitening the difference keeps the relative accuracy of a tiny step.
        mean, n = -1.0, self.value.shape[-1]
        if other.value.item(0).real > self.value.item(0).real / 2:
            offset = congruence(self.inverse, other.value - self.value)
            mean = linalg.trace(offset) / n
        if largest(-mean) < 0.5:
            scale, log_scale = 1 + mean, np.log1p(mean)
        else:
            offset = congruence(self.inverse, other.value)
            scale = mean = linalg.trace(offset) / np.float64(n)  # it may underflow to 0
            log_scale = np.log(scale)
        add_to_diagonal(offset, -mean)
        offset *= expand(1 / scale)
        size = math.sqrt(largest(linalg.frobenius(offset, offset)))
        if not math.isfinite(size + linalg.total(log_scale)):
            raise StepFailure(Status.OVERFLOW)
        return log_scale, offset, size

    def _joint_spectrum(
        self, other: SPDPoint, log_scale: PerMatrix, offset: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        values, vectors = linalg.eigh(offset)
        if _is_resolved(values):
            return (log_scale + np.log1p(values).T).T, vectors
        return linalg.gram_spectrum(self.inverse @ other.root)

    def log(self, other: SPDPoint) -> np.ndarray:
        log_scale, offset, size = self._relative(other)
        if size < _LOG_SERIES_LIMIT:
            return add_to_diagonal(linalg.log1p(offset, size), log_scale)
        return linalg.compose(*self._joint_spectrum(other, log_scale, offset))

    def rough_log(self, other: SPDPoint) -> np.ndarray:
        offset = congruence(self.inverse, other.value - self.value)
        if not largest(linalg.frobenius(offset, offset)) < 0.25:
            return self.log(other)
        return offset - offset @ offset / 2

    def dist(self, other: SPDPoint) -> float:
        log_scale, offset, size = self._relative(other)
        if size < 5 * _LOG_SERIES_LIMIT:
            of_log, of_square = linalg.log1p_traces(offset, size)
            squares = offset.shape[-1] * log_scale**2 + 2 * log_scale * of_log + of_square
            return math.sqrt(linalg.total(squares))
        values = np.linalg.eigvalsh(offset)
        # Costs are made of distances, so these keep more digits than a logarithm does.
        if _is_resolved(values, limit=1e2):
            return self.norm(log_scale + np.log1p(values).T)
        return self.norm(linalg.gram_spectrum(self.inverse @ other.root)[0])

    def geodesics(self, other: SPDPoint) -> Geodesics:
        logs, vectors = self._joint_spectrum(other, *self._relative(other)[:2])
        logs, basis = logs[:, None, :], self.factor @ vectors
        back = adjoint(basis)
        return self.entry_norms(logs), lambda shares: (basis * np.exp(shares * logs)) @ back

    def log_and_hessian(self, other: SPDPoint) -> tuple[np.ndarray, Operator]:
        log_scale, offset, size = self._relative(other)
        if size < _LOG_SERIES_LIMIT:  # the Hessian is then within size²/6 of the identity
            return add_to_diagonal(linalg.log1p(offset, size), log_scale), lambda vector: vector
        logs, basis = self._joint_spectrum(other, log_scale, offset)
        weights = t_coth_t(_half_gaps(logs))
        log = linalg.compose(logs, basis)
        return log, lambda vector: congruence(basis, weights * (adjoint(basis) @ vector @ basis))

    def transport(self, other: SPDPoint, vector: np.ndarray) -> np.ndarray:
        # In whitened coordinates transport is the rotation in the polar decomposition.
        left, _, right = np.linalg.svd(other.inverse @ self.factor)
        return congruence(left @ right, vector)

    def log_adjoint(self, other: SPDPoint, vector: np.ndarray) -> np.ndarray:
        # By the symmetry of d², this is the derivative of other.log at this point, along `vector`.
        log_scale, offset, size = other._relative(self)
        moved = congruence(other.inverse @ self.factor * expand(np.exp(-log_scale / 2)), vector)
        if size < _LOG_SERIES_LIMIT:
            return linalg.log1p_derivative(offset, size, moved)
        logs, basis = other._joint_spectrum(self, log_scale, offset)
        roots = np.exp((logs[..., None] - expand(log_scale)) / 2)
        shrink = t_over_sinh_t(_half_gaps(logs)) / (roots * roots.mT)
        return congruence(basis, shrink * (adjoint(basis) @ moved @ basis))

    def _nearby(self, field: Callable[[SPDPoint], np.ndarray], offset: np.ndarray) -> np.ndarray:
        # The factor F·(I + offset/2) carries the frame along, so the result needs no transport.
        return field(_NearbyPoint(origin=self, half=offset / 2))


def _is_resolved(
    values: np.ndarray, shift: float = 1.0, limit: float = linalg.EIGH_CONDITION_LIMIT
) -> bool:
    """Whether these eigenvalues of E give those of shift·I + E to nearly full relative accuracy."""
    return largest((shift + values.T[-1]) / limit - (shift + values.T[0])) < 0


def _half_gaps(logs: np.ndarray) -> np.ndarray:
    return (logs[..., :, None] - logs[..., None, :]) / 2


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
    def log_det(self) -> PerMatrix:
        change = 2 * linalg.trace(self.half) - linalg.frobenius(self.half, self.half)
        return self.origin.log_det + change
