"""Our version of Figure 1: the error in f1 by iteration, for each λ0.

Lines are our runs, and circles are every fourth of the values that the authors store. X* is the
paper's formula. Errors below 1e-13 are rounding and are drawn at that level.
"""

from pathlib import Path

import pandas as pd

from rppm.study.figures import plotting

TITLE = r"Figure 1: the error on $f_1$, for each $\lambda_0$"
FLOOR = 1e-13
STORED = Path(__file__).parents[1] / "authors/f1_costs.csv"
AUTHORS_PROBLEM = {"n": 50, "alpha": 0.5, "mu": 1e-3}


def with_stored_costs(points, experiment):
    """The authors' cost beside ours, in the jobs that have their problem."""
    jobs = [job for job, p in experiment.parameters.items() if AUTHORS_PROBLEM.items() <= p.items()]
    stored = pd.read_csv(STORED).rename(columns={"cost": "authors_cost"})
    points = points.merge(stored, how="left", on=["lambda0", "iteration"])
    is_comparable = points["job"].isin(jobs) & (not experiment.is_edited)
    return points.assign(authors_cost=points["authors_cost"].where(is_comparable))


def aggregate(experiment):
    keys = ["job", "subsolver", "lambda0"]
    history = experiment["history"].merge(experiment["runs"][[*keys, "f_star"]], on=keys)
    history = history[history["subsolver"] == history["subsolver"].iloc[0]]
    points = with_stored_costs(history, experiment)
    points["error"] = (points["cost"] - points["f_star"]).abs()
    is_swept = len(experiment.jobs) > 1
    figure, axes = plotting.panels(height=3.8)
    figure.set_figwidth(4.2)  # the README shows it beside Figure 3
    curves = points.groupby(["job", "lambda0"], sort=False)
    for index, ((job, lambda0), curve) in enumerate(curves):
        label = rf"$\lambda_0 = {plotting.power_of_ten(lambda0)}$"
        label += f", {plotting.plain(job)}" if is_swept else f": {len(curve) - 1} iterations"
        style = plotting.line(index, marker="", linewidth=2, label=label)
        axes.plot(curve["iteration"], curve["error"].clip(lower=FLOOR), **style)
    if len(stored := points.dropna(subset="authors_cost")):
        errors = (stored["authors_cost"] - stored["f_star"]).abs().clip(lower=FLOOR)
        shown = stored["iteration"] % 4 == 0  # more would hide the lines
        style = plotting.AUTHORS | {"markersize": 3.5, "label": "stored by the authors"}
        axes.plot(stored["iteration"][shown], errors[shown], **style)
    axes.set_ylabel(r"$|f(X^k) - f(X^{\ast})|$")
    plotting.iteration_axis(axes)
    has_errors = points["error"].notna().any()
    plotting.headline(figure, TITLE if has_errors else "$f_1$ has no minimiser with these settings")
    axes.set(yscale="log" if has_errors else "linear")
    plotting.legend_below(figure, axes, columns=2)
    return figure, points[["lambda0", "iteration", "error", "cost", "job", "authors_cost"]]
