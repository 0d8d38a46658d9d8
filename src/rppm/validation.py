"""Checks of the numbers and arrays that users pass in."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

_ASYMMETRY = 32 * float(np.finfo(np.float32).eps)  # data is often computed in single precision


def number(
    name: str,
    value: Any,
    *,
    above: float = -math.inf,
    at_least: float = -math.inf,
    infinite: bool = False,
) -> float:
    """Return `value` as a float, or raise a ValueError that names it."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or math.isnan(value):
        raise ValueError(f"{name} must be a number, not {value!r}")
    value = float(value)
    if math.isinf(value) and not infinite:
        raise ValueError(f"{name} must be finite, not {value}")
    if value <= above > -math.inf:
        raise ValueError(f"{name} must be greater than {above:g}, not {value:g}")
    if value < at_least:
        raise ValueError(f"{name} must be at least {at_least:g}, not {value:g}")
    return value


def count(name: str, value: Any) -> int:
    """An integer of at least 1, or a ValueError that names it. 1e3 counts as an integer."""
    if not number(name, value, at_least=1).is_integer():
        raise ValueError(f"{name} must be an integer, not {value!r}")
    return int(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value


def numeric_array(name: str, value: Any, shape: tuple[int, ...], kind: Any = float) -> np.ndarray:
    """Return a copy of `value`, which must have this shape. `kind` says if it may be complex."""
    if type(value) is np.ndarray and value.shape == shape and value.dtype is kind:
        return value.copy("K")  # each of a user's gradients comes this way
    try:
        array = np.array(value)
    except ValueError:
        raise ValueError(f"{name} must have shape {shape}, but its rows differ in length") from None
    is_complex = np.dtype(kind).kind == "c"
    if array.dtype.kind not in ("biufc" if is_complex else "biuf"):
        wanted = "numbers" if is_complex else "real numbers"
        raise ValueError(f"{name} must hold {wanted}, not {array.dtype} ({value!r:.60})")
    if array.shape != shape and not array.size == math.prod(shape) == 1:
        raise ValueError(f"{name} must have shape {shape}, not {array.shape}")
    return array.astype(complex if is_complex else float, copy=False).reshape(shape)


real_array = numeric_array


def require_symmetric(name: str, array: np.ndarray, sign: int = 1) -> np.ndarray:
    """Return `array` without the asymmetry that rounding leaves; refuse any more than that."""
    mirrored = sign * array.conj().mT
    if np.abs(array - mirrored).max() > _ASYMMETRY * np.abs(array).max():
        symmetric = "Hermitian" if array.dtype.kind == "c" else "symmetric"
        raise ValueError(f"{name} is not {symmetric if sign > 0 else 'skew-symmetric'}")
    return (array + mirrored) / 2


def symmetric_stack(stack: np.ndarray, sign: int = 1) -> np.ndarray:
    """Hold each entry of the stack to its own scale, so that a large one hides no fault."""
    mirrored = sign * stack.conj().mT
    if np.array_equal(stack, mirrored):
        return stack
    sizes = np.abs(stack).max(axis=tuple(range(1, stack.ndim)), keepdims=True)
    require_symmetric("", stack / np.where(sizes > 0, sizes, 1), sign)
    return (stack + mirrored) / 2


def finite_array(name: str, value: Any, shape: tuple[int, ...], kind: Any = float) -> np.ndarray:
    """As `numeric_array`, but NaN and infinity are refused."""
    return require_finite(name, numeric_array(name, value, shape, kind))


def symmetric_matrix(name: str, value: Any, n: int, kind: Any = float) -> np.ndarray:
    """A finite copy of shape (n, n), without the asymmetry that rounding leaves."""
    return require_symmetric(name, finite_array(name, value, (n, n), kind))


def require_finite(name: str, array: np.ndarray) -> np.ndarray:
    if not np.isfinite(array).all():
        raise ValueError(f"{name} is not finite: it contains NaN or infinity")
    return array
