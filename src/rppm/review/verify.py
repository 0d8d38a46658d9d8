"""Compare a run's machine-independent numbers with the committed reference."""

import contextlib
import json
import sys
from collections import Counter
from collections.abc import Collection, Mapping
from pathlib import Path

from rppm.review import claims, reference
from rppm.review.entries import agree, entries, parameter
from rppm.review.selection import cells
from rppm.study import records
from rppm.study.files import yaml_values
from rppm.study.files.yaml_values import ConfigError
from rppm.study.records.race_table import is_race

_MOST_SHOWN = 5
Values = dict[str, tuple[str, float]]
"""By name, a value as text and its absolute tolerance."""


def collect(
    workflow: Path, experiments: Mapping[str, records.Experiment], whole: Collection[str] = ()
) -> Values:
    """The parameters and columns that verify.yaml selects, and the machine-independent verdicts.

    Args:
        whole: Experiments that are taken in all rows and columns if verify.yaml lacks them.
    """
    values = {k: v for cell in cells(workflow, experiments, whole) for k, v in entries(*cell)}
    for name in experiments.keys() & {*yaml_values.read_yaml(workflow / "verify.yaml"), *whole}:
        for job, parameters in experiments[name].parameters.items():
            for key, value in parameters.items():
                values[f"{name}/{job} parameter {key}"] = parameter(value)
    every = claims.read_claims(workflow / "claims.yaml")
    stable = [c for c in every if c.experiment in experiments and not c.machine_dependent]
    for row in claims.judge(stable, experiments).itertuples():
        values[f"claims {row.id} verdict"] = (row.verdict, 0.0)
    return values


def differences(reference: Mapping[str, str], values: Values) -> list[str]:
    """A line for each value that is missing, new, or outside its tolerance of the reference."""
    found = [f"{name}: missing from this run" for name in reference if name not in values]
    for name, (value, tolerance) in sorted(values.items()):
        if name not in reference:
            found.append(f"{name}: not in the reference")
        elif not agree(reference[name], value, tolerance):
            allowed = f" ± {tolerance:.2g}" * (tolerance > sys.float_info.min)
            found.append(f"{name}: {value}, but the reference is {reference[name]}{allowed}")
    return found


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
    if any(is_race(experiments[name]) for name in experiments.keys() - {*selected, *skipped}):
        parts.append("a race's curves, final λ and measures of stationarity")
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
    about = {f"claims {claim.id} verdict": claim.experiment for claim in every}
    with reference.locked(path) if action == "update" else contextlib.nullcontext():
        stored = reference.read(path)
        owners = {name: about.get(name, name.partition("/")[0]) for name in stored}
        spared = {*owners.values()} - {*experiments} if only else others
        kept = {name: value for name, value in stored.items() if owners[name] in spared}
        whole = [name for name in experiments if only or name in stored]
        values = collect(folder, experiments, whole)
        own = {name: value for name, value in stored.items() if name not in kept}
        races = [name for name in whole if is_race(experiments[name])]
        expected = reference.migrated(own, [*cells(folder, experiments, whole)], races)
        if action == "update":
            reference.write(path, kept | {name: value for name, (value, _) in values.items()})
            print(
                f"Wrote {len(values)} values to {path}, and kept {len(kept)} of other experiments."
            )
            gone = (about.get(n, n.partition("/")[0]) for n in expected if n not in values)
            for owner, count in Counter(gone).items():
                print(f"Dropped {count} values of {owner}, which this run does not compare.")
            return
    found = differences(expected, values)
    skipped = {*others, *experiments} - {name.partition("/")[0] for name in values}
    if action == "summarise":
        print(*summary(found, len(values)), sep="\n")
    elif not own and (only or not stored):
        named = f" of {min(experiments)}" if only else ""
        sys.exit(f"{path} has no values{named}. Restore it from git, or run update_reference.")
    elif found:
        ending = [left_out(folder, experiments, skipped), f"{len(found)} differences from {path}"]
        sys.exit("\n".join([*found, *ending]))
    else:
        print(f"All {len(values)} values agree with {path}")
        print(left_out(folder, experiments, skipped))
        if expected != own:
            print(
                "An earlier release wrote that file. It has no shapes of arrays, and only the ends "
                "of long arrays in lists. Run update_reference to have those compared too."
            )


if __name__ == "__main__":
    options = json.loads(sys.argv.pop()) if sys.argv[-1].startswith("{") else {}
    try:
        main(*sys.argv[1:], **options)
    except ConfigError as error:
        sys.exit(f"Configuration error: {error}")
