"""The kinds of check that a claim can ask for. Each compares records with a published value."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rppm.review.comparisons import faster_everywhere, faster_on_average, outperforms
from rppm.review.duels import ahead_everywhere, ahead_in_every_setup
from rppm.review.finding import MIN_SAMPLE, SPLIT, Finding, decide, interval_margin
from rppm.study.records import estimates

_SLACK = 1000  # a bound that is this many times the value is reported as loose


def _listing(values: Any, digits: int = 5) -> str:
    return ", ".join(f"{value:.{digits}g}" for value in values)


def _failures(rows: pd.DataFrame) -> str:
    """A remark on the runs that did not converge, or nothing."""
    if "converged" not in rows or (failed := rows[rows["converged"].eq(False)]).empty:
        return ""
    statuses = " or ".join(failed["status"].unique())
    subject = "runs" if "iterations" in rows else "measurements are from runs that"
    return f"{len(failed)} of {len(rows)} {subject} end as {statuses}"


def matches(
    rows: pd.DataFrame, published: dict[str, list], tolerance: float, key: str, column: str = ""
) -> Finding:
    """Every run converges, and gives the published row with its `key` to within `tolerance`.

    Args:
        column: The only published column to compare, if not all of them.
    """
    expected = pd.DataFrame(published).astype({key: float}).set_index(key)
    expected = expected[[column]] if column else expected
    shown = "; ".join(f"{name} {_listing(column)}" for name, column in expected.items())
    rows = rows[rows[key].astype(float).isin(expected.index)]
    if rows.empty:
        return Finding(None, shown, f"no run has a published {key}")
    found = rows.astype({key: float}).set_index(key)[expected.columns]
    first = found[~found.index.duplicated()].reindex(expected.index)
    table = [[key, *(f"{value:g}" for value in expected.index)]] + [
        [f"{name}, {whose}", *("" if np.isnan(value) else f"{value:.5g}" for value in frame[name])]
        for name in expected
        for whose, frame in (("published", expected), ("ours", first))
    ]
    if failures := _failures(rows):
        return Finding(False, shown, failures, table=table)
    gaps = np.abs(found.to_numpy() - expected.loc[found.index].to_numpy()).max(axis=1)
    numbers = {"count": len(expected), "agreeing": int((gaps <= tolerance).sum())}
    measured = "; ".join(f"{name} {_listing(column.dropna())}" for name, column in first.items())
    holds: bool | None = bool(gaps.max() <= tolerance)
    if holds and found.index.nunique() < len(expected):
        holds, measured = None, f"{measured}; not every published {key} was run"
    agree = f"{numbers['agreeing']} of {len(rows)} runs agree"
    margin = f"{agree}; the largest difference is {gaps.max():.3g}"
    return Finding(holds, shown, measured, margin, numbers | {"largest": gaps.max()}, table)


def follows(
    rows: pd.DataFrame, published: dict[str, list], tolerance: float, key: str, x: str, y: str
) -> Finding:
    """For each `key`, the curve of y by x passes within `tolerance` of all the published points."""
    expected = pd.DataFrame(published)
    shown = f"{len(expected)} values of {y}"
    were_run = expected[expected[key].isin(rows[key])]
    if were_run.empty:
        return Finding(None, shown, f"no run has a published {key}")
    found = rows[[key, x, y]].astype(float)
    pairs = were_run.merge(found, how="left", on=[key, x], suffixes=("", "_found"))
    gaps = (pairs[y] - pairs[f"{y}_found"]).abs().fillna(np.inf)  # a run may have ended too early
    agreeing = int((gaps <= tolerance).sum())
    measured = (
        f"{agreeing} of {len(pairs)} values agree; the largest difference is {gaps.max():.1e}"
    )
    holds = decide(agreeing == len(pairs) and len(were_run) == len(expected), agreeing < len(pairs))
    return Finding(holds, shown, measured, numbers={"count": len(expected), "largest": gaps.max()})


def includes(rows: pd.DataFrame, published: list[float], tolerance: float, column: str) -> Finding:
    """Each published value is near a measured one. There may be other measured ones."""
    shown, values = f"{column} {_listing(published)}", rows[column].to_numpy()
    if failures := _failures(rows):
        return Finding(False, shown, failures)
    gaps = np.abs(np.subtract.outer(values, published))
    worst = gaps.min(axis=0).argmax()
    nearest, miss = values[gaps[:, worst].argmin()], gaps[:, worst].min()
    distinct = sorted({float(f"{value:.5g}") for value in values})
    margin = f"the nearest to {published[worst]:.5g} is {nearest:.5g}, off by {round(miss, 9):.2g}"
    measured = f"{column} {_listing(distinct[:8])}"
    return Finding(bool(miss <= tolerance), shown, measured, margin, {"nearest": nearest})


def among(rows: pd.DataFrame, published: list[float], tolerance: float, column: str) -> Finding:
    """Each measured value is near a published one, and each published one is found."""
    finding = includes(rows, published, tolerance, column)
    gaps = np.abs(np.subtract.outer(rows[column].to_numpy(), published)).min(axis=1)
    if strays := int((~(gaps <= tolerance)).sum()):
        margin = f"{strays} of {len(rows)} values differ, by up to {gaps.max():.2g}"
        return replace(finding, holds=False, margin=margin)
    return finding if finding.holds or _failures(rows) else replace(finding, holds=None)


def at_most(rows: pd.DataFrame, published: float, tolerance: float, column: str) -> Finding:
    """No row exceeds the published bound by more than `tolerance`.

    A run that does not converge can break the bound, but cannot support it.
    """
    shown, values = f"{column} ≤ {published:g}", rows[column]
    if values.isna().any():
        return Finding(False, shown, f"undefined in {values.isna().sum()} of {len(rows)} rows")
    beyond, failures = int((values > published + tolerance).sum()), _failures(rows)
    largest = round(values.max(), 9) + 0.0  # digits below this are rounding, which varies by BLAS
    measured = f"{column}: the largest of {len(rows)} measurements is {largest:.4g}"
    if beyond:
        margin = f"{len(rows) - beyond} of {len(rows)} are within the bound, and {beyond} beyond it"
    elif largest > 0:
        margin = f"that is {100 * largest / (published + tolerance):.4g}% of the limit"
    else:
        margin = f"that is {published + tolerance - largest:.2g} below the limit"
    if published > 0 and (loose := values[(values > 0) & (values * _SLACK < published)]).size:
        margin += (
            f"; in {len(loose)} of them the bound is over {_SLACK} times the value, "
            f"and up to {published / loose.min():.0e} times"
        )
    holds = decide(not beyond and not failures, beyond > 0)
    numbers = {"largest": largest, "count": len(rows), "within": len(rows) - beyond}
    return Finding(holds, shown, "; ".join(filter(None, [measured, failures])), margin, numbers)


def in_the_limit(rows: pd.DataFrame, published: float, tolerance: float, column: str) -> Finding:
    """`at_most` for a statement on cluster points, which a run that was cut short cannot break."""
    settled = rows[rows["has_cluster_point"]]
    if len(settled) == len(rows):
        return at_most(rows, published, tolerance, column)
    unsettled = f"{len(rows) - len(settled)} of {len(rows)} runs reach no cluster point"
    if len(settled) and (finding := at_most(settled, published, tolerance, column)).holds is False:
        return replace(finding, measured=f"{finding.measured}; {unsettled}")
    return Finding(None, f"{column} ≤ {published:g}", unsettled)


def increases(rows: pd.DataFrame, published: float, tolerance: float, x: str, y: str) -> Finding:
    """The rank correlation of y with x is at least the published one less `tolerance`."""
    needed = published - tolerance
    shown = f"{y} rises with {x} (read as a rank correlation ≥ {needed:g})"
    rows = rows.dropna(subset=[x, y])
    if len(rows) < MIN_SAMPLE:
        return Finding(None, shown, f"only {len(rows)} runs")
    # Rounding must not break ties between equal values.
    estimate = estimates.rank_correlation(
        *(rows[c].map(lambda v: float(f"{v:.6g}")) for c in (x, y))
    )
    holds = decide(estimate.low >= needed, estimate.high < needed)
    measured = f"rank correlation {estimate} over {len(rows)} runs"
    return Finding(
        holds, shown, measured, interval_margin(estimate, needed), {"correlation": estimate.value}
    )


def growth(
    rows: pd.DataFrame,
    published: float,
    tolerance: float,
    x: str,
    y: str,
    beside: str = "",
    tail: str = "",
) -> Finding:
    """The fitted exponent of the median y in x is below the published one plus `tolerance`.

    Args:
        beside: A column whose exponent is reported too, and decides nothing.
        tail: A value of x. The exponent from there on is reported too, and decides nothing.
    """
    bound, medians = published + tolerance, rows.groupby(x)[y].median()
    shown = f"exponent of {y} in {x} < {bound:g}"
    if failures := _failures(rows):
        return Finding(None, shown, failures)
    if len(medians) < MIN_SAMPLE:
        return Finding(None, shown, f"only {len(medians)} values of {x}")
    estimate, _ = estimates.power_law(medians.index, medians)
    holds = decide(estimate.high < bound, estimate.low >= bound)
    measured = f"the exponent of {y} is {estimate} over {len(medians)} values of {x}"
    numbers = {"exponent": estimate.value, "low": estimate.low, "high": estimate.high}
    numbers["x_factor"] = medians.index[-1] / medians.index[0]
    numbers["y_factor"] = medians.iloc[-1] / medians.iloc[0]
    if beside:
        other, _ = estimates.power_law(medians.index, rows.groupby(x)[beside].median())
        measured += f"; that of {beside} is {other}"
        numbers["beside"] = other.value
    if tail and len(last := medians[medians.index >= float(tail)]) >= MIN_SAMPLE:
        other, _ = estimates.power_law(last.index, last)
        measured += f"; from {x} {tail} on it is {other}"
        numbers["tail"] = other.value
    return Finding(holds, shown, measured, interval_margin(estimate, bound), numbers)


def steady_in_every_setup(
    rows: pd.DataFrame, published: float, tolerance: float, x: str, y: str, rival: str
) -> Finding:
    """In each `setup`, the median y changes over x by a factor of at most the published one.

    It fails only if it fails in all set-ups. A median counts a miss as infinite.

    Args:
        rival: A column with another method's y. The ratios to it are reported, and decide nothing.
    """
    limit, setups = published + tolerance, {}
    for setup, own in rows.groupby("setup", sort=False):
        medians, logs = own.groupby(x)[y].median(), np.log(own[y] / own[rival])
        by_x = np.exp(logs.groupby(own[x]).mean())
        ratios = {"best": by_x.min(), "mean": np.exp(logs.mean()), "worst": by_x.max()}
        found = {f"{value:.2g}": median for value, median in medians.items()}
        setups[setup] = {"spread": medians.max() / medians.min(), "by_x": found, **ratios}
    table = pd.DataFrame(setups).T
    spreads = table["spread"].astype(float)
    numbers = {name: [table[name].min(), table[name].max()] for name in ("spread", *ratios)}
    holds = decide(bool((spreads <= limit).all()), bool((spreads > limit).all()))
    by_x = pd.DataFrame(list(table["by_x"]), table.index).map("{:.0f}".format)
    return Finding(
        holds,
        f"{y} changes at most {limit:g}-fold with {x}",
        f"in {len(table)} set-ups, {y} changes {spreads.min():.1f}- to {spreads.max():.1f}-fold",
        numbers=numbers | {"setups": {setup: found["by_x"] for setup, found in setups.items()}},
        table=[[f"median {y} by {x}", *by_x], *by_x.reset_index().values.tolist()],
        reading=SPLIT if holds is None and spreads.notna().all() else "",
    )


CHECKS: dict[str, Callable[..., Finding]] = {
    check.__name__: check
    for check in (
        matches,
        follows,
        includes,
        among,
        at_most,
        in_the_limit,
        increases,
        growth,
        steady_in_every_setup,
        outperforms,
        ahead_everywhere,
        ahead_in_every_setup,
        faster_on_average,
        faster_everywhere,
    )
}
