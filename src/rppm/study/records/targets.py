"""The one rule by which a run of a race reaches its target.

A run reaches it if the point that it returns has f − f* ≤ τ·(f(x0) − f*). This is the test of Moré
and Wild (2009), Benchmarking Derivative-Free Optimization Algorithms, SIAM Journal on Optimization
20(1). f* is the known minimum, or else the lowest cost that any run returns on that case.
"""

from typing import Any

import numpy as np
import pandas as pd

WORK = ("evaluations", "gradients", "seconds")
CURVE = ["cost", *WORK, "gap", "curve_id"]
SETTLED = {
    "history": ["gap"],
    "runs": [*(f"{name}_to_target" for name in WORK), "reached_target", "relative_gap"],
}
_ROUNDING = (
    100 * np.finfo(float).eps
)  # of f*. A large constant must not put the target out of reach


def relative_gaps(costs: Any, start: Any, best: Any) -> Any:
    """(f − f*)/(f(x0) − f*), which is 0 within the rounding of f*."""
    above, whole = (np.maximum(f - best - _ROUNDING * abs(best), 0) for f in (costs, start))
    return above / np.where(whole > 0, whole, 1.0)


def settled(runs: pd.DataFrame, history: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Both tables, with their gaps and their work to the target by one f* for each case.

    The tables may join several races and jobs. If no run solves a case whose minimum is unknown,
    that case has no target.
    """
    runs, history, link = runs.copy(), history.copy(), [*runs.filter(["job", "curve_id"])]
    raced = runs.dropna(subset="curve_id")[[*link, "case_id", "target_gap"]]
    curves = (
        history.dropna(subset="curve_id")
        .filter(["job", *CURVE])
        .infer_objects()
        .merge(raced, "left", on=link)
    )
    unknown = runs[runs["case_id"].fillna("").ne("")]
    best = unknown["cost"].where(np.isfinite(unknown["cost"])).groupby(unknown["case_id"]).min()
    start, lowest = curves.groupby(link)["cost"].transform("first"), curves["case_id"].map(best)
    curves["gap"] = curves["gap"].mask(lowest.notna(), relative_gaps(curves["cost"], start, lowest))
    history.loc[history["curve_id"].notna(), "gap"] = curves["gap"].to_numpy()

    def by_run(rows: pd.DataFrame, keep: Any) -> pd.DataFrame:
        rows = rows.drop_duplicates(link, keep=keep)
        return runs[link].merge(rows, "left", on=link).set_axis(runs.index)

    first = by_run(curves[curves["gap"] <= curves["target_gap"]], "first")
    gaps, is_raced = by_run(curves, "last")["gap"], runs["curve_id"].notna()
    unsolved = set(best.index) - set(unknown.loc[unknown["solved"].eq(True), "case_id"])
    is_reached = (gaps <= runs["target_gap"]) & ~runs["case_id"].isin(unsolved)
    found = {f"{name}_to_target": first[name].where(is_reached) for name in WORK}
    found |= {"reached_target": is_reached, "relative_gap": gaps}
    for name, values in found.items():
        runs[name] = values if is_raced.all() else values.where(is_raced, runs.get(name))
    return {"runs": runs, "history": history}
