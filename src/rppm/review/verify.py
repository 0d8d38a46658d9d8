"""Compare a run's machine-independent numbers with the committed reference."""

import json
import re
import sys
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rppm.review import claims
from rppm.study import records
from rppm.study.files import yaml_values
from rppm.study.files.atomic import write_text
from rppm.study.files.yaml_values import ConfigError

_SELECTION_KEYS = ("keys", "tolerances", "only", "select")
_MOST_SHOWN = 5
_TIME = re.compile(
    r"seconds|(^|[ _])((run|wall|cpu)?times?|m?secs?|ms|elapsed|duration|fastest|slowest)($|[ _])",
    re.IGNORECASE,
)
_RESIDUALS = ("stationarity", "remaining", "gap", "step")  # near zero, only rounding sets them
_PRECISION = 1e-6
Values = dict[str, tuple[str, float]]
"""By name, a value as text and its absolute tolerance."""


def collect(
    workflow: Path, experiments: Mapping[str, records.Experiment], whole: Collection[str] = ()
) -> Values:
    """The parameters and columns that verify.yaml selects, and the machine-independent verdicts.

    Args:
        whole: Experiments that are taken in all rows and columns if verify.yaml lacks them.
    """
    values: Values = {}
    selected = yaml_values.read_yaml(workflow / "verify.yaml")
    for name in experiments.keys() & {*selected, *whole}:
        experiment = experiments[name]
        for job, parameters in experiment.parameters.items():
            for key, value in parameters.items():
                values[f"{name}/{job} parameter {key}"] = (json.dumps(value), 0.0)
        values.update(
            _selected(experiment, selected[name]) if name in selected else _all(experiment)
        )
    every = claims.read_claims(workflow / "claims.yaml")
    stable = [c for c in every if c.experiment in experiments and not c.machine_dependent]
    for row in claims.judge(stable, experiments).itertuples():
        values[f"claims {row.id} verdict"] = (row.verdict, 0.0)
    return values


def _selected(experiment: records.Experiment, tables: Any) -> Iterator[tuple[str, Any]]:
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
                yield name, (str(row[column]), yaml_values.as_float(where, tolerance))


def _all(experiment: records.Experiment) -> Iterator[tuple[str, Any]]:
    """Every cell but the times, by its run and row. Real numbers must keep six digits."""
    yield experiment.name, ("in all rows", 0.0)  # so that a later run of everything includes it
    for table in sorted(experiment.tables):
        whole = experiment[table]
        for (job, *run), rows in whole.groupby([*whole.filter(["job", "run"])], dropna=False):
            for column in (c for c in rows if c not in ("job", "run") and not _TIME.search(c)):
                for number, cell in enumerate(rows[column]):
                    name = f"{experiment.name}/{job} {table}{[*run, number]} {column}"
                    parts = np.ravel(cell).tolist() if isinstance(cell, np.ndarray) else [cell]
                    sizes = [abs(p) for p in parts if isinstance(p, float) and np.isfinite(p)]
                    tolerance = _PRECISION * max([*sizes, column in _RESIDUALS])
                    for index, part in enumerate(parts):
                        yield name + f"[{index}]" * (len(parts) > 1), (str(part), tolerance)


def differences(reference: Mapping[str, str], values: Values) -> list[str]:
    """A line for each value that is missing, new, or outside its tolerance of the reference."""
    found = [f"{name}: missing from this run" for name in reference if name not in values]
    for name, (value, tolerance) in sorted(values.items()):
        if name not in reference:
            found.append(f"{name}: not in the reference")
        elif not _agree(reference[name], value, tolerance):
            found.append(f"{name}: {value}, but the reference is {reference[name]} ± {tolerance:g}")
    return found


def _agree(expected: str, value: str, tolerance: float) -> bool:
    try:
        return expected == value or (
            tolerance > 0 and abs(float(value) - float(expected)) <= tolerance
        )
    except ValueError:
        return False


def left_out(
    workflow: Path, experiments: Mapping[str, records.Experiment], skipped: Collection[str] = ()
) -> str:
    """What `collect` does not look at, in words. It has no value of the `skipped` experiments."""
    selected = yaml_values.read_yaml(workflow / "verify.yaml")
    tables = [
        f"{name}.{table}"
        for name in sorted(experiments.keys() & selected.keys())
        for table in sorted(experiments[name].tables - {"times", *(selected[name] or ())})
    ]
    verdicts = [c.id for c in claims.read_claims(workflow / "claims.yaml") if c.machine_dependent]
    named = {"the experiments": sorted(skipped), "the tables": tables, "the verdicts": verdicts}
    parts = [f"{kind} {', '.join(names)}" for kind, names in named.items() if names]
    rest = "any rows and columns that an entry of workflow/verify.yaml does not select"
    return f"Not compared: {'; '.join(['times', 'the files in figures/', *parts, rest])}."


def summary(found: list[str], count: int) -> list[str]:
    """The last words of a default run. They fail nothing.

    They rest on the reference alone. The tables under figures/ also hold times, and counts that
    rounding steers, so a change in one of those files says nothing.
    """
    if not found:
        return [
            f"This run agrees with the committed one in all {count} compared numbers and verdicts."
        ]
    # A changed verdict matters most.
    shown = sorted(found, key=lambda line: not line.startswith("claims"))[:_MOST_SHOWN]
    return [
        f"This run disagrees with the committed one in {len(found)} of its numbers and verdicts. "
        "`snakemake verify` lists them all.",
        *(f"  {line}" for line in shown),
    ]


def main(
    action: str, workflow: str, *folders: str, only: bool = False, others: Collection[str] = ()
) -> None:
    """Compare the records with reference.csv. "update" rewrites it, and "summarise" never fails.

    Args:
        only: Whether the user named the experiment, so that it counts without an entry too.
        others: The experiments that were not run. Their values in the reference stay as they are.
    """
    folder, experiments = Path(workflow), records.load(folders)
    path, every = folder / "reference.csv", claims.read_claims(folder / "claims.yaml")
    stored = dict(pd.read_csv(path, dtype=str, keep_default_na=False).values)
    about = {f"claims {claim.id} verdict": claim.experiment for claim in every}
    owners = {name: about.get(name, name.partition("/")[0]) for name in stored}
    spared = {*owners.values()} - {*experiments} if only else others
    reference = {name: value for name, value in stored.items() if owners[name] not in spared}
    values = collect(folder, experiments, [n for n in experiments if only or n in stored])
    if action == "update":
        kept = {name: stored[name] for name in stored.keys() - reference.keys()}
        rows = sorted((kept | {name: value for name, (value, _) in values.items()}).items())
        write_text(path, pd.DataFrame(rows, columns=["name", "value"]).to_csv(index=False))
        print(f"Wrote {len(values)} values to {path}, and kept {len(kept)} of other experiments.")
        for owner, count in Counter(owners[n] for n in reference if n not in values).items():
            print(f"Dropped {count} values of {owner}, which this run does not compare.")
        return
    found = differences(reference, values)
    skipped = {*others, *experiments} - {name.partition("/")[0] for name in values}
    if action == "summarise":
        print(*summary(found, len(values)), sep="\n")
    elif only and not reference:
        sys.exit(f"{path} has no values of {min(experiments)}. Run update_reference for it first.")
    elif found:
        ending = [left_out(folder, experiments, skipped), f"{len(found)} differences from {path}"]
        sys.exit("\n".join([*found, *ending]))
    else:
        print(f"All {len(values)} values agree with {path}")
        print(left_out(folder, experiments, skipped))


if __name__ == "__main__":
    options = json.loads(sys.argv.pop()) if sys.argv[-1].startswith("{") else {}
    try:
        main(*sys.argv[1:], **options)
    except ConfigError as error:
        sys.exit(f"Configuration error: {error}")
