"""Performance profiles, after Dolan and Moré (2002).

A method's ratio on a case is its cost over the least cost of any method that solved the case. Its
profile ρ(τ) is the share of the cases with a ratio of at most τ. So ρ(1) is the share that it wins,
and ρ(∞) the share that it solves.
"""

import statistics
from typing import Any

import numpy as np
import pandas as pd

from rppm.study.records.targets import WORK


def with_work(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs with `work`, their count of gradients and proxes, or else their `evaluations`."""
    counts = runs.filter(["gradient_evaluations", "prox_evaluations"])
    return runs.assign(work=runs.get("evaluations", 0) if counts.empty else counts.sum(axis=1))


def by_case(runs: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """These columns as floats, with a row for each case and under each a column for each method."""
    cases = [name for name in ("job", "case") if name in runs]
    meeting = runs.groupby([*cases, "method"]).cumcount()  # the same case in several races
    keys = pd.MultiIndex.from_frame(runs[[*cases, "method"]].assign(meeting=meeting))
    return runs[columns].astype(float).set_axis(keys).unstack("method")


def cost_table(runs: pd.DataFrame, measure: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Costs and successes, with a row for each case and a column for each method."""
    methods = list(runs["method"].unique())
    table = by_case(runs.assign(solved=runs["solved"].eq(True)), [measure, "solved"])
    return table[measure][methods], table["solved"][methods].eq(1)


def ratios(costs: pd.DataFrame, solved: pd.DataFrame) -> pd.DataFrame:
    """Each cost over the best successful one in its row. Ties are 1; failures are infinite."""
    costs = costs.where(solved & np.isfinite(costs))
    best = costs.min(axis=1)
    return costs.div(best, axis=0).mask(costs.eq(best, axis=0), 1.0).fillna(np.inf)


def paired_ratios(runs: pd.DataFrame, measure: str, method: str, rival: str) -> pd.Series:
    """The method's cost over the rival's, in each case that both solve."""
    costs, solved = cost_table(runs, measure)
    return (costs[method] / costs[rival])[solved[method] & solved[rival]]


def coordinates(table: pd.DataFrame) -> pd.DataFrame:
    """The corners of each method's right-continuous curve ρ(τ), from τ = 1."""
    rows = []
    for method, column in table.items():
        for ratio in np.unique([1.0, *column[np.isfinite(column)]]):
            rows.append((method, ratio, (column <= ratio).mean()))
    return pd.DataFrame(rows, columns=["method", "ratio", "fraction"])


def has_target(runs: pd.DataFrame) -> bool:
    return "target_gap" in runs and runs["target_gap"].notna().all()


def at_the_finish(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs with their work up to the target, or without a target up to each solver's own stop.

    `solved` says whether a run got there. Its `gradients`, `evaluations` and `seconds` are infinite
    if it did not, and NaN if they are unknown.
    """
    if has_target(runs):
        work = pd.DataFrame({name: runs.get(f"{name}_to_target", np.nan) for name in WORK})
        # Records of earlier releases show a miss only by its missing time.
        solved = runs.get("reached_target", work["seconds"].notna()).eq(True)
    else:
        gradients, solved = with_work(runs)["work"].where(lambda n: n > 0), runs["solved"].eq(True)
        calls = gradients + runs.get("cost_evaluations", 0)
        work = pd.DataFrame(
            {"evaluations": calls, "gradients": gradients, "seconds": runs["seconds"]}
        )
    return runs.assign(solved=solved, **work.astype(float).where(solved, np.inf, axis=0))


def summary(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each method: its solved cases, its medians, and why it lost others.

    If the race had a target, the row also counts the cases in which the method reached that, and
    those in which no other got there at a lower cost. Every median counts a miss as infinite, so
    that no method gains by failing on the long cases.
    """
    solved, cases = runs["solved"].eq(True).to_numpy(), [*runs.filter(["job", "case"])]
    meeting = runs.groupby([*cases, "method"]).cumcount()  # the same case in several races
    heats = runs.assign(meeting=meeting).groupby([*cases, "meeting"]).ngroup().to_numpy()

    def wins(work: np.ndarray) -> np.ndarray:
        np.fmin.at(least := np.full(len(work), np.inf), heats, work)
        return (work == least[heats]) & (work < np.inf)

    columns = {"cases": np.ones_like(solved), "solved": solved}
    if has_target(runs):
        columns["reached_target"] = (ends := at_the_finish(runs))["solved"].to_numpy()
        for name in WORK:
            work = columns[f"{name}_to_target"] = ends[name].to_numpy()
            columns[f"fewest_{name}_to_target"] = wins(work)
    measures = ["seconds", "iterations", *runs.filter(like="_evaluations")]
    whole = {name: np.where(solved, runs[name].to_numpy(float), np.inf) for name in measures}
    columns |= {"fastest": wins(whole["seconds"]), **whole}
    rows, methods = [], runs["method"].to_numpy()
    for method in dict.fromkeys(methods):
        own = methods == method
        row = {k: v[own].sum() if v.dtype == bool else median(v[own]) for k, v in columns.items()}
        reasons = runs["reason"].to_numpy()[own & ~solved] if "reason" in runs else []
        rows.append(
            {"method": method, **row, "commonest_failure": statistics.mode([*reasons] or [""])}
        )
    return pd.DataFrame(rows)


def median(work: Any) -> float:
    """It is unknown if any of the work is, since leaving that run out would favour the method."""
    return float(np.median(work))
