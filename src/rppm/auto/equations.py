"""Newton's equation at an iterate: for a smooth f, and on a face of a nonsmooth g1."""

from rppm.geometry.base import Operator, Vector
from rppm.inner.subproblems import Subproblems
from rppm.result import Status, StepFailure
from rppm.run.iterate import Iterate


class Smooth:
    """Newton's equation for all of f, hessian(move) = −gradient."""

    def __init__(self, x: Iterate) -> None:
        self.x, self.gradient = x, x.u - x.direction

    def subgradient(self, y: Iterate) -> Vector:
        return y.u

    def hessian(self) -> Operator:
        return self.x.hessian()

    def land(self, move: Vector) -> tuple[Iterate, Vector]:
        """The iterate that a move leads to, and its logarithm at x."""
        x = self.x
        return Iterate(x.objective, x.point.exp(move), previous=x).require_finite(), move


class ThroughProx:
    """Newton's equation for a move of z, where x is the prox of z.

    Let P be the derivative of the prox, which keeps to the face of g1 that x lies on, and D the
    Hessian of d²(·, z)/2. A move a of z moves x by s = P·a, and the subgradient of g1 by
    λ·(a − D·s). One more factor P makes the equation symmetric.
    """

    def __init__(self, x: Iterate, subproblems: Subproblems) -> None:
        assert x.prox_of
        self.x, self.subproblems, (z, self.lam) = x, subproblems, x.prox_of
        self.shift, self.bend = x.point.log_and_hessian(z)
        self.gradient = self._follow(self.lam * self.shift - x.direction)

    @staticmethod
    def subgradient(y: Iterate) -> Vector:
        return y.u_from_prox

    def hessian(self) -> Operator:
        of_rest = self.x.hessian(with_g1=False)

        def product(move: Vector) -> Vector:
            s = self._follow(move)
            return self._follow(self.lam * (move - self.bend(s)) + of_rest(s))

        return product

    def land(self, move: Vector) -> tuple[Iterate, Vector]:
        y = self.subproblems.proximal(self.x, self.x.point.exp(self.shift + move), self.lam)
        return y, self.x.point.log(y.point)

    def _follow(self, move: Vector) -> Vector:
        """The derivative P of the prox times `move`, by a difference."""
        point, prox = self.x.point, self.x.objective.g1.prox
        assert prox
        t = self.x.scales.difference_base / (point.norm(move) or 1.0)
        if not t:  # the norm has overflowed
            raise StepFailure(Status.OVERFLOW)
        return point.log(prox(point.exp(self.shift + t * move), self.lam)) * (1 / t)


Equation = Smooth | ThroughProx
