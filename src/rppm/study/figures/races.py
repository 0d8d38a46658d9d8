"""The default figure and table of a race. Each job and each set of labels stays apart."""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from rppm.study.figures import plotting
from rppm.study.records import performance_profiles
from rppm.study.records.experiment import Experiment, describe, labels_of


def profiles(experiment: Experiment) -> tuple[Figure, pd.DataFrame]:
    """For each setting of a race: its profiles and curves, and a summary by method."""
    runs = experiment["runs"].dropna(subset="solved")
    if not runs["solved"].eq(True).any():
        print(f"WARNING: in {experiment.name}, NO SOLVER SOLVED ANY CASE.", file=sys.stderr)
    history = experiment["history"] if "history" in experiment.tables else runs[:0]
    settings, tables = list(_settings(experiment, runs)), []
    figure = Figure(
        (7.2, (5.6 if "target_gap" in runs else 3.1) * len(settings)), layout="constrained"
    )
    parts: Any = figure.subfigures(len(settings)) if len(settings) > 1 else [figure]
    for part, (setting, own) in zip(parts, settings, strict=True):
        part.suptitle(plotting.plain(describe(setting)), weight="bold")
        _draw(part, own, history.merge(own[["job", "run"]].drop_duplicates()))
        summary = performance_profiles.summary(own)
        shown = {f"own_{name}" if name in summary else name: setting[name] for name in setting}
        tables.append(pd.concat([pd.DataFrame([shown] * len(summary)), summary], axis=1))
    return figure, pd.concat(tables, ignore_index=True)


def _settings(experiment: Experiment, runs: pd.DataFrame) -> Iterator[tuple[dict, pd.DataFrame]]:
    """The runs of each job and set of labels, with the swept values and the labels that vary."""
    names = [n for n in (*labels_of(runs), "target_gap") if n not in ("case", "method", "family")]
    varied = [texts for _, texts in runs.filter(names).map(str).items() if texts.nunique() > 1]
    for (job, *_), own in runs.groupby(["job", *varied], sort=False):
        yield experiment.swept(job) | {label.name: own[label.name].iloc[0] for label in varied}, own


def _draw(figure: FigureBase, runs: pd.DataFrame, history: pd.DataFrame) -> None:
    """Profiles at the target above the curves, or without a target those of the whole runs."""
    runs = runs.assign(evaluations=runs.filter(like="_evaluations").sum(axis=1))
    # A bare point has no iterations, and a solver with formulas of its own evaluates nothing.
    solved = runs[runs["solved"].eq(True)]
    measures = ["seconds", *(n for n in ("evaluations", "iterations") if (solved[n] > 0).all())]
    suffix, goal = "", "each solver's own stop"
    if target := runs.iloc[0].dropna().get("target_gap"):
        runs = runs.assign(solved=runs["seconds_to_target"].notna())
        measures = [measure for measure in measures if measure != "iterations"]
        suffix, goal = "_to_target", f"a relative gap of {target:g}"
    grid = figure.subplots(2 if target else 1, len(measures), sharey="row", squeeze=False)
    for (top, *below), measure in zip(grid.T, measures, strict=True):
        plotting.draw_profile(top, runs, measure + suffix, f"{measure}\nto {goal}")
        for axes in below:
            _draw_curves(axes, history, measure, list(runs["method"].unique()))
            axes.axhline(target, color="0.3", linewidth=0.8)
    plotting.legend_below(figure, grid[0, 0], columns=3)


def _draw_curves(axes: Axes, history: pd.DataFrame, measure: str, methods: list[str]) -> None:
    """One curve for each case and method, without the start, which a logarithmic axis lacks."""
    places = dict(zip(methods, plotting.places(methods), strict=True))
    alpha = min(1, 0.2 + 3 / max(history["case"].nunique(), 1))
    for _, curve in history.groupby(history["seconds"].eq(0).cumsum()):
        style = plotting.line(places[curve["method"].iloc[0]], marker="", alpha=alpha, linewidth=1)
        curve = curve[curve[measure] > 0]
        axes.loglog(curve[measure], curve["gap"].clip(lower=1e-13), ds="steps-post", **style)
    axes.set(xscale="log", xlabel=measure, ylabel=r"$(f - f^*)\,/\,(f(x_0) - f^*)$")
    # Whole decades, because the labels of the ticks between them would overlap.
    axes.set_xlim(10 ** np.floor(np.log10(axes.get_xlim()) + np.array([0, 1])))
