"""Safer and faster stand-ins for pymanopt's manifolds. `locate` picks the right one."""

from typing import Any

import numpy as np
from pymanopt import manifolds
from pymanopt.manifolds.manifold import Manifold

from rppm.geometry.base import Point
from rppm.geometry.flat import FlatPoint, PositivePoint
from rppm.geometry.generic import GenericPoint
from rppm.geometry.poincare import PoincarePoint
from rppm.geometry.product import ProductPoint, split
from rppm.geometry.spd import SPDPoint
from rppm.validation import finite_array, require_finite, require_symmetric

_SYMMETRY = {manifolds.Euclidean: 0, manifolds.Symmetric: 1, manifolds.SkewSymmetric: -1}
_KNOWN = (
    manifolds.SymmetricPositiveDefinite,
    manifolds.PoincareBall,
    manifolds.Positive,
    manifolds.Product,
    *_SYMMETRY,
)
_OPERATIONS = ("exp", "log", "dist", "inner_product", "euclidean_to_riemannian_gradient")
_NOT_HADAMARD = tuple(
    getattr(manifolds, name)
    for name in manifolds.__all__
    if name.startswith(("Sphere", "PSD", "FixedRank", "Stiefel", "Oblique", "Elliptope"))
    or name.endswith(("Circle", "Grassmann", "Group"))
)


def is_known_not_hadamard(manifold: Manifold) -> bool:
    if isinstance(manifold, manifolds.Product):
        return any(map(is_known_not_hadamard, manifold.manifolds))
    return isinstance(manifold, _NOT_HADAMARD)


def stock_class(manifold: Manifold) -> type | None:
    """The pymanopt class with a stand-in here, unless `manifold` overrides its geometry."""
    for known in _KNOWN:
        if isinstance(manifold, known) and all(
            getattr(type(manifold), name) is getattr(known, name) and name not in vars(manifold)
            for name in _OPERATIONS
        ):
            return known
    return None


def locate(manifold: Manifold, value: Any, name: str = "x0") -> Point:
    """The Point for a user's array, or a ValueError that says why it is not on the manifold."""
    if isinstance(manifold, manifolds.Product):
        factors = zip(manifold.manifolds, split(name, value, len(manifold.manifolds)), strict=True)
        return ProductPoint(
            (locate(m, v, f"{name}[{i}]") for i, (m, v) in enumerate(factors)), list
        )
    if not isinstance(manifold, _KNOWN):
        return _locate_generic(manifold, value, name)
    point = _locate_known(manifold, value, name)
    return point if stock_class(manifold) else GenericPoint(manifold, point.array())


def _locate_known(manifold: Any, value: Any, name: str) -> Point:
    sign = next((sign for kind, sign in _SYMMETRY.items() if isinstance(manifold, kind)), None)
    if sign is not None:
        array = finite_array(name, value, manifold._shape)
        return FlatPoint(require_symmetric(name, array, sign) if sign else array, sign)
    n, stack = manifold._n, (manifold._k,) if manifold._k > 1 else ()
    if isinstance(manifold, manifolds.Positive):
        point = PositivePoint(finite_array(name, value, (*stack, manifold._m, n)))
        if not point.is_valid():
            raise ValueError(f"{name} has an entry that is not positive (1e-300 to 1e300)")
        return point
    if isinstance(manifold, manifolds.PoincareBall):
        array, make = finite_array(name, value, (*stack, n)), _poincare_point
    else:
        array, make = finite_array(name, value, (*stack, n, n)), _spd_point
    if stack:
        return ProductPoint((make(part, f"{name}[{i}]") for i, part in enumerate(array)), np.stack)
    return make(array, name)


def _spd_point(array: np.ndarray, name: str) -> Point:
    point = SPDPoint(value=require_symmetric(name, array))
    if not point.is_valid():
        raise ValueError(f"{name} is not positive definite to working precision")
    return point


def _poincare_point(array: np.ndarray, name: str) -> Point:
    point = PoincarePoint(array)
    if not point.is_valid():
        raise ValueError(f"{name} is not inside the unit ball: its norm is {point.norm(array):g}")
    return point


def _locate_generic(manifold: Manifold, value: Any, name: str) -> Point:
    if manifold.point_layout != 1:
        raise ValueError(f"a point of {type(manifold).__name__} must be a single array")
    state = np.random.get_state()  # noqa: NPY002 (random_point draws from the global generator)
    try:
        example = manifold.random_point()
    except NotImplementedError:
        example = None
    finally:
        np.random.set_state(state)  # noqa: NPY002
    point = GenericPoint(manifold, np.asarray(value if example is None else example))
    point = point.at(point.conform(name, value))
    require_finite(name, point.value)
    with np.errstate(all="ignore"):
        if not point.is_valid():
            raise ValueError(f"{name} is not on {manifold}: log does not invert exp there")
    return point
