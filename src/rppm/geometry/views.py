"""Many points at once, as seen from one point: their distances, logarithms and curvature."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from rppm import validation
from rppm.geometry import linalg
from rppm.geometry.base import EPS, Operator, Point, Vector
from rppm.geometry.flat import FlatPoint
from rppm.geometry.poincare import PoincarePoint
from rppm.geometry.product import ProductPoint, blocks, split
from rppm.geometry.spd import SPDPoint
from rppm.result import Status, StepFailure
from rppm.validation import symmetric_stack

_CLEAR_RESOLUTION = 1e-3  # far enough from the edge of floating point that `locate` would agree
_TIE = 1e-5  # t·coth t differs from 1 by less here than its formula errs
_NEAR = 1e-2  # below this distance, whitening the difference of two matrices keeps more digits


class View(ABC):
    """Points pᵢ seen from x. Each method that takes `weights` sums over the points."""

    distances: np.ndarray

    @abstractmethod
    def point(self, index: int) -> Point:
        """pᵢ itself."""

    @abstractmethod
    def pull(self, weights: np.ndarray) -> Vector:
        """Σ wᵢ·log(pᵢ)."""

    @abstractmethod
    def slopes(self, vector: Vector) -> np.ndarray:
        """Each ⟨log(pᵢ), vector⟩."""

    @abstractmethod
    def hessian(self, weights: np.ndarray) -> Operator:
        """The Hessian of Σ wᵢ·d²(·, pᵢ)/2."""


Viewer = Callable[[Any], View]


def batched(like: Point, values: Sequence[Any]) -> Viewer:
    """A vectorised viewer of unchecked values on the manifold of `like`.

    Raises:
        ValueError: If there is none for this manifold, or some value is not clearly on it.
    """
    if isinstance(like, ProductPoint):
        columns = zip(*(split("", value, len(like.parts)) for value in values), strict=True)
        return partial(_ProductView, list(map(batched, like.parts, columns)))
    if not isinstance(like, FlatPoint | PoincarePoint | SPDPoint):
        raise ValueError("not vectorised")
    stack = finite_stack(values, like.value.shape, like.value.dtype)
    if not isinstance(like, FlatPoint) and like.value.ndim > 1 + isinstance(like, SPDPoint):
        if len(values) <= len(like.value):  # k > 1: the loop goes over the shorter axis
            raise ValueError("vectorised over each stack instead")
        return partial(_ProductView, list(map(batched, _parts(like), stack.swapaxes(0, 1))))
    viewer: Viewer
    if isinstance(like, FlatPoint):
        points = like.at(symmetric_stack(stack, like.symmetry) if like.symmetry else stack)
        viewer, is_clear = partial(_FlatView, points), points.is_valid()
    elif isinstance(like, PoincarePoint):
        gaps = 1 - np.einsum("ij,ij->i", stack, stack)
        viewer, is_clear = partial(_BallView, stack.T.copy(), gaps), gaps.min() > 16 * EPS
    else:
        stack = symmetric_stack(stack)
        factors, diagonals = np.linalg.cholesky(stack), linalg.diagonal(stack)
        inverses = np.linalg.inv(factors / np.sqrt(diagonals)[:, :, None])
        resolution = EPS * linalg.frobenius(inverses, inverses).max()
        viewer = partial(_SPDView, stack, factors)
        is_clear = resolution < _CLEAR_RESOLUTION and np.abs(np.log10(diagonals)).max() < 290
    if not is_clear:
        raise ValueError("near the edge of the manifold")
    return viewer


def finite_stack(values: Sequence[Any], shape: tuple[int, ...], kind: Any = float) -> np.ndarray:
    """The values as one finite array of shape (len(values), *shape), or a ValueError."""
    stack = np.asarray(values)
    if stack.ndim == 1 and np.prod(shape) == 1:  # numbers stand for points with one entry
        stack = stack.reshape(-1, *shape)
    return validation.finite_array("", stack, (len(values), *shape), kind)


class LoopedView(View):
    """On any manifold, one point at a time."""

    def __init__(self, points: Sequence[Point], x: Point) -> None:
        self.points, self.x = points, x
        self.logs, self.hessians = zip(*map(x.log_and_hessian, points), strict=True)
        self.distances = np.array([x.norm(log) for log in self.logs])

    def point(self, index: int) -> Point:
        return self.points[index]

    def pull(self, weights: np.ndarray) -> Vector:
        return sum(log * weight for log, weight in zip(self.logs, weights, strict=True))

    def slopes(self, vector: Vector) -> np.ndarray:
        return np.array([self.x.inner(log, vector) for log in self.logs])

    def hessian(self, weights: np.ndarray) -> Operator:
        pairs = list(zip(self.hessians, weights, strict=True))
        return lambda vector: sum(hessian(vector) * weight for hessian, weight in pairs)


def _parts(x: Point) -> list[Point]:
    return x.parts if isinstance(x, ProductPoint) else list(map(x.take, range(len(x.value))))


class _ProductView(View):
    """A view for each factor of a product, or for each entry of a stack."""

    def __init__(self, viewers: Sequence[Viewer], x: Point) -> None:
        self.x = x
        self.join: Callable[..., Any] = blocks if isinstance(x, ProductPoint) else np.stack
        self.views = [viewer(part) for viewer, part in zip(viewers, _parts(x), strict=True)]
        self.distances = np.linalg.norm([view.distances for view in self.views], axis=0)

    def point(self, index: int) -> Point:
        return self.x.at(self.join([view.point(index).array() for view in self.views]))

    def pull(self, weights: np.ndarray) -> Vector:
        return self.join([view.pull(weights) for view in self.views])

    def slopes(self, vector: Vector) -> np.ndarray:
        pairs = zip(self.views, vector, strict=True)
        return np.sum([view.slopes(block) for view, block in pairs], axis=0)

    def hessian(self, weights: np.ndarray) -> Operator:
        hessians = [view.hessian(weights) for view in self.views]
        return lambda vector: self.join([h(v) for h, v in zip(hessians, vector, strict=True)])


class _FlatView(View):
    def __init__(self, stack: FlatPoint, x: FlatPoint) -> None:
        self.stack, self.shape = stack, x.value.shape
        repeated = type(x)(np.broadcast_to(x.value, stack.value.shape))
        self.logs = repeated.log(stack).reshape(len(stack.value), -1)
        self.distances = np.sqrt(np.einsum("ij,ij->i", self.logs, self.logs))

    def point(self, index: int) -> Point:
        return self.stack.at(self.stack.value[index])

    def pull(self, weights: np.ndarray) -> Vector:
        return (weights @ self.logs).reshape(self.shape)

    def slopes(self, vector: Vector) -> np.ndarray:
        return self.logs @ vector.ravel()

    def hessian(self, weights: np.ndarray) -> Operator:
        return partial(np.multiply, weights.sum())


class _BallView(View):
    """The points are columns. As in PoincarePoint, log(p) lies along gap·chord − |chord|²·x."""

    def __init__(self, columns: np.ndarray, gaps: np.ndarray, x: PoincarePoint) -> None:
        self.columns, self.origin, self.gap = columns, x.value, x.gap
        self.chords = columns - x.value[:, None]
        self.squares = np.einsum("ij,ij->j", self.chords, self.chords)
        # Times `self.gaps`, cosh d − 1 is 2·squares and sinh d is 2·lengths.
        self.gaps = x.gap * gaps
        lengths = np.sqrt(self.squares * (self.squares + self.gaps))
        self.distances = np.log1p(2 * (self.squares + lengths) / self.gaps)
        self.scales = divide(self.distances, lengths)

    def point(self, index: int) -> Point:
        return PoincarePoint(self.columns[:, index].copy())

    def pull(self, weights: np.ndarray) -> Vector:
        weights = weights * self.scales
        return self.gap * (self.chords @ weights) - (self.squares @ weights) * self.origin

    def slopes(self, vector: Vector) -> np.ndarray:
        along_origin = (self.origin @ vector) * self.squares
        return self.scales * ((self.gap * vector) @ self.chords - along_origin)

    def hessian(self, weights: np.ndarray) -> Operator:
        stretches = np.maximum(self.scales * (self.squares + self.gaps / 2), 1)  # d·coth d
        across, along = weights @ stretches, divide(weights * (1 - stretches), self.distances**2)
        return lambda vector: across * vector + self.pull(along * self.slopes(vector))


class _SPDView(View):
    """One eigendecomposition of each whitened matrix serves every method."""

    def __init__(self, stack: np.ndarray, factors: np.ndarray, x: SPDPoint) -> None:
        self.stack, self.n = stack, len(x.value)
        roots = x.inverse @ factors
        whitened = roots @ roots.conj().mT
        if not x.is_finite(whitened):
            raise StepFailure(Status.OVERFLOW)
        self.rows = linalg.adjoint(np.linalg.eigh(whitened)[1])  # the eigenvectors
        # As squared lengths, small eigenvalues keep digits that `eigh` itself loses.
        turned = self.rows @ roots
        values = linalg.row_products(turned, turned)
        wide = values[:, 0] <= values[:, -1] / linalg.EIGH_CONDITION_LIMIT
        self.logs = np.log(values, where=~wide[:, None], out=values)
        if wide.any():
            self._replace(wide, *linalg.gram_spectrum(roots[wide]))
        if (near := np.einsum("ij,ij->i", self.logs, self.logs) < _NEAR**2).any():
            offsets, vectors = np.linalg.eigh(linalg.congruence(x.inverse, stack[near] - x.value))
            self._replace(near, np.log1p(offsets), vectors)
        self.distances = np.sqrt(np.einsum("ij,ij->i", self.logs, self.logs))

    def _replace(self, chosen: np.ndarray, logs: np.ndarray, vectors: np.ndarray) -> None:
        self.logs[chosen], self.rows[chosen] = logs, vectors.conj().mT

    def _turn(self, vector: np.ndarray) -> np.ndarray:
        """rows @ vector, as a single product."""
        return (self.rows.reshape(-1, self.n) @ vector).reshape(self.rows.shape)

    def _turn_back(self, stack: np.ndarray) -> np.ndarray:
        """Σ rowsᵢᴴ @ stackᵢ, as a single product."""
        columns = linalg.adjoint(self.rows.reshape(-1, self.n))
        return linalg.symmetrize(columns @ stack.reshape(-1, self.n))

    def point(self, index: int) -> Point:
        return SPDPoint(value=self.stack[index])

    def pull(self, weights: np.ndarray) -> Vector:
        return self._turn_back((weights[:, None] * self.logs)[:, :, None] * self.rows)

    def slopes(self, vector: Vector) -> np.ndarray:
        return (linalg.row_products(self._turn(vector), self.rows) * self.logs).sum(axis=1)

    def hessian(self, weights: np.ndarray) -> Operator:
        # This is t·coth t for t = half of each gap between logs. A tanh would take far longer.
        values = np.exp(self.logs)
        gaps = self.logs[:, :, None] - self.logs[:, None, :]
        stretches = np.divide(
            gaps * (values[:, :, None] + values[:, None, :]),
            2 * (values[:, :, None] - values[:, None, :]),
            out=np.ones_like(gaps),
            where=np.abs(gaps) > _TIE,
        )
        stretches *= weights[:, None, None]

        def product(vector: np.ndarray) -> np.ndarray:
            in_eigenbases = self._turn(vector) @ self.rows.conj().mT
            in_eigenbases *= stretches
            return self._turn_back(in_eigenbases @ self.rows)

        return product


def divide(numerators: np.ndarray, denominators: np.ndarray) -> np.ndarray:
    """The quotients, with zero where a denominator is zero."""
    return numerators / np.where(denominators > 0, denominators, np.inf)
