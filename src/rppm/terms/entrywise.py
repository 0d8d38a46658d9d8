"""Sparsity penalties in flat space."""

import numpy as np
from pymanopt.manifolds import Euclidean, SkewSymmetric, Symmetric
from pymanopt.manifolds.manifold import Manifold

from rppm.geometry import stock_class
from rppm.term import Oracle, Term


def l1(manifold: Manifold) -> Term:
    """The sum of the entries' absolute values."""
    oracle = Oracle(
        lambda x: np.abs(x.value).sum(),
        lambda x: np.sign(x.value),
        lambda z, lam: z.at(z.value - z.value.clip(-1 / lam, 1 / lam)),
        smooth=False,
    )
    return _in_flat_space("l1", manifold, oracle)


def l0(manifold: Manifold) -> Term:
    """The number of entries that are not zero."""
    oracle = Oracle(
        lambda x: float(np.count_nonzero(x.value)),
        prox=lambda z, lam: z.at(np.where(lam / 2 * z.value**2 > 1, z.value, 0.0)),
        smooth=False,
    )
    return _in_flat_space("l0", manifold, oracle)


def _in_flat_space(name: str, manifold: Manifold, oracle: Oracle) -> Term:
    if stock_class(manifold) not in (Euclidean, Symmetric, SkewSymmetric):
        raise ValueError(f"{name} needs a flat manifold such as Euclidean, not {manifold!s:.80}")
    return Term.from_oracle(manifold, oracle)
