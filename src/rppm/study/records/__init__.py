"""Tidy records: what a notebook hands to the workflow."""

import json
import os
import re
import sys
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from tqdm import tqdm

from rppm.study.files import provenance
from rppm.study.files.atomic import write_text
from rppm.study.files.record_format import FIGURE, MANIFEST, NOTES, STAGING_VARIABLE
from rppm.study.records import cells, targets
from rppm.study.records.experiment import Experiment, describe, load
from rppm.study.records.outcome import COLUMNS, outcome_of
from rppm.study.records.swallowed import fail_on_shown_errors

__all__ = ["Experiment", "Records", "describe", "load", "progress"]

Item = TypeVar("Item")


class Records:
    """The tables and the figures that one notebook hands to the workflow. End it with `save()`.

    `add_run` records a solver's result, `add` a row of your own, and `add_figure` a figure. Numbers
    keep their full precision. Arrays, lists, tuples, sets and dicts read back as they were added, a
    path or a date as its text, and anything else is refused. `records["runs"]` gives a table:

    >>> records = Records()
    >>> records.add("errors", n=3, error=1e-9)
    >>> records["errors"].to_dict("records")
    [{'n': 3, 'error': 1e-09}]
    """

    def __init__(self) -> None:
        self._rows: dict[str, list[dict[str, Any]]] = {}
        self._figures: list[Any] = []

    def add(self, table: str, /, **row: Any) -> None:
        """Add a row to a table of your own. Arrays and containers are copied and kept whole."""
        if not re.fullmatch(r"\w+", table):
            raise ValueError(f"a table's name may hold letters, digits and _, unlike {table!r}")
        row = {name: cells.storable(name, value) for name, value in row.items()}
        self._rows.setdefault(table, []).append(row)

    def add_run(
        self,
        result: Any,
        /,
        *,
        measured: Mapping[str, Any] | None = None,
        history: bool = True,
        **labels: Any,
    ) -> None:
        """Add a solver run to the tables `runs` and `history`.

        Args:
            result: A Result, a pymanopt result or just a point. What it does not report is left
                empty, and `measured` may fill it in, as with {"cost": problem.cost(point)}.
            labels: What tells this run from the notebook's others, such as method="DCA".
            measured: Further columns for `runs`.
            history: False leaves the run out of `history`.
        """
        outcome = outcome_of(result)
        taken = {"run", "job", "iteration", "step", "lam", "rejections"}
        clashes = {*labels} & {*taken, *COLUMNS} | {*(measured or {})} & {*taken, *outcome.summary}
        if clashes:
            names = ", ".join(sorted(clashes))
            raise ValueError(f"{names}: the records have such a column; rename yours")
        labels = {"run": describe(labels), **labels}
        self.add("runs", **labels, **{**outcome.row, **(measured or {})})
        for row in outcome.history if history else []:
            self.add("history", **labels, **row)

    def add_figure(self, figure: Any) -> None:
        """Add a matplotlib figure, as it is when `save` is called. Several share one page."""
        figure = getattr(figure, "figure", figure)  # axes and seaborn's grids have one
        if not hasattr(figure, "get_size_inches"):
            raise ValueError(f"add_figure needs a matplotlib Figure, not {figure!r:.60}")
        self._figures += [] if figure in self._figures else [figure]

    def settle_targets(self) -> None:
        """Measure all races in these records by one f* for each case. `race` calls it."""
        rows = {
            name: [r for r in self._rows.get(name, []) if "curve_id" in r]
            for name in ("runs", "history")
        }
        if rows["runs"]:
            history = pd.DataFrame(
                rows["history"], columns=None if rows["history"] else targets.CURVE
            )
            for name, table in targets.settled(pd.DataFrame(rows["runs"]), history).items():
                for row, found in zip(
                    rows[name], table[targets.SETTLED[name]].to_dict("records"), strict=True
                ):
                    row.update(found)

    def __getitem__(self, table: str) -> pd.DataFrame:
        return pd.DataFrame(self._rows[table])

    def save(self) -> None:
        """Hand the records to the workflow. By hand, show what it would make of them instead."""
        if any(map(_is_blank, self._figures)):
            raise ValueError(
                "the figure from add_figure is blank. plt.show() and the end of a cell close the "
                "current figure, and plt.gcf() then makes a new one. Keep the one that you draw "
                "on, as in: figure, axes = plt.subplots(); …; records.add_figure(figure)"
            )
        if staging := os.environ.get(STAGING_VARIABLE):
            saved = _SAVED.setdefault(staging, [])
            saved += [] if self in saved else [self]
            _write(Path(staging), saved)
            _update(Path(staging, NOTES), {"provenance": provenance.machine()})
        elif "IPython" in sys.modules and (shell := sys.modules["IPython"].get_ipython()):
            # Imported only here, so that a change of style is none of a job's concern.
            from rppm.study.figures import preview

            with tempfile.TemporaryDirectory() as folder:
                _write(Path(folder), [self])
                preview.show(Path(folder), shell, self._figures)
        else:
            tables = ", ".join(f'records["{name}"]' for name in self._rows) or "none"
            print(f"Run by hand, so results/ is untouched. The tables are: {tables}.")


_SAVED: dict[str, list[Records]] = {}  # by job, so that a second Records adds to the first


def _is_blank(figure: Any) -> bool:
    """Whether it shows nothing but titles and empty axes on a plain background."""
    from matplotlib import colors, rcParams

    kinds = ("lines", "patches", "images", "texts", "artists", "collections", "tables", "legends")
    places = [figure, *figure.axes, *(inset for axes in figure.axes for inset in axes.child_axes)]
    titles = [figure.get_suptitle(), figure.get_supxlabel(), figure.get_supylabel()]
    count = sum(len(getattr(place, kind, ())) for place in places for kind in kinds)
    is_plain = colors.same_color(figure.get_facecolor(), rcParams["figure.facecolor"])
    return is_plain and count <= sum(map(bool, titles))


def _write(folder: Path, saved: list[Records]) -> None:
    tables: dict[str, list[dict[str, Any]]] = {}
    for records in saved:
        for name, rows in records._rows.items():
            tables.setdefault(name, []).extend(rows)
    figures = dict.fromkeys(figure for records in saved for figure in records._figures)
    for number, figure in enumerate(figures, start=1):
        path = folder / (FIGURE if number == 1 else f"{FIGURE}-{number}")
        # As in Jupyter, the tight box takes in a legend or a label outside the axes.
        figure.savefig(f"{path}.pdf", bbox_inches="tight", metadata={"CreationDate": None})
        figure.savefig(f"{path}.png", bbox_inches="tight", dpi=200)
    _update(folder / MANIFEST, {name: _write_table(folder, name, tables[name]) for name in tables})


def _write_table(folder: Path, name: str, rows: list[dict[str, Any]]) -> dict[str, list[str]]:
    frame = pd.DataFrame(rows)
    arrays: dict[str, Any] = {}
    encoded = []
    for column in frame:
        values = [row.get(column) for row in rows]
        if cells.needs_encoding(values):
            frame[column] = [json.dumps(cells.encode(value, arrays)) for value in values]
            encoded.append(column)
    write_text(folder / f"{name}.csv", frame.to_csv(index=False, lineterminator="\n"))
    if arrays:
        np.savez(folder / f"{name}.npz", **arrays)
    is_text = frame.map(lambda cell: isinstance(cell, str)).any()
    return {"text_columns": list(frame.columns[is_text]), "encoded_columns": encoded}


def _update(path: Path, entries: Mapping[str, Any]) -> None:
    content = json.loads(path.read_bytes()) if path.exists() else {}
    write_text(path, json.dumps({**content, **entries}))


def note_parameters(variables: Mapping[str, Any], names: Iterable[str]) -> None:
    """Record the values that a job uses. The workflow calls this after the parameters cell."""
    if staging := os.environ.get(STAGING_VARIABLE):
        values = {name: variables[name] for name in names if name in variables}
        _update(Path(staging, NOTES), cells.parameter_entries(values))
        if "get_ipython" in variables:
            fail_on_shown_errors(variables["get_ipython"]())


def progress(items: Iterable[Item], description: str = "") -> Iterable[Item]:
    """Iterate, with a progress bar if it takes a while. The workflow shows it in the terminal."""
    return tqdm(items, desc=description, delay=3, mininterval=3, ascii=True)
