"""Run a notebook in this process, and judge the claims on its records."""

import tempfile
from dataclasses import replace
from pathlib import Path

from project import ROOT, recorded, run_cells
from rppm.review import claims
from rppm.study.files.notebook_file import NotebookFile

CLAIMS = {claim.id: claim for claim in claims.read_claims(ROOT / "workflow/claims.yaml")}
REPRODUCED, CORRECTED, NOT_REPRODUCED, INCONCLUSIVE = claims.VERDICTS


class Run:
    def __init__(self, notebook, **changes):
        cells = NotebookFile(ROOT / f"notebooks/{notebook}.ipynb").cells
        defaults = {}
        exec(next(source for _, source, tags in cells if "parameters" in tags), {}, defaults)
        self.folder = tempfile.TemporaryDirectory()
        job = Path(self.folder.name, "job")
        run = recorded(job, notebook, lambda: run_cells(notebook, **changes), defaults | changes)
        self.experiment = run[notebook]

    def judge(self, claim_id, **edits):
        claim = replace(CLAIMS[claim_id], **edits)
        return claims.judge([claim], {claim.experiment: self.experiment}).iloc[0]

    def verdict(self, claim_id, **edits):
        return self.judge(claim_id, **edits)["verdict"]

    def holds(self, claim_id, **edits):
        """The check's own answer, whatever the settings were."""
        verdict = self.verdict(claim_id, printed={}, authors={}, correction="", **edits)
        return {REPRODUCED: True, NOT_REPRODUCED: False, INCONCLUSIVE: None}[verdict]
