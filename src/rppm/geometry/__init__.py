"""Safer and faster stand-ins for pymanopt's manifolds. `locate` picks the right one.

On well-conditioned points they resolve steps of 1e-12. On SPD matrices the shortest step is about
1e-16 times the condition number that is left after scaling the rows and columns, so features in
different units do no harm. A stack has one resolution, which its worst matrix sets. A matrix need
only be symmetric to single precision, and a singular one is refused.

Any other manifold, or a subclass that overrides the geometry, works through its own `exp`, `log`,
`inner_product` and `euclidean_to_riemannian_gradient`. Its points must be single arrays. If its
`exp` lets rounding drift off the manifold, also give it a `projection`, and a `random_point` near
its centre. An OverflowError or LinAlgError from those methods counts as a step too far.

A manifold that is known not to be Hadamard, such as a sphere, gets a warning. Five of pymanopt
2.2.1 are refused. Stiefel has no `log`, Elliptope has no `exp`, the points of FixedRankEmbedded are
not single arrays, and ComplexCircle and UnitaryGroup each have a faulty formula.
"""

import contextlib
from typing import Any

import numpy as np
from pymanopt import manifolds
from pymanopt.manifolds.manifold import Manifold

from rppm.geometry.base import Point
from rppm.geometry.flat import FlatPoint, PositivePoint
from rppm.geometry.generic import GenericPoint
from rppm.geometry.poincare import PoincarePoint
from rppm.geometry.product import ProductPoint, split
from rppm.geometry.spd import SINGULAR, SPDPoint
from rppm.result import StepFailure
from rppm.validation import finite_array, require_finite, require_symmetric, symmetric_stack

_SYMMETRY = {manifolds.Euclidean: 0, manifolds.Symmetric: 1, manifolds.SkewSymmetric: -1}
_KNOWN = (
    manifolds.SymmetricPositiveDefinite,
    manifolds.HermitianPositiveDefinite,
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
_FAULTY = {
    manifolds.ComplexCircle: ("exp", "drops imaginary parts"),
    manifolds.UnitaryGroup: ("projection", "is skew-symmetric where it should be skew-Hermitian"),
}


def is_known_not_hadamard(manifold: Manifold) -> bool:
    """Whether it or a factor is one of pymanopt's that has positive curvature or is compact."""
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
        return ProductPoint(locate(m, v, f"{name}[{i}]") for i, (m, v) in enumerate(factors))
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
        array, make = finite_array(name, value, (*stack, n, n), entry_type(manifold)), _spd_point
    if stack:
        with contextlib.suppress(ValueError):
            return make(array, name)
        for index, entry in enumerate(array):  # so that the error names the entry at fault
            make(entry, f"{name}[{index}]")
    return make(array, name)


def entry_type(manifold: Manifold) -> type:
    """The type of a point's entries: complex for Hermitian matrices, and otherwise float."""
    return complex if isinstance(manifold, manifolds.HermitianPositiveDefinite) else float


def _spd_point(array: np.ndarray, name: str) -> Point:
    is_stack = array.ndim > 2
    point = SPDPoint(value=symmetric_stack(array) if is_stack else require_symmetric(name, array))
    if point.is_valid(SINGULAR):
        return point
    message = f"{name} is not positive definite to working precision"
    values = np.linalg.eigvalsh(point.value)
    # The least eigenvalue may be zero, to the rounding of single precision.
    if not is_stack and abs(values[0]) <= 1e-6 * values[-1]:
        message += (
            ": it is singular, like a covariance of fewer samples than features. "
            "Regularise it, for instance by adding 1e-6 times its mean eigenvalue to the diagonal"
        )
    raise ValueError(message)


def _poincare_point(array: np.ndarray, name: str) -> Point:
    point = PoincarePoint(array)
    if not point.is_valid():
        raise ValueError(f"{name} is not inside the unit ball: its norm is {point.norm(array):g}")
    return point


def _locate_generic(manifold: Manifold, value: Any, name: str) -> Point:
    if manifold.point_layout != 1:
        raise ValueError(f"a point of {type(manifold).__name__} must be a single array")
    for kind, (method, fault) in _FAULTY.items():
        is_stock = getattr(type(manifold), method) is getattr(kind, method)
        if isinstance(manifold, kind) and is_stock and not _is_sound(manifold):
            raise ValueError(f"pymanopt's {kind.__name__} cannot be used: its {method} {fault}")
    example = _example(manifold)
    template = np.asarray(value if example is None else example)
    array = require_finite(name, GenericPoint(manifold, template, flat=False).conform(name, value))
    with np.errstate(all="ignore"):
        point = GenericPoint(manifold, array)
        point.anchor = None if example is None else point.at(template)
        if point.is_valid() or (point.anchor and _is_reachable(point.anchor, point)):
            return point
    if not _is_sound(manifold):
        raise ValueError(f"the log of {manifold} does not invert its exp, even at its random_point")
    raise ValueError(f"{name} is not on {manifold}: log does not invert exp there")


def _example(manifold: Manifold) -> np.ndarray | None:
    """A seeded point. `random_point` draws from the global generator, which is put back."""
    state = np.random.get_state()  # noqa: NPY002
    try:
        np.random.seed(0)  # noqa: NPY002
        return manifold.random_point()
    except NotImplementedError:
        return None
    finally:
        np.random.set_state(state)  # noqa: NPY002


def _is_sound(manifold: Manifold) -> bool:
    example = _example(manifold)
    with np.errstate(all="ignore"):
        return example is None or GenericPoint(manifold, np.asarray(example)).is_valid()


def _is_reachable(origin: GenericPoint, point: GenericPoint) -> bool:
    """Whether a geodesic leads to the point. This holds far out, where formulas at it fail."""
    try:
        end = origin.call_map("exp", origin.log(point))
    except StepFailure:
        return False
    return bool(np.linalg.norm(end - point.value) < 1e-9 * np.linalg.norm(point.value))
