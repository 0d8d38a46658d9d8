"""One of the three terms of f = g1 + g2 − h."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from pymanopt.autodiff import Function
from pymanopt.autodiff.backends import NumPyBackend
from pymanopt.manifolds.manifold import Manifold

from rppm import validation
from rppm.geometry import locate
from rppm.geometry.base import Operator, Point, Vector
from rppm.geometry.operators import combine
from rppm.result import Status, StepFailure
from rppm.visits import FAILED, call


@dataclass(frozen=True)
class Oracle:
    """A term as the solvers see it: functions of Points, which carry their factorisations.

    Attributes:
        smooth: False if the gradient is known to be only a subgradient.
        hessian: The Riemannian Hessian at a point, between the kinks if there are any.
        parts: For a sum without a prox of its own, the terms that it adds up.
        convex: Whether it is known to be convex. That matters only if it has kinks.
        built_in: False for a user's functions, whose prox and smoothness may be mistaken.
        separable: Whether its prox acts entry by entry, and so takes an array with each entry's λ.
    """

    cost: Callable[[Any], float]
    gradient: Callable[[Any], Vector] | None = None
    prox: Callable[[Any, float], Point] | None = None
    smooth: bool = True
    hessian: Callable[[Any], Operator] | None = None
    parts: tuple[Oracle, ...] = ()
    convex: bool = False
    built_in: bool = True
    separable: bool = False

    @property
    def is_differentiable(self) -> bool:
        return self.smooth and self.gradient is not None

    @property
    def summands(self) -> tuple[Oracle, ...]:
        return self.parts or (self,)

    @property
    def needs_prox(self) -> bool:
        """Whether a sum serves this part by its prox. A user's gradient may be a subgradient."""
        return self.prox is not None and not (self.is_differentiable and self.built_in)

    @property
    def prox_parts(self) -> list[Oracle]:
        """The summands that the splitting serves by their proxes."""
        return [part for part in self.summands if part.needs_prox]

    @property
    def smooth_parts(self) -> list[Oracle]:
        return [part for part in self.summands if not part.needs_prox]

    @property
    def needs_splitting(self) -> bool:
        """Whether it is a sum, of which some part is served by its prox."""
        return any(part.needs_prox for part in self.parts)

    def scaled(self, weight: float) -> Oracle:
        """weight·term. Its prox with λ is the term's with λ/weight, if the weight is positive."""
        cost, gradient, prox = self.cost, self.gradient, self.prox
        return replace(
            self,
            cost=lambda x: weight * cost(x),
            gradient=gradient and (lambda x: weight * gradient(x)),
            prox=(lambda z, lam: prox(z, lam / weight)) if prox and weight > 0 else None,
            hessian=self.hessian and (lambda x: combine([(weight, self.hessian_at(x))])),
            parts=tuple(part.scaled(weight) for part in self.parts),
            convex=self.convex and weight > 0,
        )

    def hessian_at(self, x: Point, here: Vector | None = None, base: float = 0.0) -> Operator:
        """The term's own Hessian, or else differences over `base` from its gradient `here`."""
        if self.hessian:
            return self.hessian(x)
        assert self.gradient
        here = self.gradient(x) if here is None else here
        return partial(x.derivative, self.gradient, here, base=base)


ZERO = Oracle(lambda x: 0.0, lambda x: x.zero(), lambda z, lam: z, convex=True)


def add_oracles(oracles: Sequence[Oracle]) -> Oracle:
    """The sum, which has no prox but keeps its parts."""
    gradients = [oracle.gradient for oracle in oracles if oracle.gradient]

    def hessian(x: Point) -> Operator:
        return combine((1, oracle.hessian_at(x)) for oracle in oracles)

    return Oracle(
        lambda x: sum(oracle.cost(x) for oracle in oracles),
        (lambda x: sum(g(x) for g in gradients)) if len(gradients) == len(oracles) else None,
        smooth=all(oracle.smooth for oracle in oracles),
        hessian=hessian if any(oracle.hessian for oracle in oracles) else None,
        parts=tuple(part for oracle in oracles for part in oracle.summands),
        convex=all(oracle.convex for oracle in oracles),
        built_in=all(oracle.built_in for oracle in oracles),
    )


class Term:
    """A function on a manifold, with a gradient, a prox, or both.

    Terms can be multiplied by a number and added. A positive multiple keeps the prox. A sum has
    no prox of its own, but can be g1 if each of its parts has one or is smooth. Only a
    smooth term can be negated or subtracted.

    Args:
        cost: The value at a point; infinity outside the domain. If it is decorated for one of
            pymanopt's autodiff backends, it needs no gradient. We test autograd; install it first.
        euclidean_gradient: The gradient in the ambient space. For h, any subgradient.
        riemannian_gradient: The gradient in the manifold's metric, in place of the Euclidean one.
        prox: `prox(z, lam)` returns a minimiser of cost(x) + lam/2·d²(x, z), where d is the
            manifold's distance. So `np.clip` is no prox on a curved manifold.

    Each function takes a plain array, or a list of arrays on a Product. A gradient or a prox
    returns the same shape. This is 2·‖x‖₁, whose prox is the soft threshold:

    >>> import numpy as np, pymanopt, rppm
    >>> plane = pymanopt.manifolds.Euclidean(2)
    >>> l1 = rppm.Term(lambda x: abs(x).sum(), prox=lambda z, lam: z - z.clip(-1 / lam, 1 / lam))
    >>> lasso = rppm.Problem(plane, g1=2 * l1, g2=rppm.terms.squared_distance(plane, [3, 0.5]))
    >>> print(rppm.minimize(lasso, np.ones(2)).point.round(6))
    [2. 0.]

    This one gets its gradient from autograd:

    >>> misfit = pymanopt.function.autograd(plane)(lambda x: ((x - 3) ** 2).sum())
    >>> print(rppm.minimize(rppm.Problem(plane, g2=rppm.Term(misfit)), np.ones(2)).point.round(6))
    [3. 3.]
    """

    manifold: Manifold | None = None
    __array_ufunc__ = None  # lets a NumPy scalar on the left reach __rmul__

    def __init__(
        self,
        cost: Callable[..., Any],
        *,
        euclidean_gradient: Callable[..., Any] | None = None,
        riemannian_gradient: Callable[..., Any] | None = None,
        prox: Callable[[Any, float], Any] | None = None,
    ) -> None:
        self.cost = cost
        self.euclidean_gradient = euclidean_gradient
        self.riemannian_gradient = riemannian_gradient
        self.prox = prox
        for name, function in vars(self).items():
            if not callable(function) and (function is not None or name == "cost"):
                raise ValueError(f"{name} must be callable, not {function!r:.60}")
            if isinstance(function, Function) and name != "prox":
                setattr(self, name, _unpacking(function, function))
        if euclidean_gradient is not None and riemannian_gradient is not None:
            raise ValueError("give euclidean_gradient or riemannian_gradient, not both")
        if isinstance(cost, Function):
            has_autodiff = not isinstance(cost._backend, NumPyBackend)
            if has_autodiff and not (euclidean_gradient or riemannian_gradient):
                self.euclidean_gradient = _unpacking(cost.get_gradient_operator(), cost)
        has_gradient = self.euclidean_gradient or self.riemannian_gradient
        gradient = self._gradient_at if has_gradient else None
        self.oracle = Oracle(self._cost_at, gradient, prox and self._prox_at, built_in=False)

    @classmethod
    def from_oracle(cls, manifold: Manifold | None, oracle: Oracle) -> Term:
        """A term that works on Points. Given a manifold, it also has callables for plain arrays."""

        def point(array: Any) -> Point:
            if manifold is None:
                raise ValueError("a combination of your own terms is evaluated through a Problem")
            return locate(manifold, array, "the point")

        def gradient(array: Any) -> Any:
            assert oracle.gradient
            x = point(array)
            return x.to_riemannian(oracle.gradient(x))

        def prox(array: Any, lam: float) -> Any:
            assert oracle.prox
            try:
                return oracle.prox(point(array), validation.number("lam", lam, above=0)).array()
            except StepFailure:
                raise ValueError("this prox has no minimiser within floating point") from None

        term = cls(
            lambda array: float(oracle.cost(point(array))),
            riemannian_gradient=oracle.gradient and gradient,
            prox=oracle.prox and prox,
        )
        term.manifold, term.oracle = manifold, oracle
        return term

    def _cost_at(self, x: Point) -> float:
        value = call(self.cost, x.array())
        return value if isinstance(value, float) else np.nan if value is FAILED else _scalar(value)

    def _gradient_at(self, x: Point) -> Vector:
        function = self.euclidean_gradient or self.riemannian_gradient
        assert function
        if (gradient := call(function, x.array())) is FAILED:
            return x.zero() * np.nan
        if self.euclidean_gradient:
            return x.from_euclidean(x.conform("a euclidean_gradient", gradient))
        return x.from_riemannian(x.conform("a riemannian_gradient", gradient))

    def _prox_at(self, z: Point, lam: float) -> Point:
        assert self.prox
        value = call(self.prox, z.checked().array(), lam)
        if value is FAILED or not z.is_finite(value := z.conform("the result of a prox", value)):
            raise StepFailure(Status.NOT_FINITE)
        y = z.at(value)
        if not y.is_valid():
            raise StepFailure(Status.SUBPROBLEM_FAILED)
        return y

    def __mul__(self, factor: float) -> Term:
        weight = validation.number("a term's factor", factor)
        if weight < 0 and not self.oracle.is_differentiable:
            raise ValueError("only a smooth term can have a negative factor; subtract it as h")
        term = Term.from_oracle(self.manifold, self.oracle.scaled(weight) if weight else ZERO)
        term.cost = lambda array: weight * self.cost(array) if weight else 0.0
        return term

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Term:
        return self * (1 / divisor)

    def __neg__(self) -> Term:
        return self * -1

    def __sub__(self, other: Term) -> Term:
        return self + -other

    def __add__(self, other: Term) -> Term:
        if isinstance(other, int) and other == 0:  # the start of sum()
            return self
        if not isinstance(other, Term):
            return NotImplemented
        if self.manifold and other.manifold and str(self.manifold) != str(other.manifold):
            raise ValueError(f"cannot add terms on {self.manifold} and on {other.manifold}")
        for term, rest in ((self, other), (other, self)):
            if not isinstance(term, _Sum) and term.oracle is ZERO:
                return rest
        return _Sum(self, other)

    __radd__ = __add__


class _Sum(Term):
    """Two terms, flattened on first use: a long sum takes linear time and nests no calls."""

    def __init__(self, left: Term, right: Term) -> None:
        self.parts, self.manifold = (left, right), left.manifold or right.manifold

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or "oracle" in vars(self):
            raise AttributeError(name)
        summands = list(self._summands())
        total = Term.from_oracle(self.manifold, add_oracles([term.oracle for term in summands]))
        total.cost = lambda array: sum(term.cost(array) for term in summands)
        vars(self).update(vars(total))
        return getattr(self, name)

    def _summands(self) -> Iterator[Term]:
        pending: list[Term] = [self]
        while pending:
            if isinstance(term := pending.pop(), _Sum):
                pending += reversed(term.parts)
            else:
                yield term


def _scalar(value: Any) -> float:
    array = np.asarray(value)
    if array.size != 1 or array.dtype.kind not in "biuf":
        raise ValueError(f"a cost must return one real number, not {value!r:.60}")
    return float(array.item())


def _unpacking(function: Callable[..., Any], decorated: Function) -> Callable[[Any], Any]:
    """pymanopt's decorated functions take one argument for each factor of a product."""

    def unpacked(x: Any) -> Any:
        if decorated._num_arguments > 1:
            return function(*x)
        if not (isinstance(x, list) and len(x) == 1 and isinstance(x[0], np.ndarray)):
            return function(x)
        value = function(*x)  # a single factor, whose gradient comes without a list around it
        return [value] if isinstance(value, np.ndarray) and value.ndim else value

    return unpacked
