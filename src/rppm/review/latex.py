"""An experiment's table for LaTeX, from its CSV file or from the records of its race."""

import re
import sys
from collections.abc import Collection, Sequence
from pathlib import Path

from rppm.study.files.atomic import write_text
from rppm.study.records import load, race_table
from rppm.study.records.experiment import Experiment, labels_of
from rppm.study.records.latex_signs import with_packages_named
from rppm.study.records.tables import is_decimal, latex_table, latex_text, read_cells

_QUOTED = re.compile('"\'?([-+.0-9e]+)"')  # text that looks like a number, as csv_text marks it


def _rounded(cells: Sequence[str], digits: int, texts: Collection[str]) -> list[str]:
    """A column with its decimals rounded. Whole numbers and `texts` stay as they are."""
    return [f"{float(c):.{digits}g}" if is_decimal(c) and c not in texts else c for c in cells]


def _labels(experiment: Experiment) -> set[str]:
    swept = {name for job in experiment.parameters for name in experiment.swept(job)}
    has_runs = "runs" in experiment.tables and "run" in experiment["runs"]
    return swept.union(labels_of(experiment["runs"]) if has_runs else ())


def _plain_table(csv: str, labels: Collection[str]) -> str:
    """Times get three digits and other numbers six, unless two labels would then look alike.

    Empty columns are left out. A table with few rows and many columns is turned to fit a page.
    """
    texts = set(_QUOTED.findall(Path(csv).read_text("utf-8")))
    columns: list[list[str]] = []
    for name, cells in read_cells(csv).items():
        if any(cells) or cells.empty:
            shown = _rounded(cells, 3 if "seconds" in name else 6, texts)
            is_merged = (name in labels or not columns) and len({*shown}) < len({*cells})
            columns.append([latex_text(cell) for cell in (name, *(cells if is_merged else shown))])
    is_wide = len(columns) > max(8, len(columns[0]))
    return latex_table(columns if is_wide else [*zip(*columns, strict=True)])


def main(csv: str, latex: str, *folders: str) -> None:
    """Write the table in `csv` to `latex`.

    Args:
        folders: The records, if no script made the table. A race then gets a block for each family.
    """
    experiments = load(folders).values()
    if races := [*filter(race_table.is_race, experiments)]:
        table = race_table.latex(races[0])
    else:
        table = _plain_table(csv, [name for found in experiments for name in _labels(found)])
    write_text(Path(latex), with_packages_named(table))


if __name__ == "__main__":
    main(*sys.argv[1:])
