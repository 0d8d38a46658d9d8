"""Whether a run has changed the committed tables in more than times and last digits."""

import io
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd

_TIMES = ["seconds", "fastest", "slowest", "time_ratio"]
_VERDICT = ["id", "verdict", "reading"]  # the other columns of claims.csv quote times
_TOLERANCE = 1e-6


def sentence(figures: Path) -> str:
    """What a reader of `git status` needs to know. It is empty if git or a commit is missing."""
    try:
        changed = _git(figures, "diff", "--name-only", "--relative", "-z", "HEAD", ".").split("\0")[
            :-1
        ]
        tables = [name for name in changed if name.endswith(".csv")]
        differing = [
            name
            for name in tables
            if not _agree(_git(figures, "show", f"HEAD:./{name}"), figures / name)
        ]
    except (OSError, subprocess.CalledProcessError):
        return ""
    if differing:
        return f"In {figures}/, more than times and last digits changed in: {', '.join(differing)}."
    if not changed:
        return ""
    return (
        f"{len(changed)} files in {figures}/ have changed, but the tables behind them differ from "
        "the committed ones only in times and last digits."
    )


def _git(folder: Path, *arguments: str) -> str:
    command = ["git", "--no-optional-locks", "-C", str(folder), *arguments]
    return subprocess.run(command, capture_output=True, check=True).stdout.decode()


def _agree(committed: str, path: Path) -> bool:
    old, new = (_without_times(pd.read_csv(source)) for source in (io.StringIO(committed), path))
    if old.shape != new.shape or not old.columns.equals(new.columns):
        return False
    numbers = [name for name in old if {old[name].dtype.kind, new[name].dtype.kind} <= {"i", "f"}]
    close = np.allclose(old[numbers], new[numbers], _TOLERANCE, _TOLERANCE, equal_nan=True)
    return close and old.drop(columns=numbers).equals(new.drop(columns=numbers))


def _without_times(table: pd.DataFrame) -> pd.DataFrame:
    if "measure" in table:  # a performance profile has rows for the time
        table = table[~table["measure"].isin(_TIMES)].reset_index(drop=True)
    if set(_VERDICT) <= set(table):
        return table[_VERDICT]
    return table.drop(columns=_TIMES, errors="ignore")
