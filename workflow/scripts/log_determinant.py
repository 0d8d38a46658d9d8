"""Beyond the paper's figures: Section 6.1's problem, on dense instances with a known answer.

The error in the cost by iteration, in both geometries. Errors below 1e-14 are rounding and are
drawn at that level. The table also has the KKT residuals of the general instances.
"""

import pandas as pd

from rppm.study.figures import plotting

FLOOR = 1e-14
TITLES = {"singular C": "singular $C$"}


def aggregate(experiment):
    keys = ["job", "kind", "geometry"]
    runs = experiment["runs"]
    optimum = runs.assign(optimum=runs["cost"] - runs["error"])[[*keys, "optimum"]]
    history = experiment["history"].merge(optimum, on=keys)
    history["error"] = (history["cost"] - history["optimum"]).clip(lower=FLOOR)
    figure, row = plotting.panels(4, height=2.8, sharex=True, sharey=True)
    for axes, (kind, curves) in zip(row, history.groupby("kind", sort=False), strict=True):
        for index, ((_, geometry), curve) in enumerate(
            curves.groupby(["job", "geometry"], sort=False)
        ):
            label = {"spd": "SPD geometry", "flat": "flat geometry"}[geometry]
            style = plotting.shade(index % 2 * 2, 3, markevery=0.25, label=label)
            axes.loglog(curve["iteration"] + 1, curve["error"], **style)
        axes.set(title=TITLES.get(kind, f"{kind} optimum"), xlabel="iteration $k + 1$")
    row[0].xaxis.get_major_locator().set_params(numticks=5)
    row[0].set_ylabel("$f(X^k) - f(X^*)$")
    reached = runs["error"].le(1e-8).groupby(runs["geometry"]).sum()
    point = f"The flat geometry reaches {reached['flat']} of {len(runs) // 2} optima"
    plotting.headline(figure, f"{point}, and the SPD geometry {reached['spd']}")
    plotting.legend_below(figure, row[0], columns=2)
    known = runs[["kind", "geometry", "status", "iterations", "error", "kkt_residual"]]
    general = experiment["general"].drop(columns=["job", "cost"])
    return figure, pd.concat([known, general.assign(kind="general", geometry="flat")])
