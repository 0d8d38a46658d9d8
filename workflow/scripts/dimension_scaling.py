"""Our version of Figure 2: the work and the CPU time of Adap-RPPM on f2, by manifold dimension.

The paper's f2 has the cube of log det X, and the script's has the square. Our times are medians,
with bars that span the repeats. The authors' stored times are from their machine.
"""

from pathlib import Path

import pandas as pd
from matplotlib.ticker import LogLocator, NullLocator

from rppm.study.figures import plotting
from rppm.study.records import estimates

STORED = Path(__file__).parents[1] / "authors/f2_runs.csv"
VERSIONS = {2: ("the script's", 1), 3: ("the paper's", 2)}
WEAK = 0.25  # the exponent from which we speak of growth, as in claims.yaml


def exponent(runs, column):
    if runs["dimension"].nunique() < 3:
        return float("nan")
    return round(estimates.power_law(runs["dimension"], runs[column])[0].value, 2) + 0.0


def labelled(name, power):
    return name if pd.isna(power) else f"{name}: exponent {power:.2f}"


def trend(subject, exponents):
    if all(abs(power) < WEAK for power in exponents):
        return f"{subject} hardly changes"
    return f"{subject} grows" if all(power >= WEAK for power in exponents) else subject


def draw(experiment, stored=None):
    runs = experiment["runs"].sort_values(["job", "dimension"])
    runs["power"] = runs["job"].map(lambda job: experiment.parameters[job]["power"])
    figure, (work, time) = plotting.panels(2, height=3.3)
    curves = [curve for _, curve in runs.groupby("job")]
    for curve in curves:
        x, y, (name, shade) = curve["dimension"], curve["seconds"], VERSIONS[curve["power"].iloc[0]]
        style = plotting.shade(shade, 3, linestyle="")
        label = labelled(f"{name} $f_2$", exponent(curve, "gradient_evaluations"))
        work.plot(x, curve["gradient_evaluations"], label=label, **style)
        spread = [y - curve["fastest"], curve["slowest"] - y]
        label = labelled(f"ours, {name} $f_2$", exponent(curve, "seconds"))
        time.errorbar(x, y, spread, capsize=2, elinewidth=0.8, label=label, **style)
    if stored is not None:
        label = labelled("the authors' times", exponent(stored, "seconds"))
        time.plot(stored["dimension"], stored["seconds"], label=label, **plotting.AUTHORS)
    top = 1.1 * runs["gradient_evaluations"].max()
    work.set(xscale="log", ylim=(0, top), ylabel="gradients evaluated")
    time.set(xscale="log", yscale="log", ylabel="CPU time (s)")
    time.yaxis.set(major_locator=LogLocator(subs=(1, 3)), minor_locator=NullLocator())
    time.yaxis.set_major_formatter("{x:g}")
    for axes, subject, column in [
        (work, "The work", "gradient_evaluations"),
        (time, "The time", "seconds"),
    ]:
        axes.set_title(trend(subject, [exponent(c, column) for c in curves]), weight="bold")
        axes.set_xlabel("dimension $n(n+1)/2$")
        axes.legend(fontsize="small", handletextpad=0.2, frameon=True)
    times = ["seconds", "fastest", "slowest"]
    columns = ["power", "n", "dimension", *times, "iterations", "gradient_evaluations", "det"]
    return figure, runs[[*columns, "status"]]


def aggregate(experiment):
    stored = pd.read_csv(STORED)
    figure, table = draw(experiment, stored)
    theirs = stored.drop(columns="dimension").set_index("n").add_prefix("authors_")
    return figure, table.merge(theirs.reset_index().assign(power=2), how="left", on=["n", "power"])
