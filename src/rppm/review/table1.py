"""The paper's Table 1, from the records of the λ0 experiment."""

import sys
from pathlib import Path

import pandas as pd

from rppm.study import records
from rppm.study.files import edits
from rppm.study.files.atomic import write_text
from rppm.study.records.tables import (
    csv_text,
    latex_table,
    latex_text,
    markdown_table,
    markdown_text,
)

_COLUMNS = ["final_lambda", "iterations", "status"]
_SYMBOLS = {
    "n": ("n", "$n$"),
    "alpha": ("α", r"$\alpha$"),
    "mu": ("μ", r"$\mu$"),
    "tolerance": ("ε", r"$\epsilon$"),
    "max_iterations": ("iteration cap", "iteration cap"),
}


def side_by_side(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each λ0. The first subsolver's columns have plain names, the others' a suffix."""
    keys = ["lambda0", "job"]
    (_, first), *others = runs.groupby("subsolver", sort=False)
    table = first[["lambda0", *_COLUMNS, "job"]]
    for subsolver, other in others:
        table = table.merge(other[keys + _COLUMNS], on=keys, suffixes=("", f"_{subsolver}"))
    return table if table["job"].nunique() > 1 else table.drop(columns="job")


def settings(experiment: records.Experiment) -> dict[str, str]:
    """The values, over all jobs, of the parameters that define the problem."""
    jobs = experiment.parameters.values()
    return {
        name: " or ".join(dict.fromkeys(str(job.get(name)) for job in jobs))
        for name in _SYMBOLS
        if any(name in job for job in jobs)
    }


def main(csv: str, markdown: str, latex: str, *folders: str) -> None:
    (experiment,) = records.load(folders).values()
    table = side_by_side(experiment["runs"])
    is_edited = experiment.is_edited
    write_text(Path(csv), csv_text(table.assign(notebook="edited") if is_edited else table))
    labels = {
        "lambda0": ("λ0", r"$\lambda_0$"),
        "final_lambda": ("final λ", r"final $\lambda_k$"),
        "iterations": ("iterations", "iterations $k$"),
    }
    if not table["status"].eq("converged").all():
        labels["status"] = ("status", "status")
    if "job" in table:
        labels["job"] = ("job", "job")
    cells = {
        name: [f"{cell:g}" if isinstance(cell, float) else str(cell) for cell in table[name]]
        for name in labels
    }
    header, *rows = ([labels[name][0], *cells[name]] for name in labels)
    used = settings(experiment).items()
    note = ", ".join(f"{_SYMBOLS[name][0]} = {markdown_text(value)}" for name, value in used)
    warning = f"**{edits.NOTICE}**\n\n" if is_edited else ""
    write_text(Path(markdown), f"{warning}{markdown_table(header, rows)}\nSettings: {note}.\n")
    lines = [[labels[name][1], *map(latex_text, cells[name])] for name in labels]
    note = ", ".join(f"{_SYMBOLS[name][1]} = {latex_text(value)}" for name, value in used)
    note = f"{edits.NOTICE}; {note}" if is_edited else note
    footer = rf"\multicolumn{{{len(table) + 1}}}{{l}}{{\footnotesize {note}}}"
    write_text(Path(latex), latex_table(lines, [footer]))


if __name__ == "__main__":
    main(*sys.argv[1:])
