"""The checks that compare two methods of a race by the mean of their paired ratios."""

from dataclasses import replace
from typing import Any

import pandas as pd
import scipy  # loads scipy.stats on first use

from rppm.review.finding import MIN_SAMPLE, TIE, Finding, decide, interval_margin
from rppm.study.records import estimates
from rppm.study.records.performance_profiles import cost_table, paired_ratios, with_work

_SIGNIFICANCE = 0.01  # five timings against five reach 0.004


def outperforms(
    rows: pd.DataFrame, published: float, tolerance: float, column: str, method: str, rival: str
) -> Finding:
    """On average, the paired ratio method/rival is below the published one less `tolerance`.

    It fails if it surely is not, or if the method leaves a case unsolved that the rival solves.
    A ratio that is surely within `tolerance` of the published one is a tie. The column `work`
    counts gradients and proxes.
    """
    rows, passing = with_work(rows), published - tolerance
    shown = f"{column}, {method} / {rival} < {passing:g}"
    _, solved = cost_table(rows, column)
    lost = int((solved[rival] & ~solved[method]).sum())
    failures = f"{method} fails on {lost} cases that {rival} solves"
    ratios = paired_ratios(rows, column, method, rival)
    if len(ratios) < MIN_SAMPLE:
        few = f"only {len(ratios)} cases are solved by both"
        return Finding(False, shown, failures) if lost else Finding(None, shown, few)
    estimate = estimates.geometric_mean(ratios)
    is_tie = passing <= estimate.low and estimate.high <= published + tolerance and not lost
    fails = estimate.low >= passing or lost > 0
    numbers = {"ratio": estimate.value, "cases": len(ratios)}
    parts = [
        f"the ratio of {column} has the geometric mean {estimate}",
        f"it is below 1 in {(ratios < 1).sum()} of {len(ratios)} cases",
        *([failures] if lost else []),
    ]
    if column != "seconds" and "seconds" in rows:
        times = estimates.geometric_mean(paired_ratios(rows, "seconds", method, rival))
        numbers["time_ratio"] = times.value
        parts.append(f"on this machine the ratio of CPU times is {times}")
    holds = decide(estimate.high < passing and not lost, fails)
    margin = interval_margin(estimate, passing)
    return Finding(holds, shown, "; ".join(parts), margin, numbers, reading=TIE if is_tie else "")


def faster_on_average(
    rows: pd.DataFrame, published: float, tolerance: float, method: str, rival: str
) -> Finding:
    """`outperforms` for CPU times. Another run may change such a verdict, so prefer counts."""
    return outperforms(rows, published, tolerance, "seconds", method, rival)


def faster_everywhere(
    rows: pd.DataFrame, published: float, tolerance: float, method: str, rival: str
) -> Finding:
    """`faster_on_average` over a race's `times`, with the method ahead in every case.

    A case is lost if the method is slower by more than `tolerance` and a rank test tells the two
    sets of timings apart. One that is behind by less than that decides nothing.
    """
    timings = rows.groupby(["job", "case", "method"])["seconds"]
    runs = rows.groupby(["job", "case", "method"]).agg({"seconds": "median", "solved": "all"})
    mean = faster_on_average(runs.reset_index(), published, tolerance, method, rival)
    ratios = paired_ratios(runs.reset_index(), "seconds", method, rival)
    if not mean.margin:
        return mean

    def is_slower(job: str, case: str, *_: Any) -> bool:
        ours, theirs = (timings.get_group((job, case, name)) for name in (method, rival))
        return scipy.stats.mannwhitneyu(ours, theirs, alternative="greater").pvalue < _SIGNIFICANCE

    lost = sum(is_slower(*case) for case in ratios.index[ratios > published + tolerance])
    ahead = int((ratios < published).sum())
    close = len(ratios) - ahead - lost
    margin = f"cases lost beyond the timing noise: {lost}; behind within it: {close}; "
    margin += f"the worst ratio is {ratios.max():.2f}"
    holds = decide(bool(mean.holds) and ahead == len(ratios), mean.holds is False or lost > 0)
    shown = f"{mean.published} on average, and < {published:g} in every case"
    return replace(mean, holds=holds, published=shown, margin=margin)
