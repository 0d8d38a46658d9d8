"""What makes a race unsound: slips that are refused, and findings that get a warning."""

import contextlib
import difflib
import inspect
import math
import warnings
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from rppm.study.race.case import Case
from rppm.study.race.entry import Entry
from rppm.study.records import describe
from rppm.study.records.targets import WORK
from rppm.term import ZERO

_OPTIONS = (
    "repeats",
    "time_limit",
    "accuracy",
    "target_gap",
    "close_repeats",
    "measure",
    "records",
)
_COLUMNS = {"run", "job", "case", "method", "solved", "seconds", "remaining", "gap", "reason"}
_COLUMNS |= {"target_gap", "reached_target", "relative_gap", "case_id", "curve_id"}
_COLUMNS |= {f"{name}_to_target" for name in WORK}
_WAITING_FACTOR, _WAITING_SECONDS = 4, 0.05  # a shorter sleep changes no comparison much


def check_field(cases: list[Case], solvers: Mapping[str, Any]) -> None:
    if not cases or not all(isinstance(case, Case) for case in cases):
        raise ValueError("cases must be a list of at least one Case(name, problem, x0)")
    if not (isinstance(solvers, Mapping) and solvers and all(map(callable, solvers.values()))):
        raise ValueError('solvers must be a dict such as {"name": lambda problem, x0: ...}')
    name, count = Counter(case.name for case in cases).most_common(1)[0]
    if count > 1:
        raise ValueError(f"{count} cases are named {name!r}; give each its own name")


def check_labels(labels: Mapping[str, Any], solvers: Mapping[str, Any]) -> None:
    """Any unknown keyword is a label, so a misspelt or misplaced option would be one too."""
    for name, value in labels.items():
        with contextlib.suppress(ValueError, TypeError):  # some functions have no signature
            taken = (inspect.signature(solver).parameters.get(name) for solver in solvers.values())
            if (
                defaults := [option.default for option in taken if option]
            ) and value not in defaults:
                hint = f"{name}= is only a label, which no solver receives. Give it to each solver."
                warnings.warn(hint, stacklevel=3)
        for option in difflib.get_close_matches(name.lower(), _OPTIONS, 1, cutoff=0.7):
            hint = f"{name}= is no option of race, so it is a label. Did you mean {option}=?"
            is_slip = difflib.SequenceMatcher(None, name.lower(), option).ratio() > 0.85
            if name == "repeat" or (is_slip and not isinstance(value, str)):
                raise ValueError(hint)
            if not isinstance(value, str):
                warnings.warn(hint, stacklevel=3)


def check_measured(measured: Collection[str], taken: Collection[str]) -> None:
    if clashes := {*measured} & {*_COLUMNS, *taken}:
        raise ValueError(f"{', '.join(sorted(clashes))}: the race has such a column; rename yours")


def check_pairing(runs: pd.DataFrame, labels: Mapping[str, Any]) -> None:
    """Races with the same labels share one table, so each method must meet each case once."""
    start = describe({**labels, "case": ""})
    own = runs[runs["run"].str.startswith(start) & runs["solved"].notna()]
    counts = own.groupby([*own.filter(["case", "case_id"]), "method"], dropna=False).size()
    if not counts.unstack().eq(1).all(axis=None):
        warnings.warn(
            "These records hold an earlier race with the same labels, and together the two do not "
            "give each method each case once. Tell them apart by a label, such as setting=...",
            stacklevel=3,
        )


def warn(heats: list[tuple[Entry, dict[str, Any]]]) -> None:
    """One warning for each solver and kind of trouble, which names the first case that has it."""
    found: dict[tuple[str, str], list[str]] = {}
    for entry, row in heats:
        for kind, text in _troubles(entry, row).items():
            found.setdefault((row["method"], kind), []).append(text)
    for (name, _), (text, *others) in found.items():
        more = f" It is so in {len(others) + 1} cases." if others else ""
        warnings.warn(f"{name} {text}{more}", stacklevel=3)
    reasons: dict[str, list[str]] = {}
    for _, row in heats:
        reasons.setdefault(row["method"], []).append(row["reason"])
    lost = {name: Counter(why).most_common(1)[0][0] for name, why in reasons.items() if all(why)}
    if lost:
        who = "NO SOLVER SOLVED ANY CASE" if len(lost) == len(reasons) else "Solved no case"
        lines = "".join(f"\n  {name}: {reason}" for name, reason in lost.items())
        warnings.warn(f"{who}. The commonest reasons:{lines}", stacklevel=3)


def _troubles(entry: Entry, row: Mapping[str, Any]) -> dict[str, str]:
    case, found = entry.case, {}
    if entry.error:
        found["error"] = f"failed on {case.name}: it {entry.error}."
    elif not math.isfinite(row["cost"]):
        found["error"] = f"failed on {case.name}: {row['reason']}."
    if entry.varies():
        found["varies"] = (
            f"ran differently when it was repeated on {case.name}, so it is random or keeps state. "
            "Its row describes its first run, and its times are those of other runs."
        )
    has_gained = row["solved"] and row["cost"] < case.problem.cost(case.x0)
    terms = [name for name, term in case.problem.terms.items() if term.oracle is not ZERO]
    if has_gained and (unused := [name for name in terms if name not in entry.used]):
        found["unseen"] = (
            f"solved {case.name} without the problem's gradients and proxes of "
            f"{', '.join(unused)}. The race cannot count the work of a solver's own formulas, so "
            "its counts are too low."
        )
    if case.minimum is not None:
        fall = case.problem.cost(case.x0) - case.minimum
        if -row["gap"] > 1e-6 * abs(fall) + 1e-13 * abs(case.minimum):
            found["minimum"] = (
                f"ended {-row['gap']:.3g} below the stated minimum of {case.name}. Correct that "
                "minimum, since the target is too easy with it."
            )
    if entry.asleep > _WAITING_FACTOR * entry.median + _WAITING_SECONDS:
        found["asleep"] = (
            f"took {entry.asleep + entry.median:.2g} s on the clock for {case.name}, but only "
            f"{entry.median:.2g} s of CPU time that the race can see. If it waits for a server or "
            "a device, its times are too low."
        )
    return found
