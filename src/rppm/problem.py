"""The problem min g1 + g2 − h."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import pymanopt
from pymanopt.manifolds.manifold import Manifold

from rppm.export import SmoothProblem
from rppm.geometry import locate
from rppm.term import ZERO, Oracle, Term, add_oracles


@dataclass(frozen=True)
class Problem:
    """Minimise f = g1 + g2 − h over a Hadamard manifold. An omitted term is zero.

    This is the problem of arXiv:2511.14724. A point is critical if u + grad g2 = w there, for
    subgradients u of g1 and w of h. Each term is a `Term`, or a built-in one from `rppm.terms`.

    Attributes:
        manifold: A pymanopt manifold, or your own subclass of one.
        g1: Proper and lower semicontinuous. It needs a prox, or a gradient if it is smooth, or
            it is a sum of such terms.
        g2: Smooth, with a gradient.
        h: Geodesically convex, with a subgradient.
    """

    manifold: Manifold
    _: KW_ONLY
    g1: Term | None = None
    g2: Term | None = None
    h: Term | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.manifold, Manifold):
            raise ValueError(f"manifold must be a pymanopt manifold, not {self.manifold!r:.60}")
        for name, term in self.terms.items():
            if not isinstance(term, Term):
                raise ValueError(f"{name} must be an rppm.Term or None, not {term!r:.60}")
            if term.manifold and str(term.manifold) != str(self.manifold):
                raise ValueError(f"{name} was made for {term.manifold}, not for {self.manifold}")
        g1, g2, h = self.oracles
        for index, part in enumerate(g1.summands):
            if not (part.prox or part.is_differentiable):
                where = f"part {index + 1} of the sum " if g1.parts else ""
                raise ValueError(f"{where}g1 needs a prox, or a gradient if it is smooth")
        if not g2.is_differentiable:
            raise ValueError(
                "g2 must be smooth and needs a gradient; a nonsmooth term goes in g1. "
                "For a sum of distances, use g1=terms.sum_of_distances(manifold, points)"
            )
        if not h.gradient:
            raise ValueError("h needs a gradient or a subgradient")

    @property
    def terms(self) -> dict[str, Term]:
        """The terms that were given, by name."""
        named = {"g1": self.g1, "g2": self.g2, "h": self.h}
        return {name: term for name, term in named.items() if term is not None}

    @property
    def oracles(self) -> list[Oracle]:
        return [term.oracle if term else ZERO for term in (self.g1, self.g2, self.h)]

    def cost(self, point: Any) -> float:
        """f at a point."""
        x = locate(self.manifold, point, "the point")
        g1, g2, h = (oracle.cost(x) for oracle in self.oracles)
        return float(g1 + g2 - h)

    def to_pymanopt(self) -> pymanopt.Problem:
        """f for pymanopt's optimisers, with differences of its gradient for a Hessian.

        Raises:
            ValueError: If a term has no gradient, or is a built-in one with kinks. A gradient
                of your own is taken at its word.
        """
        for name, term in self.terms.items():
            if not term.oracle.is_differentiable:
                fault = "is not smooth" if not term.oracle.smooth else "has no gradient"
                raise ValueError(f"pymanopt's optimisers need a smooth f, but {name} {fault}")
        signed = [(-term if name == "h" else term).oracle for name, term in self.terms.items()]
        f = add_oracles(signed or [ZERO])
        assert f.gradient
        return SmoothProblem(self.manifold, f.cost, f.gradient)
