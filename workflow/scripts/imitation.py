"""Our Python imitation of the authors' scripts, beside the authors' own code.

Their side is recorded, and the workflow does not rerun it. The right panel shows where the rivals
end on three starts of f3. A point below the line is critical. Both sides cut a slow run off.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from rppm.study.figures import plotting

AUTHORS = Path(__file__).parents[1] / "authors"
PANELS = {"f1": ("lambda0", r"$\lambda_0$", "Table 1"), "f2": ("n", "$n$", "Figure 2")}
THEIRS = plotting.AUTHORS | {"markersize": 7, "label": "the authors' code, recorded"}
OURS = plotting.line(0, linestyle="", markersize=3.5, label="our imitation")
CRITICAL = 1e-5


def beside(runs, recorded, keys):
    """The runs, with the numbers of the recorded ones that have the same keys."""
    theirs = recorded.set_index(keys).filter(["iterations", "gradients", "gradient_norm"])
    return runs.drop(columns=["job", "converged"]).join(theirs.add_prefix("authors_"), on=keys)


def draw_counts(axes, runs, key, label, name):
    axes.plot(runs[key], runs["authors_iterations"], **THEIRS)
    axes.plot(runs[key], runs["iterations"], **OURS)
    agreeing = runs["iterations"].eq(runs["authors_iterations"]).sum()
    axes.set_title(f"{name}:\n{agreeing} of {len(runs)} counts agree", weight="bold")
    axes.set(xlabel=label, ylabel="iterations", ylim=(0, 1.1 * axes.dataLim.y1))


def draw_ends(axes, runs):
    groups = runs.groupby(["setup", "method"])
    for place, (_, own) in enumerate(groups):
        x = place + (np.arange(len(own)) + 0.5) / len(own) * 0.6 - 0.3
        axes.semilogy(x, own["authors_gradient_norm"], **THEIRS)
        axes.semilogy(x, own["gradient_norm"], **OURS)
    labels = [f"{method},\n{setup.replace('_', ' ')}" for setup, method in groups.groups]
    axes.set_xticks(range(len(labels)), labels, size="x-small")
    axes.axhline(CRITICAL, color="0.2", linewidth=0.8)
    agreeing = runs["solved"].eq(runs["authors_gradient_norm"] <= CRITICAL).sum()
    axes.set_title(f"The rivals:\n{agreeing} of {len(runs)} runs end alike", weight="bold")
    axes.set_ylabel(r"$\|\mathrm{grad}\,f_3\|$ at the end")


def aggregate(experiment):
    recorded, tables = pd.read_csv(AUTHORS / "f1_f2.csv").groupby("problem"), {}
    figure, row = plotting.panels(3, height=3.2, width_ratios=[2, 3, 4])
    for axes, (problem, (key, *words)) in zip(row, PANELS.items(), strict=False):
        tables[problem] = beside(experiment[problem], recorded.get_group(problem), [key])
        draw_counts(axes, tables[problem], key, *words)
    row[0].set_xscale("log")
    race = pd.read_csv(AUTHORS / "race.csv").query("start == 1")
    tables["f3"] = beside(experiment["f3"], race, ["n", "setup", "method"])
    draw_ends(row[2], tables["f3"])
    plotting.legend_below(figure, row[0], columns=2)
    return figure, pd.concat(tables, names=["problem"]).reset_index(level=0)
