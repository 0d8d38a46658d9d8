"""Build report.html: one file with the verdicts, figures, executed notebooks and provenance."""

import base64
import json
import shlex
import sys
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
import nbformat
import pandas as pd
from nbconvert import HTMLExporter
from pygments.formatters import HtmlFormatter  # type: ignore[import-untyped]

from rppm.review import claims, formulas, prose, wording
from rppm.study import records
from rppm.study.files import provenance
from rppm.study.files.atomic import write_text
from rppm.study.files.notebook_file import NotebookFile

_TABLE_ROWS = 30
_NOTEBOOKS_PER_EXPERIMENT = 25  # a large sweep would make the page too heavy to open


class _Exporter(HTMLExporter):
    @jinja2.pass_context
    def markdown2html(self, context: Any, source: str) -> str:
        folder = context["resources"]["metadata"]["path"]
        return str(formulas.markdown(source, context.get("cell", {}).get("attachments"), folder))


def _with_present_prose(executed: Path, source: NotebookFile) -> nbformat.NotebookNode:
    """The executed code cells between the source's Markdown, which may have changed since."""
    notebook = nbformat.read(executed, as_version=4)
    waiting = [cell for cell in notebook.cells if cell.cell_type == "code" and cell.source.strip()]
    notebook.cells = []
    for (kind, text, _), images in zip(source.cells, source.attachments, strict=True):
        if kind == "markdown":
            notebook.cells.append(nbformat.v4.new_markdown_cell(text, attachments=images))
        elif kind == "code" and text.strip() and waiting:
            notebook.cells.append(waiting.pop(0))
            while waiting and "injected-parameters" in waiting[0].metadata.get("tags", []):
                notebook.cells.append(waiting.pop(0))
    notebook.cells += waiting
    return notebook


def _section(
    experiment: records.Experiment, settings: Mapping[str, Any], exporter: HTMLExporter
) -> dict[str, Any]:
    outputs = settings["sections"][experiment.name]
    source, jobs = NotebookFile(Path(outputs["notebook"])), []
    resources = {"metadata": {"path": str(source.path.parent)}}
    for index, (folder, job) in enumerate(experiment.jobs.items()):
        path, html = folder.with_name("notebook.ipynb"), ""
        if path.exists() and index < _NOTEBOOKS_PER_EXPERIMENT:
            html = exporter.from_notebook_node(_with_present_prose(path, source), resources)[0]
        jobs.append({**job, "path": path, "html": html})
    title, summary = source.introduction()
    images = {name: image for cell in reversed(source.attachments) for name, image in cell.items()}
    table = pd.read_csv(f"{outputs['stem']}.csv", dtype=str, keep_default_na=False)
    png = f"{outputs['stem']}.png"
    forced = [png, "--forcerun", *map(str, experiment.jobs)]
    targets = settings.get("targets", {}).get(experiment.name, forced)
    return {
        **outputs,
        "name": experiment.name,
        "title": title,
        "summary": summary,
        "summary_html": formulas.markdown(
            summary, images, str(source.path.parent), keeps_html=False
        ),
        "image": base64.b64encode(Path(png).read_bytes()).decode(),
        "table": table.head(_TABLE_ROWS),
        "table_rows": len(table),
        "command": shlex.join(["snakemake", "--cores", "2", *targets]),
        "jobs": jobs,
    }


def _provenance(root: Path, experiments: Mapping[str, records.Experiment]) -> dict[str, dict]:
    """For each fact, its values and the experiments that have them; jobs may have run anywhere."""
    facts: dict[str, dict[str, dict[str, None]]] = defaultdict(lambda: defaultdict(dict))
    facts["Commit of this report"][provenance.commit(root)] = {}
    for name, experiment in experiments.items():
        for job in experiment.jobs.values():
            for fact, value in job["provenance"].items():
                facts[fact][value][name] = None
    for name, experiment in experiments.items():
        for parameters in experiment.parameters.values():
            seeds = {key: value for key, value in parameters.items() if "seed" in key}
            facts["Seeds"][records.describe(seeds) or "no seed parameter"][name] = None
    return dict(facts)


def main(template: str, layout: str, verdicts: str, output: str, *folders: str) -> None:
    settings, experiments = json.loads(layout), records.load(folders)
    exporter = _Exporter(template_name="basic")
    table = claims.read_verdicts(verdicts)

    def article(linked: bool = True, **macros: Any) -> str:
        source = Path(template).with_name("article.md")
        return formulas.markdown(prose.render(source, table, linked, **macros))

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"typeset": formulas.typeset, "from_json": json.loads}
    page = environment.from_string(Path(template).read_text(encoding="utf-8")).render(
        verdicts=table.to_dict("records"),
        kinds=claims.VERDICTS,
        article=article,
        sections={
            name: _section(experiments[name], settings, exporter) for name in settings["sections"]
        },
        launcher="./run " if Path(settings["root"], "run").is_file() else "",
        options=settings["options"],
        provenance=_provenance(Path(settings["root"]), experiments),
        code_style=HtmlFormatter().get_style_defs(".highlight"),
        # For the templates that folders of earlier releases hold:
        answer=wording.listing(table),
        tallies={},
    )
    write_text(Path(output), page)


if __name__ == "__main__":
    main(*sys.argv[1:])
