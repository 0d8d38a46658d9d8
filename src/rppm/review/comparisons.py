"""The checks that compare two methods of a race, case by case."""

import math
from dataclasses import replace
from typing import Any

import pandas as pd
import scipy  # loads scipy.stats on first use

from rppm.review.finding import MIN_SAMPLE, SPLIT, TIE, Finding, decide, interval_margin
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


def ahead_everywhere(
    rows: pd.DataFrame, published: float, tolerance: float, method: str, rivals: str
) -> Finding:
    """In every case, the method's work over each rival's is below `published` less `tolerance`.

    Args:
        rivals: Their names, with commas between them.
    """
    limit = published - tolerance
    duels = {rival: _duel(rows, limit, method, rival) for rival in _names(rivals)}
    answers = [duel.holds for duel in duels.values()]
    return _combined(decide(all(answers), False in answers), duels, "against")


def ahead_in_every_setup(
    rows: pd.DataFrame, published: float, tolerance: float, method: str, rival: str, fair: str
) -> Finding:
    """`ahead_everywhere` in each `setup`. It fails only if it fails in all the fair ones.

    Where those disagree, a verdict would rest on the choice of set-up, so there is none.

    Args:
        fair: The set-ups in which the rival gets the right gradients, with commas between them.
    """
    duels = {
        str(setup): _duel(runs, published - tolerance, method, rival)
        for setup, runs in rows.groupby("setup", sort=False)
    }
    answers = [duels[setup].holds for setup in _names(fair)]
    holds = decide(all(duel.holds for duel in duels.values()), set(answers) == {False})
    finding = _combined(holds, duels, "in the set-up")
    return replace(finding, reading=SPLIT) if {True, False} <= set(answers) else finding


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _combined(holds: bool | None, duels: dict[str, Finding], lead: str) -> Finding:
    return Finding(
        holds,
        next(iter(duels.values())).published,
        " ".join(f"{lead.capitalize()} “{name}”: {duel.measured}." for name, duel in duels.items()),
        numbers={name: duel.numbers for name, duel in duels.items()},
        reading=TIE if all(duel.reading == TIE for duel in duels.values()) else "",
    )


def _duel(rows: pd.DataFrame, limit: float, method: str, rival: str) -> Finding:
    """Who reaches a critical point with less work. A run that was cut off needs more."""
    rows = with_work(rows).assign(method=rows["method"].str.removeprefix("imitated "))
    is_cut_off = rows["status"].isin(["cut_off", "max_time"])
    rows["least"] = rows["work"].where(rows["solved"] | is_cut_off, math.inf)
    rows["most"] = rows["work"].where(rows["solved"] & ~is_cut_off, math.inf)
    (least, solved), (most, _) = cost_table(rows, "least"), cost_table(rows, "most")
    is_ahead, is_behind = most[method] < limit * least[rival], most[rival] < limit * least[method]
    both_finish = most[[method, rival]].lt(math.inf).all(axis=1)
    cases, ahead, behind = len(least), int(is_ahead.sum()), int(is_behind.sum())
    tied = int((both_finish & ~is_ahead & ~is_behind).sum())
    numbers: dict[str, Any] = {"cases": cases, "ahead": ahead, "tied": tied, "behind": behind}
    numbers["rival_unsolved"] = int((~solved[rival]).sum())
    numbers["rival_cut_off"] = int((is_cut_off & (rows["method"] == rival)).sum())
    parts = [
        f"of {cases} cases {method} is ahead in {ahead}, tied in {tied} and behind in {behind}"
    ]
    for name in (method, rival):
        own = rows["method"] == name
        if stuck := (own & ~rows["solved"] & ~is_cut_off).sum():
            parts.append(f"{name} stops at a point that is not critical in {stuck}")
        if cut_off := (own & is_cut_off).sum():
            parts.append(f"{name} is cut off at our budget in {cut_off}")
    if both_finish.any():
        work, seconds = (cost_table(rows, column)[0][both_finish] for column in ("work", "seconds"))
        ratio, time_ratio = (
            estimates.geometric_mean(t[method] / t[rival]) for t in (work, seconds)
        )
        numbers |= {"ratio": ratio.value, "time_ratio": time_ratio.value}
        parts.append(
            f"in the {both_finish.sum()} that both finish, {method} takes {ratio.value:.2f} times "
            f"the work and, on this machine, {time_ratio.value:.2f} times the CPU time"
        )
    holds = decide(ahead == cases >= MIN_SAMPLE, tied + behind > 0)
    shown = f"work, {method} over its rival, < {limit:g} in every case"
    return Finding(
        holds, shown, "; ".join(parts), numbers=numbers, reading=TIE if tied == cases else ""
    )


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
