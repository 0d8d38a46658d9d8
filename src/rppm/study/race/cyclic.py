"""The cyclic proximal point method for ½·d²(x, data) + w·TV, in plain NumPy.

It is the usual choice for this problem. It shares no code with the solver, so it also serves as an
independent check.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

Geodesics = tuple[np.ndarray, Callable[[Any], np.ndarray]]
"""The lengths of the geodesics between two stacks, and their points at given shares of the way."""


def sweeps(
    data: np.ndarray, shape: tuple[int, ...], weight: float, step: float
) -> Iterator[np.ndarray]:
    """The point after each sweep, whose proxes have the step size `step`/k.

    Args:
        data: A stack of points of the Poincaré ball, or of SPD matrices.
        shape: (count,) for a chain, or (rows, columns) for a grid.
    """
    between = _between_tensors if data.ndim == 3 else _between_ball_points
    grid = np.asfortranarray(data) if data.ndim == 2 else data  # the faster layout for each
    grid = grid.reshape(*shape, *data.shape[1:])
    x, k = grid, 0
    while k := k + 1:
        x = between(x, grid)[1](step / (k + step))
        for axis in range(len(shape)):
            lines = np.moveaxis(x, axis, 0)
            for parity in (0, 1):
                first, second = lines[parity:-1:2], lines[parity + 1 :: 2]
                lengths, at = between(first, second)
                share = 1 / np.maximum(lengths * (k / (step * weight)), 2)
                first[:], second[:] = at(share), at(1 - share)
        yield x.reshape(data.shape)


def _between_tensors(a: np.ndarray, b: np.ndarray) -> Geodesics:
    factor = np.linalg.cholesky(a)
    inverse = np.linalg.inv(factor)
    values, vectors = np.linalg.eigh(inverse @ b @ inverse.mT.copy())
    logs, basis = np.log(values)[..., None, :], factor @ vectors
    back = basis.mT.copy()
    lengths = np.sqrt(np.einsum("...i,...i->...", logs, logs))[..., None]
    return lengths, lambda share: (basis * np.exp(share * logs)) @ back


def _between_ball_points(a: np.ndarray, b: np.ndarray) -> Geodesics:
    def dot(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return np.einsum("...i,...i->...", u, v)[..., None]

    # The Möbius sum (−a) ⊕ b is b as seen from a. Scale it, and add a again.
    gap, chord = 1 - dot(a, a), b - a
    square = dot(chord, chord)
    seen = (gap * chord - square * a) / (square + gap * (1 - dot(b, b)))
    radius = np.sqrt(dot(seen, seen)) + 1e-300
    half, heading = np.arctanh(radius), seen / radius
    along = 2 * dot(a, heading)

    def at(share: Any) -> np.ndarray:
        r = np.tanh(share * half)
        return a + (gap * r / (1 + r * (along + (1 - gap) * r))) * (heading + r * a)

    return 2 * half, at
