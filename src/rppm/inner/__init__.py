"""The subproblems of the four methods, and the subsolvers that minimise a smooth one."""

from rppm.inner.model import Model, Sample, Subsolver, Unfinished
from rppm.inner.newton import newton_cg
from rppm.inner.trust_region import search_trust_regions, trust_regions

__all__ = [
    "Model",
    "Sample",
    "Subsolver",
    "Unfinished",
    "newton_cg",
    "search_trust_regions",
    "trust_regions",
]
