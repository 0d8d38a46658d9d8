"""The checks of a claim that a method is ahead of its rivals in every case of a race."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rppm.review.finding import MIN_SAMPLE, NEARLY, SPLIT, TIE, Finding, decide
from rppm.study.records import estimates
from rppm.study.records.performance_profiles import by_case, with_work

_MEASURES = {"work": "work", "seconds": "CPU time"}


def ahead_everywhere(
    rows: pd.DataFrame,
    published: float,
    tolerance: float,
    method: str,
    rivals: str,
    column: str = "work",
    exceptions: str = "0",
) -> Finding:
    """In every case, the method's cost over each rival's is below `published` less `tolerance`.

    Args:
        rivals: Their names, with commas between them.
        column: The cost: `seconds`, or `work` for the count of gradients and proxes.
        exceptions: A share of the cases. If the method misses no more than these, the verdict
            would rest on how strictly the paper's words are read, so it is only "nearly holds".
    """
    duels = {
        rival: _duel(rows, method, rival, column, published - tolerance, float(exceptions))
        for rival in _names(rivals)
    }
    answers = [duel.holds for duel in duels.values()]
    return _combined(decide(all(answers), False in answers), duels)


def ahead_in_every_setup(
    rows: pd.DataFrame,
    published: float,
    tolerance: float,
    method: str,
    rival: str,
    fair: str = "",
    column: str = "work",
    exceptions: str = "0",
) -> Finding:
    """`ahead_everywhere` in each `setup` that has the rival. It fails only if it fails in all.

    Where the set-ups disagree, a verdict would rest on the choice among them, so there is none.

    Args:
        fair: The only set-ups that can make the claim fail, with commas between them.
    """
    duels = {
        str(setup): _duel(runs, method, rival, column, published - tolerance, float(exceptions))
        for setup, runs in rows.groupby("setup", sort=False)
        if runs["method"].eq(rival).any()
    }
    if not duels:
        raise KeyError(rival)
    deciding = [duels[setup] for setup in (_names(fair) if fair else duels)]
    fails = [duel.holds is False for duel in deciding]
    finding = _combined(decide(all(duel.holds for duel in duels.values()), all(fails)), duels)
    wins = [duel.numbers["ahead"] for duel in duels.values()]
    return replace(
        finding,
        measured=f"in {len(duels)} set-ups, {method} is ahead in {min(wins)} to {max(wins)} cases",
        table=_table(duels, rival, _MEASURES.get(column, column)),
        reading=SPLIT if any(fails) and any(map(_leads, deciding)) else finding.reading,
    )


def is_cut_off(runs: pd.DataFrame) -> pd.Series:
    """Which runs were ended by a budget or by the clock, so that their work is a lower bound."""
    return runs.reindex(columns=["status"])["status"].isin(["cut_off", "max_time"])


def tally(
    runs: pd.DataFrame, method: str, rival: str, column: str, limit: float = 1.0
) -> dict[str, Any]:
    """Who gets to a critical point at the lower cost, case by case.

    A run that was cut off needs more than it has spent, even if it is already at a critical point.
    One that ended elsewhere has not solved its case, so its cost is infinite.

    Returns:
        The counts of cases, and the medians of both sides' gradients and iterations. `factor` is
        the geometric mean of the rival's cost over the method's, and a lower bound if some runs
        were cut off. `ratio` and `time_ratio` are the other way round, over the cases that both
        finish. `behind_up_to` is the largest n at which the method is behind.
    """
    runs = with_work(runs).assign(method=runs["method"].str.removeprefix("imitated "))
    cut_off, solved = is_cut_off(runs), runs["solved"]
    runs["least"] = runs[column].where(solved | cut_off, math.inf)
    runs["most"] = runs[column].where(solved & ~cut_off, math.inf)
    names = [*runs.filter(["least", "most", "work", "iterations", "seconds"])]
    table = by_case(runs, names)
    ours, theirs = (
        dict(zip(names, table.xs(name, axis=1, level=1).to_numpy().T, strict=True))
        for name in (method, rival)
    )
    is_ahead = ours["most"] < limit * theirs["least"]
    is_behind = theirs["most"] < limit * ours["least"]
    both_finish = (ours["most"] < math.inf) & (theirs["most"] < math.inf)
    found = {
        "cases": len(table),
        "ahead": is_ahead.sum(),
        "tied": (both_finish & ~is_ahead & ~is_behind).sum(),
        "behind": is_behind.sum(),
    }
    counts = {"unsolved": ~solved, "astray": ~solved & ~cut_off, "cut_off": cut_off}
    for prefix, name in (("", method), ("rival_", rival)):
        own = (runs["method"] == name).to_numpy()
        found |= {prefix + key: flags.to_numpy()[own].sum() for key, flags in counts.items()}
        found |= {prefix + k: runs[k][own].median() for k in ("work", "iterations") if k in runs}
    found["rival_needs_less_work"] = (both_finish & (theirs["work"] < ours["work"])).sum()
    if "iterations" in runs:
        is_same = ours["iterations"] == theirs["iterations"]
        found["same_iterations"] = (both_finish & is_same).sum()
    with np.errstate(all="ignore"):  # a cost may be 0 or infinite
        if (((factors := theirs["least"] / ours["most"]) > 0) & (factors < math.inf)).all():
            found["factor"] = estimates.geometric_mean(factors).value
        for key, name in {"ratio": "work", "time_ratio": "seconds"}.items():
            if name in runs and both_finish.any():
                ratios = ours[name][both_finish] / theirs[name][both_finish]
                found[key] = estimates.geometric_mean(ratios).value
    if "n" in runs and is_behind.any():
        found["behind_up_to"] = int(by_case(runs, ["n"])["n", method][is_behind].max())
    return {key: value.item() if hasattr(value, "item") else value for key, value in found.items()}


def _duel(
    rows: pd.DataFrame, method: str, rival: str, column: str, limit: float, exceptions: float
) -> Finding:
    found, measure = tally(rows, method, rival, column, limit), _MEASURES.get(column, column)
    cases, ahead, tied, behind = (found[key] for key in ("cases", "ahead", "tied", "behind"))
    parts = [
        f"by {measure}, of {cases} cases {method} is ahead in {ahead}, tied in {tied} and behind "
        f"in {behind}"
    ]
    for prefix, name in (("", method), ("rival_", rival)):
        if astray := found[f"{prefix}astray"]:
            parts.append(f"{name} ends at a point that is not critical in {astray}")
        if cut_off := found[f"{prefix}cut_off"]:
            parts.append(f"{name} is cut off in {cut_off}")
    if "factor" in found:
        bound = "at least " if found["rival_cut_off"] else ""
        parts.append(f"{rival} takes {bound}{found['factor']:.2g} times the {measure} on average")
    parts.append(
        f"the medians of their gradients are {found['work']:g} and {found['rival_work']:g}"
    )
    is_enough, allowed = cases >= MIN_SAMPLE, exceptions * cases
    holds = decide(is_enough and ahead == cases, tied + behind > allowed)
    is_nearly = is_enough and 0 < cases - ahead <= allowed
    reading = TIE if tied == cases else NEARLY if is_nearly else ""
    shown = f"{measure}, {method} over its rival, < {limit:g} in every case"
    return Finding(holds, shown, "; ".join(parts), numbers=found, reading=reading)


def _table(duels: dict[str, Finding], rival: str, measure: str) -> list[list[str]]:
    """A row for each set-up. A ratio is an upper bound if the rival was cut off in some cases."""
    table = [["set-up", "cases ahead", f"{measure} ÷ {rival}'s", "median work", f"{rival}'s"]]
    for setup, duel in duels.items():
        found = duel.numbers
        bound = "at most " if found["rival_cut_off"] else ""
        ratio = f"{bound}{1 / found['factor']:.2f}" if "factor" in found else ""
        medians = [f"{found[key]:.0f}" for key in ("work", "rival_work")]
        table.append([setup, f"{found['ahead']} of {found['cases']}", ratio, *medians])
    return table


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _leads(duel: Finding) -> bool:
    return bool(duel.holds) or duel.reading == NEARLY


def _combined(holds: bool | None, duels: dict[str, Finding]) -> Finding:
    is_nearly = not holds and all(map(_leads, duels.values()))
    is_tie = all(duel.reading == TIE for duel in duels.values())
    return Finding(
        holds,
        next(iter(duels.values())).published,
        ". ".join(f"Against {name}: {duel.measured}" for name, duel in duels.items()),
        numbers={name: duel.numbers for name, duel in duels.items()},
        reading=TIE if is_tie else NEARLY if is_nearly else "",
    )
