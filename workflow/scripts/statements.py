"""Three statements that need a qualification.

Left: f3 by log det X, and where R-PPM stops from each start. Middle: the slope of f1 in its
last diagonal entry, whose zeros give the critical points. Right: Section 6.1's h along geodesics,
less the straight line between its ends. A convex function stays below zero.
"""

import numpy as np
import pandas as pd

from rppm.study.figures import plotting

GREYS = ["black", "0.45", "0.7"]


def draw_stops(axes, stops):
    def f3(s):
        return s**4 - s**2

    s = np.linspace(-1.15, 1.15, 200)
    axes.plot(s, f3(s), color="0.45")
    style = plotting.method("R-PPM", linestyle="", markersize=6, label="R-PPM stops")
    axes.plot(stops["log_det"], f3(stops["log_det"]), **style)
    at_minimum = f"{(stops['gap'] < 1e-6).sum()} of {len(stops)}"
    axes.set(xlabel=r"$\log\det X$", ylabel="$f_3$", title=f"{at_minimum} stops\nare at a minimum")
    axes.legend(loc="upper center", handletextpad=0.2)


def draw_slopes(axes, critical, parameters):
    n, alpha, x = parameters["n"], parameters["alpha"], np.geomspace(1, 300, 200)
    for index, row in enumerate(critical.itertuples()):
        style = plotting.line(index, marker="", color=GREYS[index % 3])
        slope = (alpha - row.mu * n) * x + 1 - n / x
        axes.semilogx(x, slope, label=rf"$\mu = {row.mu:g}$: {row.count}", **style)
    axes.axhline(0, color="0.3", linewidth=0.6)
    counts = " or ".join(", ".join(map(str, sorted(set(critical["count"])))).rsplit(", ", 1))
    axes.set(xlabel="$x_n$", ylabel="slope of $f_1$", yscale="symlog", ylim=(-3e3, 3e4))
    axes.set_yticks([-100, -1, 1, 100])
    axes.set_title(f"$f_1$ has {counts} critical\npoints, depending on $\\mu$")
    axes.legend(loc="upper left", fontsize="small", handlelength=1.4, labelspacing=0.2)


def draw_geodesics(axes, geodesics, midpoints):
    for index, (geometry, own) in enumerate(geodesics.groupby("geometry", sort=False)):
        lines = own.pivot_table("excess", "t", ["job", "pair"])
        style = plotting.line(1 - index, marker="", color=GREYS[1 - index], linewidth=0.8)
        axes.plot(lines.index, lines, **style)[0].set_label(geometry)
    is_convex = midpoints.groupby("geometry")["midpoint_excess"].max() <= 1e-10
    convex = " and the ".join(is_convex.index[is_convex])
    axes.set(xlabel="place on the geodesic", ylabel="$h$ less its chord")
    axes.set_title(f"$h$ is convex in\nthe {convex} geometry" if convex else "$h$ is not convex")
    axes.set_ylim(top=0.45 * axes.dataLim.height + axes.dataLim.y1 * 0.6)
    axes.legend(loc="upper center", ncols=2, fontsize="small", handlelength=1.4, columnspacing=1)


def aggregate(experiment):
    tables = {name: experiment[name] for name in ("stops", "critical_points", "section_6_1")}
    stops, critical, midpoints = tables.values()
    job, parameters = next(iter(experiment.parameters.items()))  # a panel has room for one f1
    figure, (left, middle, right) = plotting.panels(3, height=3.0)
    draw_stops(left, stops[stops["method"] == "R-PPM"])
    draw_slopes(middle, critical[critical["job"] == job], parameters)
    draw_geodesics(right, experiment["geodesics"], midpoints)
    plotting.headline(figure, "“A solution”, “unique” and “convex” each need a qualification")
    return figure, pd.concat(tables, names=["panel"]).reset_index(level=0).drop(columns="job")
