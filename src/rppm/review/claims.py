"""Compute each claim's verdict from a run's records."""

import json
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from rppm.review.checks import CHECKS, Finding
from rppm.review.claim_file import Claim, read_claims
from rppm.review.prose import summary
from rppm.review.wording import GROUPS, READINGS, VERDICTS, as_markdown
from rppm.study import records
from rppm.study.files.atomic import write_text
from rppm.study.files.yaml_values import ConfigError, as_list
from rppm.study.records.tables import csv_text, read_cells

__all__ = [
    "VERDICTS",
    "Claim",
    "as_markdown",
    "judge",
    "main",
    "read_claims",
    "read_verdicts",
    "summary",
]


def judge(claims: list[Claim], experiments: Mapping[str, records.Experiment]) -> pd.DataFrame:
    """A row with a verdict for each claim."""
    rows = []
    for claim in claims:
        try:
            finding, changes = _examine(claim, experiments[claim.experiment])
        except KeyError as missing:
            finding, changes = Finding(None, "", f"the records lack {missing}"), ""
        index = {True: 1 if changes else 0, False: 2, None: 3}[finding.holds]
        group = GROUPS[2 if claim.additional else 1 if claim.theorem else 0]
        rows.append(
            {
                "id": claim.id,
                "verdict": VERDICTS[index],
                "statement": claim.statement,
                "where": claim.where,
                "published": finding.published or "see claims.yaml",
                "measured": finding.measured,
                "tolerance": claim.tolerance,
                "changed_settings": changes,
                "machine_dependent": claim.machine_dependent,
                "additional": claim.additional,
                "experiment": claim.experiment,
                "note": claim.note,
                "group": group,
                "reading": finding.reading or READINGS[group][index],
                "counted_with": claim.counted_with,
                "margin": finding.margin,
                "section": claim.section or claim.where,
                "paraphrase": claim.paraphrase,
                "criterion": claim.criterion,
                "numbers": json.dumps(finding.numbers, default=float),
                "side_by_side": json.dumps(finding.table, ensure_ascii=False),
                "also": json.dumps(finding.also, default=float),
            }
        )
    return pd.DataFrame(rows)


def _examine(claim: Claim, experiment: records.Experiment) -> tuple[Finding, str]:
    """The finding, and how the settings behind it differ from the printed ones."""
    edited = Finding(None, "", "the notebook was edited, so it no longer tests this claim"), ""
    if experiment.is_edited:
        return edited
    rows = experiment[claim.table]
    if "family" in rows and (rows := rows[rows["family"] != "edited"]).empty:
        return edited  # as the notebooks of earlier releases say it
    for name, value in claim.select.items():
        if name not in rows:
            rows = rows.assign(**{name: [experiment.parameters[job][name] for job in rows["job"]]})
        rows = rows[rows[name] == value]
    if rows.empty:
        return Finding(None, "", f"no records with {records.describe(claim.select)}"), ""
    settings = {job: experiment.parameters[job] | claim.select for job in rows["job"].unique()}
    fitting = [job for job in settings if _is_printed_or_authors(claim, settings[job])]
    jobs = fitting or list(settings)
    finding = _check(claim, rows[rows["job"].isin(jobs)])
    if len(jobs) > 1:
        finding = replace(finding, measured=f"jobs {'; '.join(jobs)} together: {finding.measured}")
    if not fitting:
        measured = f"the settings are neither the printed nor the authors'; {finding.measured}"
        finding = replace(finding, holds=None, measured=measured, margin="", reading="")
    reference = claim.printed if fitting else claim.authors | claim.printed
    changes = {
        f"{claim.names.get(name, name)} = {_shown(settings[job].get(name))} "
        f"({'printed' if name in claim.printed else 'authors'}: {_shown(reference[name])})": None
        for job in jobs
        for name in _differing(reference, settings[job])
    }
    return finding, ", ".join(filter(None, [*changes, claim.correction]))


def _is_printed_or_authors(claim: Claim, settings: Mapping[str, Any]) -> bool:
    """Where one of the two is silent the other applies. Without `authors`, any settings do."""
    versions = (claim.authors | claim.printed, claim.printed | claim.authors)
    return not claim.authors or any(not _differing(version, settings) for version in versions)


def _differing(expected: Mapping[str, Any], settings: Mapping[str, Any]) -> list[str]:
    def items(value: Any) -> list[Any]:
        return sorted(as_list(value), key=lambda item: (type(item) is str, item))

    return [name for name, value in expected.items() if items(settings.get(name)) != items(value)]


def _shown(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{' '.join(map(_shown, value))}]"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _check(claim: Claim, rows: pd.DataFrame) -> Finding:
    """Run the check on columns that carry their `names`, so that its findings read as words."""
    names, published = claim.names, claim.published
    using = {key: names.get(value, value) for key, value in claim.using.items()}
    if isinstance(published, dict):
        published = {names.get(key, key): values for key, values in published.items()}
    finding = CHECKS[claim.check](rows.rename(columns=names), published, claim.tolerance, **using)
    measured = [finding.measured]
    also: dict[str, Any] = {}
    for column in rows.filter(list(claim.also)):
        values = rows[column].dropna()
        if values.dtype == bool:
            also[column] = int(values.sum())
            measured.append(f"{claim.also[column]}: {values.sum()}")
        else:
            also[column] = [values.min(), values.max()]
            measured.append(f"{claim.also[column]}: {values.min():.2g} to {values.max():.2g}")
    return replace(finding, measured="; ".join(measured), also=also)


def read_verdicts(path: Any) -> pd.DataFrame:
    """A claims.csv. One from an earlier release gets plain values in the columns that it lacks."""
    table = read_cells(path, dtype=None)
    plain = dict.fromkeys(["counted_with", "margin", "paraphrase", "criterion"], "") | {
        "group": table["additional"].map({False: GROUPS[0], True: GROUPS[2]}),
        "reading": table["verdict"],
        "section": table["where"],
        "numbers": "{}",
        "side_by_side": "[]",
        "also": "{}",
    }
    return table.assign(**{name: value for name, value in plain.items() if name not in table})


def main(claims: str, csv: str, markdown: str, *folders: str) -> None:
    """Judge the claims in that file on the records in `folders`, and write both tables."""
    try:
        verdicts = judge(read_claims(Path(claims)), records.load(folders))
    except ConfigError as error:
        sys.exit(f"Configuration error: {error}")
    write_text(Path(csv), csv_text(verdicts))
    write_text(Path(markdown), as_markdown(verdicts))


if __name__ == "__main__":
    main(*sys.argv[1:])
