"""An experiment's figure and table: the notebook's own, its script's, or a default."""

import runpy
import shutil
import sys
import textwrap
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from rppm.study.figures import plotting, races, sheet
from rppm.study.files import edits
from rppm.study.records import race_table, tables
from rppm.study.records.experiment import Experiment, describe, labels_of
from rppm.study.records.outcome import COLUMNS

_MAX_LEGEND_ENTRIES = 16


def draw(experiment: Experiment, script: Path | None, pdf: Path, png: Path) -> pd.DataFrame:
    """Write the figure and return the table. Figures that the notebook added come first.

    Otherwise both come from the experiment's script, and without one from `default`.
    """
    plotting.use_style()
    own, is_race = experiment.figures, race_table.is_race(experiment)
    figure: Figure | None
    if script:
        figure, table = _by_script(experiment, script)
    elif is_race:
        figure, table = None, race_table.rows(experiment)
    else:
        figure, table = (None, _main_table(experiment)) if own else convergence(experiment)
    table, warning = tables.with_labels(table), edits.NOTICE if experiment.is_edited else ""
    if not own:
        try:
            _save(figure or races.figure_of(experiment), warning, pdf, png)
        except Exception as error:
            if figure:
                raise
            # A failed job would lose its table too, so this figure gives the error instead.
            print(f"WARNING: the figure of {experiment.name} failed: {error!r}", file=sys.stderr)
            words = textwrap.fill(f"The figure could not be drawn: {error!r:.300}", 70)
            _save(Figure((6, 2)), plotting.plain(words), pdf, png)
    elif len(own) > 1 or len(experiment.jobs) > 1 or warning:
        sheet.save({name.removeprefix("default"): own[name] for name in own}, pdf, png, warning)
    else:
        (path,) = own.values()
        shutil.copyfile(path.with_suffix(".pdf"), pdf)
        shutil.copyfile(path, png)
    return table.assign(notebook="edited") if warning else table


def _save(figure: Figure, warning: str, pdf: Path, png: Path) -> None:
    if warning:
        figure.suptitle(warning, color="firebrick", weight="bold")
    plotting.save(figure, pdf, png)


def _by_script(experiment: Experiment, script: Path) -> tuple[Figure, pd.DataFrame]:
    sys.path.append(str(script.parent))
    names = runpy.run_path(str(script))
    if "aggregate" not in names:
        sys.exit(f"{script} must define aggregate(experiment), returning a figure and a table")
    match names["aggregate"](experiment):
        case (Figure() as figure, pd.DataFrame() | pd.Series() as table):
            return figure, pd.DataFrame(table)
    sys.exit(f"aggregate in {script} must return a matplotlib Figure and a DataFrame")


def _main_table(experiment: Experiment) -> pd.DataFrame:
    """The runs, or else the first table, or else the parameters."""
    if "runs" in experiment.tables:
        # A swept name that the results use too has no column of its own, so the job must tell it.
        is_hidden = any(
            name in COLUMNS for job in experiment.jobs.values() for name in job["swept"]
        )
        return experiment["runs"].drop(
            columns=["run"] if is_hidden else ["run", "job"], errors="ignore"
        )
    for job in experiment.jobs.values():
        for name in job["tables"]:
            return experiment[name].drop(columns="job")
    return pd.DataFrame([{"job": job, **values} for job, values in experiment.parameters.items()])


def default(experiment: Experiment) -> tuple[Figure, pd.DataFrame]:
    """A race's performance profiles and summary, or else the runs' convergence and table."""
    if race_table.is_race(experiment):
        return races.figure_of(experiment), race_table.rows(experiment)
    return convergence(experiment)


def convergence(experiment: Experiment) -> tuple[Figure, pd.DataFrame]:
    """Each run's cost and step by iteration, and the table of runs."""
    if "runs" not in experiment.tables:
        sys.exit(
            f"{experiment.name} recorded no run. Call records.add_run or records.add_figure in the "
            f"notebook, or draw its own tables in workflow/scripts/{experiment.name}.py"
        )
    if "history" not in experiment.tables:
        is_scaling = {"dimension", "seconds", "run"} <= set(experiment["runs"])
        return (_scaling if is_scaling else _final_costs)(experiment), _main_table(experiment)
    figure, (left, right) = plotting.panels(2, height=3.6)
    history = experiment["history"]
    curves = history.groupby(history["iteration"].eq(0).cumsum())
    baseline, name = _baseline(experiment, curves["cost"].first(), curves["cost"].last())
    for index, (_, curve) in enumerate(curves):
        first, cost = curve.iloc[0], curve["cost"]
        label = f"{_label(experiment, first['job'], first['run'])}: f = {cost.iloc[-1]:.6g}"
        style = plotting.line(index, markevery=0.2, label=label)
        gap = cost - baseline.get(first["job"], 0)
        left.plot(curve["iteration"], gap.where(gap > 0) if baseline else gap, **style)
        if "step" in curve:
            right.plot(curve["iteration"], curve["step"].where(curve["step"] > 0), **style)
    for axes, label in ((left, name), (right, "step $d(x_k, x_{k-1})$")):
        is_positive = axes.dataLim.y1 > 0 and (axes is right or bool(baseline))
        axes.set(yscale="log" if is_positive else "linear", ylabel=label)
        plotting.iteration_axis(axes)
    if len(curves) <= _MAX_LEGEND_ENTRIES:
        figure.set_figheight(3 + 0.1 * len(curves))
        plotting.legend_below(figure, left, columns=2)
    return figure, _main_table(experiment)


def _label(experiment: Experiment, job: str, run: str) -> str:
    return plotting.plain(", ".join(filter(None, [describe(experiment.swept(job)), run])) or "run")


def _baseline(experiment: Experiment, first: pd.Series, last: pd.Series) -> tuple[dict, str]:
    """By job, the cost to subtract from every curve, and the name of the difference.

    The records do not say which runs share a problem. Unless all begin or all end at one cost, they
    may not, and then the figure shows f itself.
    """
    runs = experiment["runs"].reindex(columns=["job", "f_star"])
    if runs["f_star"].notna().all() and runs.groupby("job")["f_star"].nunique().eq(1).all():
        return dict(runs.values), "$f(x_k) - f^*$"
    if first.nunique() == 1 or last.max() - last.min() <= 1e-6 * (first - last).min():
        lowest = experiment["history"]["cost"].min()
        return dict.fromkeys(runs["job"], lowest), "$f(x_k)$ − the lowest cost of any run"
    return {}, "$f(x_k)$"


def _scaling(experiment: Experiment) -> Figure:
    """For runs with a `dimension` and `seconds`. Each job and further label has its own curve."""
    runs = experiment["runs"].sort_values("dimension", kind="stable")
    by_size = runs.groupby(["job", "dimension"])
    labels = [name for name in labels_of(runs) if by_size[name].nunique().max() > 1]
    names = [describe(row[labels]) for _, row in runs.iterrows()]
    figure, (time, work) = plotting.panels(2, height=3.4)
    for index, ((job, name), curve) in enumerate(runs.assign(run=names).groupby(["job", "run"])):
        style = plotting.line(index, label=_label(experiment, job, name))
        time.loglog(curve["dimension"], curve["seconds"], **style)
        work.semilogx(curve["dimension"], curve["gradient_evaluations"], **style)
    time.set(xlabel="dimension", ylabel="CPU time (s)")
    work.set(xlabel="dimension", ylabel="gradients evaluated", ylim=(0, None))
    if index:
        plotting.legend_below(figure, time, columns=2)
    return figure


def _final_costs(experiment: Experiment) -> Figure:
    """For runs without a history, such as bare points."""
    runs = experiment["runs"].reindex(columns=["job", "run", "cost"])
    labels = runs["run"] if len(experiment.jobs) == 1 else runs["job"] + ", " + runs["run"]
    figure, axes = plotting.panels(height=min(1.2 + 0.25 * len(runs), 12))
    axes.plot(runs["cost"], range(len(runs)), **plotting.line(0, linestyle=""))
    axes.set_yticks(range(len(runs)), map(plotting.plain, labels))
    axes.set(xlabel="final cost", ylim=(len(runs) - 0.5, -0.5))
    if runs["cost"].isna().all():
        axes.set_title("no run has a cost; pass one to add_run in measured=")
    return figure
