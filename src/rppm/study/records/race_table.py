"""A race's summary: as rows of data, and as a table to print, with a block for each family."""

import html
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rppm.study.records import performance_profiles
from rppm.study.records.experiment import Experiment, describe, labels_of
from rppm.study.records.tables import latex_text

Setting = tuple[dict[str, Any], pd.DataFrame]
_RACE_COLUMNS = {"case", "method", "solved", "seconds", "reason", "run"}
_WORK = {"gradients": "gradients", "evaluations": "all calls", "seconds": "time (ms)"}
_ROWS_PER_PAGE = 46  # of small type on A4, with room for the notes and a caption


class Block(NamedTuple):
    """The text of each method's cells by heading, and which of those cells are the best."""

    title: str
    cells: pd.DataFrame
    is_best: pd.DataFrame


def is_race(experiment: Experiment) -> bool:
    return "runs" in experiment.tables and set(experiment["runs"]) >= _RACE_COLUMNS


def settings(experiment: Experiment) -> Iterator[Setting]:
    """The runs of each job and set of labels, with the swept values and the labels that vary."""
    runs = experiment["runs"].dropna(subset="solved")
    names = [n for n in (*labels_of(runs), "target_gap") if n not in ("case", "method", "family")]
    varied = [texts for _, texts in runs.filter(names).map(str).items() if texts.nunique() > 1]
    for (job, *_), own in runs.groupby(["job", *varied], sort=False):
        yield experiment.swept(job) | {label.name: own[label.name].iloc[0] for label in varied}, own


def families(runs: pd.DataFrame) -> list[tuple[Any, pd.DataFrame]]:
    """The runs by family. Cases without one have the family ""."""
    names = [name if isinstance(name, str) else "" for name in runs.get("family", [""] * len(runs))]
    return [*runs.groupby(np.array(names), sort=False)]


def rows(experiment: Experiment) -> pd.DataFrame:
    """A row for each setting and method, over all families."""
    tables = []
    for setting, runs in settings(experiment):
        summary = performance_profiles.summary(runs)
        shown = {f"own_{name}" if name in summary else name: setting[name] for name in setting}
        tables.append(pd.concat([pd.DataFrame([shown] * len(summary)), summary], axis=1))
    return pd.concat(tables, ignore_index=True)


def blocks(experiment: Experiment) -> tuple[list[Block], str]:
    """A block for each setting and family, and the notes that explain them."""
    found, goals = [], []
    for setting, runs in settings(experiment):
        goals.append(goal(runs))
        for family, own in families(performance_profiles.at_the_finish(runs)):
            found.append(_block(", ".join(filter(None, [family, describe(setting)])), own))
    cells = {cell for block in found for cell in block.cells.to_numpy().flat}
    notes = f"Medians of the work up to {' or '.join(dict.fromkeys(goals))}. The best is bold. "
    notes += "Gradients include Hessian products and proxes, and all calls include costs too."
    notes += " A gap of 0 is within rounding." * ("0" in cells)
    notes += " A dash means that half of the cases or more were missed." * ("–" in cells)
    return found, notes + " A question mark is work that the race could not see." * ("?" in cells)


def goal(runs: pd.DataFrame) -> str:
    if performance_profiles.has_target(runs):
        return f"a relative gap of {runs['target_gap'].iloc[0]:g}"
    return "each solver's own stop"


def _block(title: str, runs: pd.DataFrame) -> Block:
    by_method = runs.groupby("method", sort=False)
    reached = by_method["solved"].sum()
    cells = {"reached": reached.astype(str) + "/" + by_method.size().astype(str)}
    is_best = {"reached": reached.eq(reached.max()) & (reached.min() < reached.max())}
    for name, heading in _WORK.items():
        if np.isfinite(runs[name]).any() or (name != "seconds" and np.isinf(runs[name]).all()):
            work = by_method[name].agg(performance_profiles.median)
            cells[heading] = work.map(_milliseconds if name == "seconds" else _count)
            is_best[heading] = cells[heading].isin(cells[heading][work == work.min()]) & (
                work < np.inf
            )
    if "relative_gap" in runs.dropna(axis=1, how="all"):
        gaps = runs["relative_gap"].fillna(np.inf).groupby(runs["method"], sort=False).median()
        cells["gap at the end"] = gaps.map(
            lambda gap: f"{gap:.0e}" if 0 < gap < np.inf else _count(gap)
        )
    table = pd.DataFrame(cells)
    return Block(
        title, table, pd.DataFrame(is_best).reindex(columns=table.columns, fill_value=False)
    )


def _count(value: float) -> str:
    return (
        "?" if np.isnan(value) else "–" if value == np.inf else f"{value:,.1f}".removesuffix(".0")
    )


def _milliseconds(seconds: float) -> str:
    """Two digits, since a further one would be the noise of the machine."""
    rounded = float(f"{1e3 * seconds:.2g}")
    return (
        f"{rounded:,.{(rounded < 10) + (rounded < 1)}f}"
        if np.isfinite(seconds)
        else _count(seconds)
    )


def _joined(found: list[Block]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The cells of all blocks and their marks, by block and method."""
    keys, order = [block.title for block in found], ["reached", *_WORK.values(), "gap at the end"]
    cells = pd.concat([block.cells for block in found], keys=keys, names=["", "method"])
    cells = cells.filter(order).fillna("")
    return cells, pd.concat([block.is_best for block in found], keys=keys)[cells.columns].eq(True)


def for_notebook(experiment: Experiment) -> dict[str, str]:
    """The table as Jupyter displays it, in HTML and as plain text."""
    found, notes = blocks(experiment)
    cells, is_best = _joined(found)
    marked = cells.mask(is_best, "<b>" + cells + "</b>")
    marked.index = marked.index.map(lambda labels: tuple(html.escape(str(text)) for text in labels))
    page = marked.to_html(escape=False, index_names=False, justify="right")
    return {"text/html": f"{page}<p>{html.escape(notes)}</p>", "text/plain": cells.to_string()}


def latex(experiment: Experiment) -> str:
    """One tabular that needs no package. A table longer than a page goes on in another."""
    found, notes = blocks(experiment)
    headings = list(_joined(found)[0].columns)
    columns = "p{11em}" + r"@{\hspace{0.9em}}r" * len(headings)
    span = rf"\multicolumn{{{len(headings) + 1}}}{{@{{}}p{{{11 + 5 * len(headings)}em}}@{{}}}}"
    pages: list[list[str]] = [[]]
    for title, cells, is_best in found:
        lines = [
            rf"\hline {span}{{\raggedright\itshape {latex_text(title)}}} \\" if title else r"\hline"
        ]
        texts = cells.map(latex_text)
        texts = texts.mask(is_best, r"\textbf{" + texts + "}").reindex(
            columns=headings, fill_value=""
        )
        lines += [
            " & ".join([latex_text(name), *row]) + r" \\" for name, *row in texts.itertuples()
        ]
        pages += [[]] * bool(pages[-1] and len(pages[-1]) + len(lines) > _ROWS_PER_PAGE)
        pages[-1] += lines
    opening = [r"{\small\noindent", rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}", r"\hline"]
    opening.append(" & ".join(["method", *headings]) + r" \\")
    ending = [r"\hline", rf"{span}{{\footnotesize {latex_text(notes)}}}", r"\end{tabular}}", ""]
    return "\n".join(line for page in pages for line in (*opening, *page, *ending))
