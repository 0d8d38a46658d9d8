"""The job behind each rule: its command, what it needs, and what it makes."""

import ast
import json
import os
import re
import shlex
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from rppm.pipeline.config import TABLE1_EXPERIMENT, Study
from rppm.pipeline.identity import Job
from rppm.study.files import edits
from rppm.study.files.record_format import MANIFEST

PAPER_EXPERIMENTS = (TABLE1_EXPERIMENT, "dimension_scaling", "performance_profile")


class Jobs:
    """Each method that returns a `Job` takes the wildcards of that job's rule.

    Args:
        options: The command line options that chose this study, for the report to repeat.
    """

    def __init__(self, study: Study, options: Sequence[str] = ()) -> None:
        self.study, self.options = study, options
        self.workflow = study.root / "workflow"
        self.of_figure = {plan.figure: plan for plan in study.plans.values()}
        self.default = [name for name, plan in study.plans.items() if plan.is_default]
        self.claimed = edits.expected_code(self.workflow / "claims.yaml")

    def records(self, names: Iterable[str]) -> list[str]:
        return [folder for name in names for folder in self.study.records(name)]

    def files(self, names: Iterable[str]) -> list[str]:
        """The figures and tables of the named experiments. An unknown name is skipped."""
        names = [name for name in names if name in self.study.plans]
        tables = self.study.table1_files() if TABLE1_EXPERIMENT in names else []
        return [file for name in names for file in self.study.figure_files(name)] + tables

    def making(self, experiment: str) -> list[Job]:
        """The jobs behind an experiment's records, figure and table."""
        plan = self.study.plans[experiment]
        tables = [self.table1()] if experiment == TABLE1_EXPERIMENT else []
        notebooks = [self.notebook(experiment, job) for job in plan.jobs]
        return [*notebooks, self.figure(plan.figure), *tables]

    def script(self, figure: str) -> Path | None:
        script = self.workflow / f"scripts/{self.of_figure[figure].name}.py"
        return script if script.is_file() else None

    def _job(self, label: str, *command: Any, inputs: Sequence[str] = (), **fields: Any) -> Job:
        if "outputs" in fields:
            fields.setdefault("receipt", str(self.study.results / f".identities/{label}.json"))
        fields |= {"results": str(self.study.results), "figures": str(self.study.figures)}
        fields["declared"] = ["workflow/pins.txt", *inputs]
        needed = {Path(need).parent.parent for need in fields["needs"]}
        plans = (p for p in self.study.plans.values() if self.study.results / p.name in needed)
        fields["sweeps"] = {plan.name: list(plan.jobs) for plan in plans}
        return Job(label, str(self.study.root), [*map(str, command)], **fields)

    def notebook(self, experiment: str, job: str) -> Job:
        plan, folder = self.study.plans[experiment], self.study.results / experiment / job
        records, definition = folder / "records", self.study.definition(experiment, job)
        if codes := self.claimed.get(experiment):
            definition["expected_code"] = codes
        if needs := list(self.study.upstream(experiment)):
            definition["builds_on"] = [os.path.relpath(path, self.study.root) for path in needs]
        return self._job(
            f"{experiment}/{job}",
            "rppm.pipeline.execute",
            json.dumps(definition),
            *(plan.notebook, folder / "notebook.ipynb", records),
            inputs=plan.inputs,
            outputs=[str(records)],
            needs=needs,
            action=f"running {plan.notebook}",
            notebook=str(plan.notebook),
            unlisted=[str(folder.parent), str(self.study.results / "logs")],
            receipt=str(records / MANIFEST),
            figure=str(self.study.figures / plan.figure),
        )

    def figure(self, figure: str) -> Job:
        plan = self.of_figure[figure]
        script = self.script(figure) or "default"
        outputs, needs = self.study.figure_files(plan.name), self.study.records(plan.name)
        command = ["rppm.pipeline.aggregate", script, *outputs, *needs]
        number = re.match(r"fig(\d+)_", figure)
        action = f"drawing Figure {number[1]}" if number else "drawing it from the records"
        return self._job(f"figure {figure}", *command, outputs=outputs, needs=needs, action=action)

    def latex(self, name: str) -> Job:
        """`name` is that of an experiment, or the stem of its figure."""
        plan = self.of_figure.get(name) or self.study.plans[name]
        table, output = self.study.figure_files(plan.name)[2], f"{self.study.figures / name}.tex"
        needs = [table, *([] if self.script(plan.figure) else self.study.records(plan.name))]
        command = ["rppm.review.latex", table, output, *needs[1:]]
        return self._job(
            f"{name}.tex", *command, outputs=[output], needs=needs, action="writing it"
        )

    def caption(self, figure: str) -> str:
        """The docstring of the figure's script."""
        if not (script := self.script(figure)):
            return "The figure that the notebook's records give without a script."
        try:
            return " ".join((ast.get_docstring(ast.parse(script.read_bytes())) or "").split())
        except SyntaxError:  # running the script will report this better
            return ""

    def table1(self) -> Job:
        outputs = self.study.table1_files()
        needs = self.records([TABLE1_EXPERIMENT])
        command = ["rppm.review.table1", *outputs, *needs]
        return self._job("Table 1", *command, outputs=outputs, needs=needs, action="writing it")

    def claims(self) -> Job:
        outputs = [f"{self.study.figures}/claims.{end}" for end in ("csv", "md")]
        needs = self.records(sorted(self.claimed))
        command = ["rppm.review.claims", self.workflow / "claims.yaml", *outputs, *needs]
        return self._job("verdicts", *command, outputs=outputs, needs=needs, action="judging them")

    def _layout(self) -> str:
        """What the report and the article need to know of the experiments, as JSON."""
        plans = [self.study.plans[name] for name in self.default]
        layout = {
            "root": str(self.study.root),
            "sections": {
                plan.name: {
                    "notebook": str(plan.notebook),
                    "stem": str(self.study.figures / plan.figure),
                    "caption": self.caption(plan.figure),
                }
                for plan in plans
            },
            "targets": {
                plan.name: [self.study.figure_files(plan.name)[1], "--forceall"] for plan in plans
            },
            "options": shlex.join(self.options),
        }
        return json.dumps(layout)

    def article(self) -> Job:
        page, verdicts = str(self.study.root / "docs/article.md"), self.claims().outputs[0]
        command = ["rppm.review.article", self.workflow / "report/article.md", self._layout()]
        fields: dict[str, Any] = {
            "needs": [verdicts, *self.files(self.default)],
            "action": f"writing {page}",
        }
        return self._job("article", *command, verdicts, page, outputs=[page], **fields)

    def report(self) -> Job:
        page, verdicts = str(self.study.results / "report.html"), self.claims().outputs[0]
        template, records = self.workflow / "report/report.html", self.records(self.default)
        command = ["rppm.review.report", template, self._layout(), verdicts, page, *records]
        needs = [*self.files(self.default), verdicts, *records]
        return self._job("report", *command, outputs=[page], needs=needs, action=f"writing {page}")

    def verify(self, action: str = "compare") -> Job:
        names = [self.study.only] if self.study.only else self.default
        others, needs = [n for n in self.study.plans if n not in names], self.records(names)
        scope = json.dumps({"only": bool(self.study.only), "others": others})
        command = ["rppm.review.verify", action, self.workflow, *needs, scope]
        doing = "rewriting" if action == "update" else "comparing the records with"
        return self._job("verify", *command, needs=needs, action=f"{doing} the reference")

    def update_reference(self) -> Job:
        return self.verify("update")

    def update_docs(self) -> Job:
        needs = [self.claims().outputs[0], str(self.study.figures / "spectral.csv")]
        command = ["rppm.review.generated_docs", self.study.root, *needs]
        return self._job("update_docs", *command, needs=needs, action="rewriting generated parts")
