"""Our version of Figure 3: performance profiles on f3, in three set-ups.

A curve gives the share of cases in which a method ends within τ times the gradients or time of
the first to end, so higher is better. Each panel has its own scale. The curves count every run,
also one that fails, so a rival can come first by stopping early. A run that hit our budget would
lie further to the right.
"""

import pandas as pd
from matplotlib.lines import Line2D

from rppm.study.figures import plotting
from rppm.study.records import performance_profiles

MEASURES = {"gradient_evaluations": "gradients", "seconds": "CPU time"}
SETUPS = {
    "as scripted": "As scripted",
    "converted": "Gradients converted",
    "warm starts": "Converted, warm starts",
}
MARKS = {
    "not at a critical point": {"marker": "x", "markersize": 5, "mew": 1},
    "hit our budget": {"marker": "o", "markersize": 8, "mew": 0.6, "mfc": "none"},
}
TIE = 0.95  # as in claims.yaml


def leaders(runs):
    """The methods that most often reach a critical point with the fewest gradients."""
    costs = performance_profiles.cost_table(runs, "gradient_evaluations")
    wins = (TIE * performance_profiles.ratios(*costs) <= 1).sum()
    return [plotting.plain(name) for name in wins.index if 0 < wins[name] == wins.max()]


def outcome(runs):
    best = leaders(runs)
    if len(best) == 1 and runs.loc[runs["solved"], "method"].nunique() == 1:
        return f"only {best[0]} reaches\na critical point"
    if len(best) == 1:
        return f"{best[0]} needs\nthe fewest gradients"
    return (
        f"{' and '.join(best)}\nneed equally few gradients"
        if best
        else "no method reaches\na critical point"
    )


def mark(axes, runs, returned, measure):
    """Put each run that fails or is cut off on the corner that it adds to its curve."""
    ratios = performance_profiles.ratios(*performance_profiles.cost_table(returned, measure))
    shares = ratios.rank(method="first") / len(ratios)
    flags = [~runs["solved"], runs["status"].eq("cut_off")]
    for flag, style in zip(flags, MARKS.values(), strict=True):
        _, is_marked = performance_profiles.cost_table(runs.assign(solved=flag), measure)
        x, y = (table.to_numpy()[is_marked.to_numpy()] for table in (ratios, shares))
        if len(x):  # an empty line that is not clipped upsets the layout
            axes.plot(x, y, color="black", linestyle="", clip_on=False, zorder=4, **style)


def aggregate(experiment):
    runs = experiment["runs"]
    runs["method"] = runs["method"].str.removeprefix("imitated ")
    setups = dict(list(runs.groupby("setup", sort=False)))
    figure, grid = plotting.panels(len(setups), 2, height=2.7, sharey=True, squeeze=False)
    points = []
    for column, (setup, own) in zip(grid.T, setups.items(), strict=True):
        returned = own.assign(solved=own["seconds"].notna())
        for axes, (measure, name) in zip(column, MEASURES.items(), strict=True):
            points.append(plotting.draw_profile(axes, returned, measure, "").assign(setup=setup))
            mark(axes, own, returned, measure)
            axes.set_xlabel(rf"{name} ÷ the best, $\tau$")
        cases = len(own.groupby(["job", "case"]))
        column[0].set_title(
            f"{SETUPS.get(setup, setup)} ({cases} cases):\n{outcome(own)}", size="small"
        )
    best = {" and ".join(leaders(own)) for own in setups.values()}
    point = "Which method leads depends on the set-up" if len(best) > 1 else "The set-ups agree"
    plotting.headline(figure, point)
    marks = [Line2D([], [], color="black", linestyle="", label=k, **v) for k, v in MARKS.items()]
    handles = [*grid[0, -1].get_legend_handles_labels()[0], *marks]
    figure.legend(handles=handles, loc="outside lower center", ncols=5, columnspacing=1.2)
    return figure, pd.concat(points)
