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
from pygments.formatters import HtmlFormatter  # type: ignore[import-untyped]

from rppm.review import claims, formulas, prose, wording
from rppm.review.notebook_html import Exporter, Page
from rppm.study import records
from rppm.study.files import provenance
from rppm.study.files.atomic import write_text
from rppm.study.files.notebook_file import NotebookFile
from rppm.study.records.tables import read_cells

_TABLE_ROWS = 30
_NOTEBOOKS_PER_EXPERIMENT = 25  # a large sweep would make the page too heavy to open


def _section(
    experiment: records.Experiment, settings: Mapping[str, Any], exporter: Exporter
) -> dict[str, Any]:
    outputs = settings["sections"][experiment.name]
    source, jobs = NotebookFile(Path(outputs["notebook"])), []
    page = Page(source.path.parent)
    for index, (folder, job) in enumerate(experiment.jobs.items()):
        path, html = folder.with_name("notebook.ipynb"), ""
        if path.exists() and index < _NOTEBOOKS_PER_EXPERIMENT:
            html = page.notebook(path, source, exporter)
        jobs.append({**job, "path": path, "html": html})
    title, summary = source.introduction()
    images = {name: image for cell in reversed(source.attachments) for name, image in cell.items()}
    summary_html = page.markdown(summary, images, keeps_html=False)
    for undrawn in dict.fromkeys(page.undrawn):
        print(f"Warning: the report cannot draw this from {source.path}: {undrawn!r:.200}")
    table = read_cells(f"{outputs['stem']}.csv")
    png = f"{outputs['stem']}.png"
    forced = [png, "--forcerun", *map(str, experiment.jobs)]
    targets = settings.get("targets", {}).get(experiment.name, forced)
    return {
        **outputs,
        "name": experiment.name,
        "title": title,
        "summary": summary,
        "summary_html": summary_html,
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
    """Write the report as one HTML file. `layout` is JSON, and `folders` hold the records."""
    settings, experiments = json.loads(layout), records.load(folders)
    exporter = Exporter()
    table = claims.read_verdicts(verdicts)

    def article(linked: bool = True, **macros: Any) -> str:
        source = Path(template).with_name("article.md")
        return Page().markdown(prose.render(source, table, linked, **macros))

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
