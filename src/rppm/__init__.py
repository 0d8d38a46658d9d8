"""Proximal point methods for min g1 + g2 − h on Hadamard manifolds (arXiv:2511.14724)."""

from rppm import terms
from rppm.algorithms import adap_rppm, dca, dcppa, r_ppm
from rppm.diagnostics import check_gradients
from rppm.problem import Problem
from rppm.result import History, Iteration, Result, Status
from rppm.term import Term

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
    "r_ppm",
    "terms",
]
