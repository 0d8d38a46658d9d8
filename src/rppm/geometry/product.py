"""pymanopt's Product of manifolds."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self

import numpy as np

from rppm.geometry.base import Operator, Point
from rppm.geometry.caching import cached_property


def blocks(parts: Iterable[Any]) -> np.ndarray:
    """An object array, on which + and scalar multiples act block by block, unlike on a list."""
    return np.fromiter(parts, dtype=object)


def split(name: str, value: Any, length: int) -> Sequence[Any]:
    """The value of a Product with `length` factors, or a ValueError that names it."""
    if not (isinstance(value, list | tuple) or np.ndim(value) > 0) or len(value) != length:
        raise ValueError(f"{name} must be a list of {length} arrays, one for each factor")
    return value


class ProductPoint(Point):
    """One point for each factor. `join` makes the users' form of the parts."""

    def __init__(self, parts: Iterable[Point], join: Callable[[list[Any]], Any] = list) -> None:
        self.parts = list(parts)
        self.join = join
        self.is_flat = all(part.is_flat for part in self.parts)

    def _each(self, method: str, *arguments: Iterable[Any]) -> list[Any]:
        rows = zip(self.parts, *arguments, strict=True)
        return [getattr(part, method)(*rest) for part, *rest in rows]

    @cached_property
    def length_scale(self) -> float:
        return math.hypot(*(part.length_scale for part in self.parts)) if self.is_flat else 1.0

    @property
    def resolution(self) -> float:
        return math.hypot(*(part.resolution for part in self.parts))

    @property
    def log_scale(self) -> float:
        return max(part.log_scale for part in self.parts)

    def array(self) -> Any:
        return self.join(self._each("array"))

    def conform(self, name: str, value: Any) -> Any:
        return self._each("conform", [name] * len(self.parts), split(name, value, len(self.parts)))

    def is_finite(self, value: Any) -> bool:
        return all(self._each("is_finite", value))

    def is_valid(self) -> bool:
        return all(self._each("is_valid"))

    def at(self, value: Any) -> Self:
        return type(self)(self._each("at", value), self.join)

    def from_euclidean(self, gradient: Any) -> np.ndarray:
        return blocks(self._each("from_euclidean", gradient))

    def from_riemannian(self, tangent: Any) -> np.ndarray:
        return blocks(self._each("from_riemannian", tangent))

    def to_riemannian(self, vector: np.ndarray) -> Any:
        return self.join(self._each("to_riemannian", vector))

    def zero(self) -> np.ndarray:
        return blocks(self._each("zero"))

    def random_vector(self, rng: np.random.Generator) -> np.ndarray:
        return blocks(part.random_vector(rng) for part in self.parts)

    def inner(self, u: np.ndarray, v: np.ndarray) -> float:
        return sum(self._each("inner", u, v))

    def pack(self, vector: np.ndarray) -> np.ndarray:
        return np.concatenate(self._each("pack", vector))

    def unpack(self, row: np.ndarray) -> np.ndarray:
        ends = np.cumsum([len(part.pack(part.zero())) for part in self.parts])
        return blocks(self._each("unpack", np.split(row, ends[:-1])))

    def exp(self, vector: np.ndarray) -> Self:
        return type(self)(self._each("exp", vector), self.join)

    def log(self, other: Self) -> np.ndarray:
        return blocks(self._each("log", other.parts))

    def transport(self, other: Self, vector: np.ndarray) -> np.ndarray:
        return blocks(self._each("transport", other.parts, vector))

    def log_adjoint(self, other: Self, vector: np.ndarray) -> np.ndarray:
        return blocks(self._each("log_adjoint", other.parts, vector))

    def accuracy_loss(self, vector: np.ndarray, scale: float = 1.0) -> float:
        scales = [max(scale, part.length_scale) for part in self.parts]
        return max(self._each("accuracy_loss", vector, scales))

    def log_and_hessian(self, other: Self) -> tuple[np.ndarray, Operator]:
        logs, hessians = zip(*self._each("log_and_hessian", other.parts), strict=True)
        return blocks(logs), lambda v: blocks(h(b) for h, b in zip(hessians, v, strict=True))
