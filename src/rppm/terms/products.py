"""Terms on products of manifolds, and the choice of manifold for terms of matrices."""

import itertools
from collections.abc import Sequence
from typing import Any

from pymanopt import manifolds
from pymanopt.manifolds.manifold import Manifold

from rppm.geometry import stock_class
from rppm.geometry.base import Operator
from rppm.geometry.product import ProductPoint, blocks
from rppm.term import ZERO, Oracle, Term

_DEFINITE = (manifolds.SymmetricPositiveDefinite, manifolds.HermitianPositiveDefinite)
matrix_term = Term.from_oracle  # a released name


def separable(manifold: Manifold, terms: Sequence[Term | None]) -> Term:
    """Σ termsᵢ(xᵢ) on a Product. The squared distance is such a sum too, so each prox acts alone.

    The sum has a prox or a gradient if each term has one. Source: Parikh and Boyd (2014), Proximal
    Algorithms.

    Args:
        terms: One for each factor, made for that factor's manifold. None stands for zero.
    """
    if not isinstance(manifold, manifolds.Product) or len(terms) != len(manifold.manifolds):
        raise ValueError("separable needs a Product manifold and one term for each factor")
    for index, (factor, term) in enumerate(zip(manifold.manifolds, terms, strict=True)):
        if term is not None and not isinstance(term, Term):
            raise ValueError(f"term {index} must be an rppm.Term or None, not {term!r:.60}")
        if term and term.manifold and str(term.manifold) != str(factor):
            raise ValueError(f"term {index} was made for {term.manifold}, not for {factor}")
    return Term.from_oracle(manifold, _blockwise([term.oracle if term else ZERO for term in terms]))


def _blockwise(oracles: Sequence[Oracle]) -> Oracle:
    def each(kind: str, x: ProductPoint, *arguments: float) -> list[Any]:
        pairs = zip(oracles, x.parts, strict=True)
        return [getattr(oracle, kind)(part, *arguments) for oracle, part in pairs]

    def hessian(x: ProductPoint) -> Operator:
        operators = each("hessian_at", x)
        return lambda vector: blocks(h(block) for h, block in zip(operators, vector, strict=True))

    has_gradient = all(oracle.gradient for oracle in oracles)
    has_prox = all(oracle.prox for oracle in oracles)
    parts: tuple[Oracle, ...] = ()
    if not has_prox and any(oracle.prox_parts for oracle in oracles):
        # The factors' first parts share one prox, and so do their second ones.
        kinked = itertools.zip_longest(*(o.prox_parts for o in oracles), fillvalue=ZERO)
        smooth = itertools.zip_longest(*(o.smooth_parts for o in oracles), fillvalue=ZERO)
        parts = tuple(map(_blockwise, [*kinked, *smooth]))
    return Oracle(
        lambda x: sum(each("cost", x)),
        (lambda x: blocks(each("gradient", x))) if has_gradient else None,
        (lambda z, lam: ProductPoint(each("prox", z, lam), z.join)) if has_prox else None,
        all(oracle.smooth for oracle in oracles),
        hessian if has_gradient and any(oracle.hessian for oracle in oracles) else None,
        parts,
        convex=all(oracle.convex for oracle in oracles),
        built_in=all(oracle.built_in for oracle in oracles),
    )


def matrix_size(name: str, manifold: Manifold, *, flat: bool = True) -> int:
    """The n of real or complex SPD(n), or of Symmetric(n) if the term has a `flat` form."""
    if stock_class(manifold) in _DEFINITE:
        return manifold._n
    if flat and is_flat(manifold):
        return manifold._shape[-1]
    allowed = "SymmetricPositiveDefinite" + (" or Symmetric" if flat else "")
    raise ValueError(
        f"{name} needs pymanopt's {allowed} (or HermitianPositiveDefinite) as its manifold, "
        f"not {manifold!s:.80}"
    )


def is_flat(manifold: Manifold) -> bool:
    return stock_class(manifold) is manifolds.Symmetric
