"""The module paths of earlier releases, old → new. Nothing in the project itself uses them.

The modules of this package hold the few released functions that have no new home.
"""

from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path
from typing import Any

MOVED = {
    # Last offered by 2c567e9.
    "rppm.adaptive": "rppm._released.adaptive",
    "rppm.study.aggregate": "rppm._released.aggregate",
    "rppm.study.baseline": "rppm.benchmark.baseline",
    "rppm.study.benchmark": "rppm.benchmark.speed",
    "rppm.study.checks": "rppm.review.checks",
    "rppm.study.claims": "rppm.review.claims",
    "rppm.study.cli": "rppm.cli",
    "rppm.study.comparison": "rppm._released.comparison",
    "rppm.study.config": "rppm.pipeline.config",
    "rppm.study.dependencies": "rppm._released.dependencies",
    "rppm.study.documents": "rppm.review.generated_docs",
    "rppm.study.execute": "rppm.pipeline.execute",
    "rppm.study.notebook": "rppm._released.notebook",
    "rppm.study.profiles": "rppm.study.records.performance_profiles",
    "rppm.study.report": "rppm.review.report",
    "rppm.study.table1": "rppm.review.table1",
    "rppm.study.typed": "rppm.study.files.yaml_values",
    "rppm.study.verify": "rppm.review.verify",
    "rppm.subproblem": "rppm._released.subproblem",
    # Last offered by c16b762.
    "rppm.automatic": "rppm.auto.minimize",
    "rppm.caching": "rppm.geometry.caching",
    "rppm.criticality": "rppm.run.criticality",
    "rppm.krylov": "rppm.geometry.krylov",
    "rppm.model": "rppm.inner.model",
    "rppm.monitor": "rppm.run.monitor",
    "rppm.objective": "rppm.run.iterate",
    "rppm.rounding": "rppm.run.rounding",
    "rppm.shortcuts": "rppm.auto.shortcuts",
    "rppm.stopping": "rppm.run.stopping",
    "rppm.study.atomic": "rppm.study.files.atomic",
    "rppm.study.audit": "rppm.study.problems.audit",
    "rppm.study.case": "rppm.study.race.case",
    "rppm.study.cells": "rppm.study.records.cells",
    "rppm.study.contenders": "rppm.study.race.contenders",
    "rppm.study.estimates": "rppm.study.records.estimates",
    "rppm.study.experiment": "rppm.study.records.experiment",
    "rppm.study.log_determinant": "rppm.study.problems.log_determinant",
    "rppm.study.notebook_file": "rppm.study.files.notebook_file",
    "rppm.study.outcome": "rppm.study.records.outcome",
    "rppm.study.performance_profiles": "rppm.study.records.performance_profiles",
    "rppm.study.plotting": "rppm.study.figures.plotting",
    "rppm.study.preview": "rppm.study.figures.preview",
    "rppm.study.provenance": "rppm.study.files.provenance",
    "rppm.study.record_format": "rppm.study.files.record_format",
    "rppm.study.solved": "rppm.study.race.solved",
    "rppm.study.tables": "rppm.study.records.tables",
    "rppm.study.timing": "rppm.study.race.timing",
    "rppm.study.yaml_values": "rppm.study.files.yaml_values",
    "rppm.subproblems": "rppm.inner.subproblems",
    "rppm.subsolvers": "rppm.inner",
    # Last offered by 85a0df9.
    "rppm.pipeline.table1": "rppm.review.table1",
    # Last offered by 898ab62.
    "rppm.run.balance": "rppm.run.iterate",
}


class OldPaths:
    """A finder for `sys.meta_path`, which Python asks once no real module has a name."""

    @staticmethod
    def find_spec(name: str, *_: Any) -> ModuleSpec | None:
        if name not in MOVED:
            return None
        return spec_from_file_location(name, Path(__file__).with_name("forward.py"))
