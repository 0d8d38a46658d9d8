"""The work of the three methods up to a relative gap of 1e-6, on problems that the paper omits.

Work counts the calls of the terms' costs, gradients and proxes, as a geometric mean over a family's
cases. A tuned method takes the λ that did best on the family's other cases. A run has at most 300
iterations.
"""

import numpy as np
from matplotlib.lines import Line2D

from rppm.study.figures import plotting

GAP = 1e-6
SHIFTS = {"Adap-RPPM": -0.26, "DCPPA": 0.0, "DCA": 0.26}
PANELS = {
    ("curved h", "auto"): "A curved $h$, with a prox or Newton-CG for the subproblems",
    ("curved h", "trust_regions"): "The same cases, with the paper's trust regions",
    ("no curved h", "auto"): "No curved $h$, so DCA's first subproblem is the whole problem",
}
MARKS = {
    "one λ of the grid": {"marker": "|", "markersize": 4.5, "mew": 0.9},
    "untuned": {"marker": "o", "markersize": 6, "mfc": "none", "mew": 0.9},
    "tuned": {"marker": "o", "markersize": 3.2, "mew": 0},
}


def means(rows, *keys):
    """A mean is infinite if the method misses one of the cases."""
    near = rows[rows["gap"] == min(rows["gap"], key=lambda gap: abs(np.log(gap / GAP)))]
    groups = near.groupby(["inner", "family", "method", *keys], sort=False)["evaluations"]
    return groups.agg(lambda work: np.exp(np.log(work).mean())).sort_index()


def draw_method(axes, height, method, grid, chosen, edge):
    points = {"one λ of the grid": grid, **{tuning: chosen[[tuning]] for tuning in chosen.index}}
    for name, work in points.items():
        style = plotting.method(method, linestyle="", **MARKS[name])
        axes.plot(work.clip(upper=edge), [height] * len(work), **style)
    finite = grid[grid < np.inf]
    style = plotting.method(method, marker="", linestyle="-", linewidth=0.5)
    axes.plot([finite.min(), finite.max()], [height] * 2, **style)
    if misses := len(grid) - len(finite):
        axes.text(1.2 * edge, height, f"{misses} λ", color=style["color"], size=7, va="center")


def aggregate(experiment):
    duels = experiment["duels"]
    grid, chosen = means(experiment["grid"], "lam"), means(duels, "tuning")
    families = duels.groupby(["group", "inner"])["family"].unique()
    shown = [key for key in PANELS if key in families]
    sizes = [len(families[key]) for key in shown]
    figure, column = plotting.panels(1, len(shown), sharex=True, height_ratios=sizes, squeeze=False)
    figure.set_size_inches(7.2, 1.4 + 0.4 * sum(sizes))
    edge = 2 * grid[grid < np.inf].max()
    for axes, (group, inner) in zip(column.flat, shown, strict=True):
        names = families[group, inner]
        for place, family in enumerate(names):
            for method, shift in SHIFTS.items():
                key = inner, family, method
                draw_method(axes, place + shift, method, grid[key], chosen[key], edge)
        axes.axvspan(edge / 1.3, 2 * edge, color="0.93", zorder=0)
        axes.set_yticks(range(len(names)), names)
        axes.set_yticks(np.arange(len(names)) + 0.5, minor=True)
        axes.tick_params(axis="y", which="both", length=0)
        axes.grid(False, axis="y")
        axes.grid(True, axis="y", which="minor")
        axes.set_title(PANELS[group, inner], loc="left")
        axes.set(xscale="log", ylim=(len(names) - 0.5, -0.5))
    axes.set_xlim(grid.min() / 1.3, 2 * edge)
    axes.set_xlabel("calls of the terms up to the target (in the grey band, some case misses it)")
    axes.xaxis.set_major_formatter("{x:g}")
    keys = {name: plotting.method(name, marker="s", markersize=6) for name in SHIFTS}
    keys |= {name: style | {"color": "0.2"} for name, style in MARKS.items()}
    handles = [Line2D([], [], label=k, **v | {"linestyle": ""}) for k, v in keys.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=6, handletextpad=0)
    summary = duels.groupby(["inner", "gap", "family", "method", "tuning"], sort=False)
    return figure, summary.agg(reached=("solved", "sum"), median_work=("evaluations", "median"))
