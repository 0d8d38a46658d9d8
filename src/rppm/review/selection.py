"""Which cells of the records `verify` compares, and how closely."""

import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from rppm.review.entries import PRECISION, ROUNDING
from rppm.study import records
from rppm.study.files import yaml_values
from rppm.study.files.yaml_values import ConfigError
from rppm.study.records.race_table import is_race

_SELECTION_KEYS = ("keys", "tolerances", "only", "select")
_TIME = re.compile(
    r"seconds|(^|[ _])((run|wall|cpu)?times?|m?secs?|ms|elapsed|duration|fastest|slowest)($|[ _])",
    re.IGNORECASE,
)
# Near zero, only rounding sets these.
_RESIDUALS = ("stationarity", "remaining", "gap", "relative_gap", "step")
# Of a race nobody quotes these, and rounding steers them.
UNQUOTED = ("final_lambda", "stationarity", "remaining", "case_id", "curve_id")


class Cell(NamedTuple):
    """The arguments of `entries.entries` for one cell."""

    name: str
    content: Any
    tolerance: float
    precision: float = 0.0


def cells(
    workflow: Path, experiments: Mapping[str, records.Experiment], whole: Collection[str]
) -> Iterator[Cell]:
    """What verify.yaml selects, and everything of the experiments in `whole` that it lacks."""
    selected = yaml_values.read_yaml(workflow / "verify.yaml")
    for name, experiment in experiments.items():
        if name in selected:
            yield from _selected(experiment, selected[name])
        elif name in whole:
            yield from _all(experiment)


def _selected(experiment: records.Experiment, tables: Any) -> Iterator[Cell]:
    where = f"verify.yaml: {experiment.name}"
    for table, entry in yaml_values.mapping(where, tables, experiment.tables, "table").items():
        rows, where = experiment[table], f"verify.yaml: {experiment.name}.{table}"
        selection = yaml_values.mapping(where, entry, _SELECTION_KEYS)
        tolerances, select = (
            yaml_values.mapping(where, selection.get(key)) for key in ("tolerances", "select")
        )
        keys, only = (yaml_values.as_list(selection.get(key, [])) for key in ("keys", "only"))
        used = dict.fromkeys([*keys, *only, *tolerances, *select])
        yaml_values.mapping(where, used, list(rows), "column")
        for column, value in (dict.fromkeys(only, True) | yaml_values.guess(select)).items():
            rows = rows[rows[column] == value]
        if not tolerances or (rows.empty and not only):
            raise ConfigError(f"{where} selects no value; check its tolerances and its select")
        if rows[["job", *keys]].map(str).duplicated().any():
            raise ConfigError(f"{where}: several rows have the same keys {keys}; add a column")
        for row in rows.to_dict("records"):
            key = " ".join(f"{name}={row[name]}" for name in keys)
            for column, tolerance in tolerances.items():
                name = f"{experiment.name}/{row['job']} {table}[{key}] {column}"
                yield Cell(name, row[column], yaml_values.as_float(where, tolerance))


def _all(experiment: records.Experiment) -> Iterator[Cell]:
    """Every cell but the times, by its run and row. Of a race, only what a reader would quote."""
    yield Cell(experiment.name, "in all entries", 0.0)  # so that a run of everything includes it
    raced = _raced(experiment)
    for table in sorted(experiment.tables - ({"times"} if raced else set())):
        whole = experiment[table]
        for (job, *run), rows in whole.groupby([*whole.filter(["job", "run"])], dropna=False):
            start = raced.get((job, *run)) if table in ("runs", "history") else None
            if start is not None and table == "history":
                continue
            skipped = ("job", "run", *(() if start is None else UNQUOTED))
            for column in (c for c in rows if c not in skipped and not _TIME.search(c)):
                tolerance = PRECISION * (column in _RESIDUALS)
                if start and column in ("cost", "gap"):  # a minimum of 0 has no digits to keep
                    tolerance = max(tolerance, ROUNDING * start)
                for number, cell in enumerate(rows[column]):
                    name = f"{experiment.name}/{job} {table}{[*run, number]} {column}"
                    yield Cell(name, cell, tolerance, PRECISION)


def _raced(experiment: records.Experiment) -> dict[Any, float]:
    """By job and run, |f(x0)| for each run of a race, or 0 if it has no curve."""
    if not is_race(experiment):
        return {}
    keys, starts = ["job", "run"], {}
    if "history" in experiment.tables:
        starts = experiment["history"].groupby(keys)["cost"].first().fillna(0.0)
    runs = experiment["runs"].dropna(subset="solved")
    return {run: abs(starts.get(run, 0.0)) for run in runs[keys].itertuples(False, None)}
