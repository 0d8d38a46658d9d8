"""Performance profiles, after Dolan and Moré (2002).

A method's ratio on a case is its cost over the least cost of any method that solved the case. Its
profile ρ(τ) is the share of the cases with a ratio of at most τ. So ρ(1) is the share that it wins,
and ρ(∞) the share that it solves.
"""

import numpy as np
import pandas as pd


def with_work(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs with `work`, their count of gradients and proxes, or else their `evaluations`."""
    counts = runs.filter(["gradient_evaluations", "prox_evaluations"])
    return runs.assign(work=runs.get("evaluations", 0) if counts.empty else counts.sum(axis=1))


def cost_table(runs: pd.DataFrame, measure: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Costs and successes, with a row for each case and a column for each method."""
    methods = list(runs["method"].unique())
    cases = [name for name in ("job", "case") if name in runs]
    runs = runs.assign(meeting=runs.groupby([*cases, "method"]).cumcount())  # in several races
    table = runs.pivot(index=[*cases, "meeting"], columns="method", values=[measure, "solved"])
    return table[measure][methods].astype(float), table["solved"][methods].eq(True)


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


def summary(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each method: its solved cases, its medians over those, and why it lost others.

    If the race had a target, the row also counts the cases in which the method reached that, and
    those in which no other got there at a lower cost. A median to the target omits the misses.
    """
    ratio = ratios(*cost_table(runs, "seconds"))
    measures = ["seconds", "iterations", *runs.filter(like="_evaluations")]
    rows = []
    for method, own in runs.groupby("method", sort=False):
        solved = own["solved"].eq(True)
        reasons = own.loc[~solved, "reason"].mode() if "reason" in own else []
        rows.append(
            {
                "method": method,
                "cases": len(own),
                "solved": solved.sum(),
                **(_at_the_target(runs, method) if "target_gap" in runs.dropna(axis=1) else {}),
                "fastest": ratio[method].eq(1).sum(),
                **own.loc[solved, measures].astype(float).median(),
                "commonest_failure": next(iter(reasons), ""),
            }
        )
    return pd.DataFrame(rows)


def _at_the_target(runs: pd.DataFrame, method: str) -> dict[str, float]:
    own = runs[runs["method"] == method]
    columns = {"reached_target": own["seconds_to_target"].count()}
    for name in ("evaluations_to_target", "seconds_to_target"):
        wins = ratios(*cost_table(runs.assign(solved=True), name))[method].eq(1).sum()
        columns |= {name: own[name].median(), f"fewest_{name}": wins}
    return columns
