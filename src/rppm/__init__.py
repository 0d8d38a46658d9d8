"""Proximal point methods for min g1 + g2 − h on Hadamard manifolds (arXiv:2511.14724)."""

import sys
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from rppm._released import OldPaths

sys.meta_path.append(OldPaths)

if TYPE_CHECKING:
    from rppm import terms
    from rppm.algorithms import adap_rppm, dca, dcppa, r_ppm
    from rppm.auto.minimize import minimize
    from rppm.diagnostics import check_gradients
    from rppm.problem import Problem
    from rppm.result import History, Iteration, Result, Status
    from rppm.term import Term
    from rppm.variants import method
else:
    # Names load on first use, because most of the workflow's processes never need the solver.
    _HOMES = ("result", "term", "problem", "algorithms", "auto.minimize", "diagnostics", "variants")

    def __getattr__(name):
        for home in _HOMES if name in __all__ else ():
            if name in (names := vars(import_module(f"rppm.{home}"))):
                return globals().setdefault(name, names[name])
        if name.isidentifier() and find_spec(f"rppm.{name}"):
            return import_module(f"rppm.{name}")
        raise AttributeError(f"module 'rppm' has no attribute {name!r}")

    def __dir__():
        return __all__


__all__ = [
    "History",
    "Iteration",
    "Problem",
    "Result",
    "Status",
    "Term",
    "adap_rppm",
    "check_gradients",
    "dca",
    "dcppa",
    "method",
    "minimize",
    "r_ppm",
    "terms",
]
