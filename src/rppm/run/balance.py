"""The evidence that a point is critical, where g1 is a sum of parts that each have a prox."""

from typing import NamedTuple

from rppm.geometry.base import Vector


class Balance(NamedTuple):
    """A subgradient of each such part, taken within `gap` of the point by a prox with λ = `rho`.

    `cost` adds up the parts, each where its own prox ended. It is infinite if it was not computed.
    """

    subgradients: list[Vector]
    gap: float
    rho: float
    cost: float
