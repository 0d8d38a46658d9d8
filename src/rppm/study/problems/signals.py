"""Noisy signals on a manifold, and their restoration by total variation."""

import numpy as np
from numpy.random import Generator
from pymanopt.manifolds import PoincareBall, SymmetricPositiveDefinite

from rppm import Problem, terms

_LEVELS = np.array([[-0.5, 0.3], [0, -0.4], [0.5, 0.3], [0.1, 0.6]])


def noisy_steps(count: int, rng: Generator) -> np.ndarray:
    """A signal in the Poincaré disc that has four levels."""
    return _LEVELS[np.arange(count) * 4 // count] + 0.04 * rng.normal(size=(count, 2))


def tensor_field(side: int, n: int, noise: float, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """An image of n × n tensors in row-major order, and a noisy copy.

    The tensors are long in one direction, which differs between the two halves and a disc. The
    noise is Gaussian in each tensor's own metric, with this deviation in each coordinate.
    """
    row, column = (np.indices((side, side)).reshape(2, -1) + 0.5) / side - 0.5
    angles = np.where(np.hypot(row, column) < 0.3, np.pi / 3, np.where(column < 0, 0, -np.pi / 3))
    axes = np.zeros((side * side, n, 1))
    axes[:, 0, 0], axes[:, 1, 0] = np.cos(angles), np.sin(angles)
    roots, square = np.eye(n) + axes @ axes.mT, rng.normal(size=(side * side, n, n))
    logs, vectors = np.linalg.eigh(noise * (square + square.mT) / 2)
    noisy_roots = roots @ vectors * np.exp(logs / 2)[:, None, :]
    return roots @ roots, noisy_roots @ noisy_roots.mT


def denoising(
    data: np.ndarray, shape: tuple[int, ...], weight: float, cap: float | None = None
) -> Problem:
    """½·d²(x, data) + weight·TV(x), for a stack of ball points or of SPD matrices.

    With a `cap`, h takes away what a jump costs beyond that length.
    """
    kind = PoincareBall if data.ndim == 2 else SymmetricPositiveDefinite
    manifold = kind(data.shape[1], k=len(data))
    return Problem(
        manifold,
        g1=weight * terms.total_variation(manifold, shape),
        g2=terms.squared_distance(manifold, data) / 2,
        h=None if cap is None else weight * terms.huber_variation(manifold, cap, shape),
    )
