"""An experiment's table for LaTeX, from its CSV file or from the records of its race."""

import contextlib
import sys
from pathlib import Path

from rppm.study.files.atomic import write_text
from rppm.study.records import load, race_table
from rppm.study.records.tables import latex_table, latex_text, read_cells


def _rounded(cell: str, digits: int) -> str:
    """Only a long decimal is rounded, so that a label such as 1.10 or 007 stays as it is."""
    with contextlib.suppress(ValueError):
        if "." in cell and len(cell) > 8:
            return f"{float(cell):.{digits}g}"
    return cell


def main(csv: str, latex: str, *folders: str) -> None:
    """Times get three digits and other numbers six. Empty columns are left out.

    A table with few rows and many columns is turned to fit a page.

    Args:
        folders: The records, if no script made the table. A race then gets a block for each family.
    """
    for experiment in filter(race_table.is_race, load(folders).values()):
        return write_text(Path(latex), race_table.latex(experiment))
    columns = [
        [latex_text(_rounded(cell, 3 if "seconds" in name else 6)) for cell in (name, *cells)]
        for name, cells in read_cells(csv).items()
        if any(cells) or cells.empty
    ]
    is_wide = len(columns) > max(8, len(columns[0]))
    write_text(Path(latex), latex_table(columns if is_wide else [*zip(*columns, strict=True)]))


if __name__ == "__main__":
    main(*sys.argv[1:])
