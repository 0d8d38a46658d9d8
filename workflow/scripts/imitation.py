"""Iteration counts from our imitation of the authors' scripts, beside the authors' own.

Theirs come from the files that they store for Figures 1 and 2. The first five are those of Table 1.
"""

from pathlib import Path

import pandas as pd

from rppm.study.figures import plotting

STORED = Path(__file__).parents[1] / "authors"
PANELS = {"f1": ("lambda0", r"$\lambda_0$", "Table 1"), "f2": ("n", "$n$", "Figure 2")}


def aggregate(experiment):
    stored = {
        "f1": pd.read_csv(STORED / "f1_costs.csv").groupby("lambda0").size(),  # one for each step
        "f2": pd.read_csv(STORED / "f2_runs.csv", index_col="n")["iterations"],
    }
    figure, row = plotting.panels(2, height=2.9, width_ratios=[1, 2])
    tables = {}
    for axes, (problem, (key, label, name)) in zip(row, PANELS.items(), strict=True):
        runs, theirs = experiment[problem], stored[problem]
        runs["authors_iterations"] = runs[key].map(theirs)
        axes.plot(theirs, label="the authors", **plotting.AUTHORS | {"markersize": 8})
        style = plotting.method("Adap-RPPM", linestyle="", label="our imitation")
        axes.plot(runs[key], runs["iterations"], **style)
        agreeing = runs["iterations"].eq(runs["authors_iterations"]).sum()
        axes.set_title(f"{name}: {agreeing} of {len(runs)} counts agree", weight="bold")
        axes.set(xlabel=label, ylabel="iterations", ylim=(0, 1.1 * axes.dataLim.y1))
        tables[problem] = runs.drop(columns=["job", "converged"])
    row[0].set_xscale("log")
    plotting.legend_below(figure, row[0], columns=2)
    return figure, pd.concat(tables, names=["problem"]).reset_index(level=0)
