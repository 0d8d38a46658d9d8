"""The default figure of a race: its profiles, and a panel of convergence for each family.

It is one page for any number of jobs. If the settings do not all fit, they are pooled or left out,
and the figure says so.
"""

import math
import sys
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from rppm.study.figures import plotting
from rppm.study.records import performance_profiles, race_table
from rppm.study.records.experiment import Experiment, describe
from rppm.study.records.race_table import Setting

_MEASURES = {"gradients": "gradients and proxes", "evaluations": "all calls", "seconds": "CPU time"}
_MAX_ROWS, _COLUMNS, _MAX_METHODS = 6, 3, 10  # of panels on a page, and of curves in a panel
_LEVELS = np.logspace(0, -13, 131)  # of the relative gap, as in the records


def figure_of(experiment: Experiment) -> Figure:
    """For each setting, the performance profiles above a median curve for each family."""
    settings, notes = _fitting(list(race_table.settings(experiment)))
    if not any(runs["solved"].eq(True).any() for _, runs in settings):
        print(f"WARNING: in {experiment.name}, NO SOLVER SOLVED ANY CASE.", file=sys.stderr)
    methods = list(dict.fromkeys(name for _, runs in settings for name in runs["method"]))
    notes += _left_out("methods", methods[_MAX_METHODS:])
    places = dict(zip(methods[:_MAX_METHODS], plotting.places(methods), strict=False))
    rows = [min(_rows(runs), _MAX_ROWS) for _, runs in settings]
    figure = Figure((7.2, min(0.9 + 2.1 * sum(rows), 10.2)), layout="constrained")
    parts: Any = figure.subfigures(len(rows), height_ratios=rows) if len(rows) > 1 else [figure]
    history = experiment["history"] if "history" in experiment.tables else pd.DataFrame()
    for part, count, (setting, runs) in zip(parts, rows, settings, strict=True):
        part.suptitle(plotting.plain(describe(setting)), weight="bold")
        notes += _draw(part, count, runs[runs["method"].isin(places)], history, places)
    styles = {plotting.plain(name): plotting.line(place) for name, place in places.items()}
    handles = [Line2D([], [], label=name, **style) for name, style in styles.items()]
    words = plotting.plain(textwrap.fill(" ".join(dict.fromkeys(notes)), 120))
    legend = figure.legend(handles=handles, loc="outside lower center", ncols=3, title=words)
    legend.get_title().set_fontsize("small")
    return figure


def _rows(runs: pd.DataFrame) -> int:
    panels = len(race_table.families(runs)) * performance_profiles.has_target(runs)
    return 1 + math.ceil(panels / (2 if panels == 4 else _COLUMNS))


def _fitting(settings: list[Setting]) -> tuple[list[Setting], list[str]]:
    """The settings to draw, and words on what became of the others."""
    fitting = max(1, sum(np.cumsum([_rows(runs) for _, runs in settings[:9]]) <= _MAX_ROWS))
    if fitting == len(settings):
        return settings, []
    # A method that is absent from a setting would seem to fail there, and targets must agree.
    if len({(frozenset(runs["method"]), race_table.goal(runs)) for _, runs in settings}) > 1:
        return settings[:fitting], _left_out(
            "settings", [describe(s) for s, _ in settings[fitting:]]
        )
    names = ", ".join(dict.fromkeys(name for setting, _ in settings for name in setting))
    note = f"All {len(settings)} settings of {names} are pooled. The table keeps them apart."
    return [({}, pd.concat([runs for _, runs in settings]))], [note]


def _left_out(kind: str, names: list[Any]) -> list[str]:
    return (
        [f"The table has {len(names)} more {kind}, left out here, from {names[0]} on."]
        if names
        else []
    )


def _draw(
    figure: FigureBase, rows: int, runs: pd.DataFrame, history: pd.DataFrame, places: dict
) -> list[str]:
    """The panels of one setting. It returns words on what they show and leave out."""
    goal, notes = race_table.goal(runs), []
    families = race_table.families(runs) if rows > 1 else []
    ends, grid = performance_profiles.at_the_finish(runs), figure.add_gridspec(rows, 6)
    measures = [name for name in _MEASURES if np.isfinite(ends[name]).any()] or ["evaluations"]
    for index, measure in enumerate(measures):
        width = 6 // len(measures)
        axes = figure.add_subplot(grid[0, index * width : (index + 1) * width])
        unknown = ends.loc[ends[measure].isna(), "method"].unique()
        notes += [
            f"The work of {name} is unknown, so some panels leave it out." for name in unknown
        ]
        known = ends[~ends["method"].isin(unknown)]
        plotting.draw_profile(
            axes, known if len(known) else ends, measure, _MEASURES[measure], places
        )
    width = 3 if len(families) in (1, 2, 4) else 2
    panels = [
        grid[row, left : left + width] for row in range(1, rows) for left in range(0, 6, width)
    ]
    for (family, own), spec in zip(families, panels, strict=False):
        axes = figure.add_subplot(spec, title=plotting.plain(family))
        _draw_curves(
            axes,
            own,
            history.merge(own[["job", "run"]].drop_duplicates()) if len(history) else history,
            places,
        )
        axes.set_ylabel("relative gap" * spec.is_first_col())
    curves = " Each family's curves give the median work to each gap." * bool(families)
    notes.insert(0, f"The profiles count the work up to {goal}.{curves}")
    return notes + _left_out("families", [name for name, _ in families[len(panels) :]])


def _draw_curves(axes: Axes, runs: pd.DataFrame, history: pd.DataFrame, places: dict) -> None:
    """For each method, the median over the cases of its work to each gap. A miss is infinite."""
    measure = "gradients" if "gradients" in history else "evaluations"  # as in earlier releases
    for method, cases in runs.groupby("method", sort=False).size().items():
        work = np.full((cases, len(_LEVELS)), np.inf)
        own = (
            history[history["method"] == method]
            if len(history)
            else pd.DataFrame(columns=["job", "run"])
        )
        link = [*own.filter(["job", "run", "curve_id"])]
        for row, indexes in zip(work, own.groupby(link).indices.values(), strict=False):
            gaps, spent = (own[name].to_numpy(float)[indexes] for name in ("gap", measure))
            row[:] = np.r_[spent, np.inf][np.searchsorted(-np.minimum.accumulate(gaps), -_LEVELS)]
        median = np.median(work, axis=0)
        style = plotting.line(places[method], markevery=0.25, markersize=3.5)
        axes.plot(np.where(median > 0, median, np.nan), _LEVELS, **style)
    axes.update_datalim(
        [] if np.isfinite(axes.dataLim.x0) else [(1, 1), (10, 1)]
    )  # no curve at all
    axes.loglog()
    axes.axhline(runs["target_gap"].iloc[0], color="0.3", linewidth=0.8)
    axes.set(xlabel=_MEASURES[measure], ylim=(_LEVELS[-1], 2))
    # Plain numbers, and none between the decades unless the range is short.
    axes.xaxis.set_major_locator(
        LogLocator(subs=(1, 3) if np.ptp(np.log10(axes.get_xlim())) < 2.5 else (1,))
    )
    axes.xaxis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
