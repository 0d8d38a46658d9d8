"""Problems to experiment on: the paper's three, and a named collection of cases to race on."""

from rppm.study.problems.families import FAMILIES, collection
from rppm.study.problems.matrices import log_det, random_rotation, random_spd, rotated
from rppm.study.problems.paper import (
    FORMS,
    Scalar,
    critical_determinants,
    dense_f1,
    f1,
    f1_critical_points,
    f1_curvature,
    f1_matrix,
    f1_minimiser,
    f2,
    f3,
    known_lipschitz,
    paper_start,
    same_terms,
)
from rppm.study.problems.rosenbrock import rosenbrock
from rppm.study.problems.signals import denoising, noisy_steps, tensor_field

__all__ = [
    "FAMILIES",
    "FORMS",
    "Scalar",
    "collection",
    "critical_determinants",
    "denoising",
    "dense_f1",
    "f1",
    "f1_critical_points",
    "f1_curvature",
    "f1_matrix",
    "f1_minimiser",
    "f2",
    "f3",
    "known_lipschitz",
    "log_det",
    "noisy_steps",
    "paper_start",
    "random_rotation",
    "random_spd",
    "rosenbrock",
    "rotated",
    "same_terms",
    "tensor_field",
]
