"""Our version of Figure 2: the CPU time of Adap-RPPM on f2 and its gradients, by dimension.

The authors' stored times and the counts of their Julia code are recorded, and the workflow does not
rerun them. Our times are medians, with bars that span the repeats. The script's f2 has the square
of log det X, and the paper's has the cube. Each p is the fitted power of the dimension.
"""

from pathlib import Path

import pandas as pd
from matplotlib.ticker import LogLocator, NullLocator

from rppm.study.figures import plotting
from rppm.study.records import estimates

AUTHORS = Path(__file__).parents[1] / "authors"
VERSIONS = {2: ("ours, $f_2$ as run", 0), 3: ("ours, $f_2$ as printed", 4)}  # with a line style
TIMES = ["seconds", "fastest", "slowest"]
COLUMNS = ["power", "n", "dimension", *TIMES, "iterations", "gradient_evaluations", "det", "status"]


def labelled(name, runs, column):
    if runs["dimension"].nunique() < 3:
        return name
    power = round(estimates.power_law(runs["dimension"], runs[column])[0].value, 2) + 0.0
    return f"{name}: $p = {power:.2f}$"


def own_runs(experiment):
    runs = experiment["runs"].sort_values(["job", "dimension"])
    return runs.assign(power=runs["job"].map(lambda job: experiment.parameters[job]["power"]))


def curves(runs):
    """Each job's rows, with their name and style."""
    for _, curve in runs.groupby("job"):
        name, index = VERSIONS[curve["power"].iloc[0]]
        yield curve, name, plotting.line(index, linestyle="")


def draw_gradients(axes, runs, recorded=None):
    if recorded is not None:
        label = labelled("the authors' code, recorded", recorded, "gradients")
        axes.plot(recorded["dimension"], recorded["gradients"], label=label, **plotting.AUTHORS)
    for curve, name, style in curves(runs):
        label = labelled(name, curve, "gradient_evaluations")
        axes.plot(curve["dimension"], curve["gradient_evaluations"], label=label, **style)
    axes.set(xscale="log", ylim=(0, 1.1 * axes.dataLim.y1), ylabel="gradients evaluated")


def draw_times(axes, runs, stored):
    label = labelled("stored by the authors", stored, "seconds")
    axes.plot(stored["dimension"], stored["seconds"], label=label, **plotting.AUTHORS)
    for curve, name, style in curves(runs):
        x, y, label = curve["dimension"], curve["seconds"], labelled(name, curve, "seconds")
        spread = [y - curve["fastest"], curve["slowest"] - y]
        axes.errorbar(x, y, spread, elinewidth=0.8, label=label, **style)
    axes.set(xscale="log", yscale="log", ylabel="CPU time (s)")
    axes.yaxis.set(major_locator=LogLocator(subs=(1, 3)), minor_locator=NullLocator())
    axes.yaxis.set_major_formatter("{x:g}")


def aggregate(experiment):
    runs, stored = own_runs(experiment), pd.read_csv(AUTHORS / "f2_runs.csv")
    recorded = pd.read_csv(AUTHORS / "f1_f2.csv").query("problem == 'f2'")
    theirs = stored.merge(recorded[["n", "gradients"]])
    figure, (time, work) = plotting.panels(2, height=3.7)
    draw_times(time, runs, theirs)
    draw_gradients(work, runs, theirs)
    for axes in (time, work):
        axes.set_xlabel("dimension $n(n+1)/2$")
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.25), handletextpad=0.2)
    plotting.headline(figure, "Figure 2: Adap-RPPM on $f_2$ as the matrices grow")
    theirs = theirs.drop(columns="dimension").set_index("n").add_prefix("authors_").reset_index()
    return figure, runs[COLUMNS].merge(theirs.assign(power=2), how="left", on=["n", "power"])
