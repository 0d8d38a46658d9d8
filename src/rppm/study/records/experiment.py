"""Reading the records of an experiment's jobs."""

import ast
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rppm.study.files.record_format import FIGURE, FORMAT_VERSION, MANIFEST
from rppm.study.records import cells, targets


def describe(labels: Mapping[str, Any]) -> str:
    """Labels as one text, such as "method=DCA, n=5"."""
    return ", ".join(f"{name}={value}" for name, value in labels.items())


def labels_of(runs: pd.DataFrame) -> list[str]:
    """The columns that were given as labels, which the column `run` spells out."""
    text = ", ".join(["", *runs["run"].dropna().unique()])
    for name in runs.columns.drop("run"):  # a label's own text may look like further labels
        for value in {cell for cell in runs[name] if isinstance(cell, str) and "=" in cell}:
            text = text.replace(f", {name}={value}", f", {name}=")
    return [name for name in runs if f", {name}=" in text]


@dataclass
class Experiment:
    """The records of all of one experiment's jobs. `experiment["runs"]` joins a table over them.

    In a race, each case then has one f* for all jobs (see rppm.study.records.targets).

    Attributes:
        jobs: Each job's manifest, by the job's folder of records.
    """

    name: str
    jobs: dict[Path, dict[str, Any]] = field(default_factory=dict)
    _joined: dict[str, pd.DataFrame] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    @property
    def tables(self) -> set[str]:
        return {table for job in self.jobs.values() for table in job["tables"]}

    @property
    def is_edited(self) -> bool:
        """Whether the notebook's code is not the one that the claims on it were written for."""
        return any(job.get("edited") for job in self.jobs.values())

    @property
    def parameters(self) -> dict[str, dict[str, Any]]:
        """Each job's parameters, by its value in the `job` column."""
        return {job["job"]: _parameters(job) for job in self.jobs.values()}

    @property
    def figures(self) -> dict[str, Path]:
        """By job, the PNG file of the figure that its notebook added. A PDF lies beside it.

        A job's further figures have the keys "JOB (2)", "JOB (3)" and so on.
        """
        paths = {}
        for folder, job in self.jobs.items():
            for n in range(1, len([*folder.glob(f"{FIGURE}*.png")]) + 1):
                key, suffix = (f" ({n})", f"-{n}") if n > 1 else ("", "")
                paths[job["job"] + key] = folder / f"{FIGURE}{suffix}.png"
        return paths

    def swept(self, job: str) -> dict[str, Any]:
        """The values that tell this job from the others of its sweep."""
        (manifest,) = (manifest for manifest in self.jobs.values() if manifest["job"] == job)
        return {name: _parameters(manifest)[name] for name in manifest["swept"]}

    def __getitem__(self, table: str) -> pd.DataFrame:
        if table not in self.tables:
            known = ", ".join(sorted(self.tables))
            raise KeyError(f"{self.name} recorded no table {table!r}, only: {known}")
        if table not in self._joined:
            is_paired = table in ("runs", "history") and {"runs", "history"} <= self.tables
            read = {
                name: self._join(name) for name in (("runs", "history") if is_paired else [table])
            }
            is_race = is_paired and all("curve_id" in frame for frame in read.values())
            self._joined |= targets.settled(**read) if is_race else read
        return self._joined[table].copy()

    def _join(self, table: str) -> pd.DataFrame:
        jobs = ((path, job) for path, job in self.jobs.items() if table in job["tables"])
        return pd.concat([_read(path, job, table) for path, job in jobs], ignore_index=True)


def _parameters(job: Mapping[str, Any]) -> dict[str, Any]:
    exact = job.get("exact_parameters", {})
    return job["parameters"] | {name: ast.literal_eval(text) for name, text in exact.items()}


def _read(folder: Path, job: Mapping[str, Any], table: str) -> pd.DataFrame:
    path, layout = folder / f"{table}.csv", job["tables"][table]
    text = layout["text_columns"]
    frame = pd.read_csv(
        path,
        dtype=dict.fromkeys(text, str),
        keep_default_na=False,
        na_values={name: [""] for name in pd.read_csv(path, nrows=0) if name not in text},
    )
    arrays = {}
    if path.with_suffix(".npz").exists():
        with np.load(path.with_suffix(".npz")) as archive:
            arrays = dict(archive)
    for name in layout.get("encoded_columns", []):  # format 1 has none
        values = (cells.decode(json.loads(cell), arrays) for cell in frame[name])
        frame[name] = np.fromiter(values, dtype=object)
    for name in reversed(job["swept"]):
        if name not in frame:
            value = _parameters(job)[name]
            frame.insert(0, name, str(value) if isinstance(value, list | tuple | dict) else value)
    return frame.rename(columns={"job": "own_job"}).assign(job=job["job"])


def _folders_of_records(path: Path) -> list[Path]:
    for pattern in (MANIFEST, f"records/{MANIFEST}", f"*/records/{MANIFEST}"):
        if found := [manifest.parent for manifest in path.glob(pattern)]:
            return sorted(found, key=lambda p: re.sub(r"\d+", lambda m: m[0].zfill(20), str(p)))
    raise FileNotFoundError(
        f"{path} holds no records. Run that experiment, or name it under inputs in the config."
    )


def load(folders: Iterable[str | Path]) -> dict[str, Experiment]:
    """Read records, and group them by the name of their experiment.

    Args:
        folders: Each is an experiment's, such as results/first, or one job's, such as
            results/first/n=3/records. An experiment's jobs come in the order of their names.
    """
    experiments: dict[str, Experiment] = {}
    given = [folders] if isinstance(folders, str | Path) else folders
    for folder in (found for path in given for found in _folders_of_records(Path(path))):
        job = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        if job["format"] > FORMAT_VERSION:
            raise ValueError(f"{folder} has record format {job['format']}; upgrade rppm to read it")
        name = job["experiment"]
        experiments.setdefault(name, Experiment(name)).jobs[folder] = job
    return experiments
