"""The authors' Julia code in all set-ups. These runs are recorded, and the workflow does not rerun
them.

“From x” and “from z” say where a method's inner solves start. All such rows have correct gradients
and one stopping rule. A row with several counts was timed several times. λ0 is 0.0001 unless a row
says otherwise, and “printing” keeps the solver's progress output. Where a rival timed out, the mean
is an upper bound.
"""

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from rppm.review import duels
from rppm.study.figures import plotting

TITLE = (
    "The race in the authors' Julia code (recorded runs, not rerun here)\n"
    "An inner solve starts from the iterate x, or from the gradient step's end z"
)
METHOD, RIVALS = "Adap-RPPM", ["DCA", "DCPPA"]
COLUMNS = {
    "cases": "cases",
    "ahead": "adap_rppm_faster",
    "behind": "rival_faster",
    "rival_astray": "rival_ends_elsewhere",
    "rival_cut_off": "rival_cut_off",
    "factor": "rival_time_ratio_at_least",
    "work": "adap_rppm_median_gradients",
    "rival_work": "rival_median_gradients",
    "iterations": "adap_rppm_median_iterations",
    "rival_iterations": "rival_median_iterations",
    "same_iterations": "cases_with_equal_iterations",
}
ENDINGS = {
    "one case": {"marker": "o", "markersize": 2.2, "mew": 0, "alpha": 0.55},
    "the rival failed": {"marker": "x", "markersize": 3.5, "mew": 0.6},
    "the rival timed out (an upper bound)": {"marker": "<", "mew": 0.5, "mfc": "none"},
}
MEAN = {"marker": "|", "markersize": 11, "mew": 1.5, "color": "black", "linestyle": ""}


def cases_against(runs, rival):
    """The rival's runs in one set-up, with Adap-RPPM's time over theirs."""
    ours, theirs = (runs[runs["method"] == m].set_index(["job", "case"]) for m in (METHOD, rival))
    solved, failed, cut_off = ENDINGS
    ending = theirs["solved"].map({True: solved, False: failed})
    return theirs.assign(
        ratio=ours["seconds"] / theirs["seconds"],
        own_variant=ours["variant"],
        ending=ending.mask(duels.is_cut_off(theirs), cut_off),
    )


def draw_row(axes, place, cases, tallies, rival):
    heights = place + np.random.default_rng(0).uniform(-0.27, 0.27, len(cases))
    for ending, own in cases.assign(height=heights).groupby("ending"):
        style = plotting.method(rival, linestyle="", **ENDINGS[ending])
        axes.plot(own["ratio"], own["height"], **style)
    means = [1 / tally["factor"] for tally in tallies if "factor" in tally]
    axes.plot(means, [place] * len(means), **MEAN)


def write_row(axes, place, texts, **style):
    """The two variants to the left of the axes, and the count of wins to their right."""
    at = {"xycoords": axes.get_yaxis_transform(), "textcoords": "offset points", "va": "center"}
    style["annotation_clip"] = False
    for (edge, offset), text in zip([(0, -150), (0, -78), (1, 5)], texts, strict=True):
        axes.annotate(text, (edge, place), (offset, 0), size="small", **at, **style)


def draw_rival(axes, rows, tallies, rival):
    for place, (variants, cases) in enumerate(rows):
        own = [tallies[setup, rival] for setup in cases["setup"].unique()]
        draw_row(axes, place, cases, own, rival)
        write_row(axes, place, [*variants, ", ".join(str(tally["ahead"]) for tally in own)])
    write_row(axes, -1, [METHOD, rival, f"wins of {own[0]['cases']}"], weight="bold")
    axes.axvline(1, color="0.2", linewidth=0.8)
    axes.set(xscale="log", yticks=[], ylim=(len(rows) - 0.4, -0.6))
    axes.spines["left"].set_visible(False)


def aggregate(experiment):
    tallies, cases = {}, []
    for setup, runs in experiment["runs"].groupby("setup", sort=False):
        for rival in runs.loc[runs["method"] != METHOD, "method"].unique():
            tallies[setup, rival] = duels.tally(runs, METHOD, rival, "seconds")
            cases.append(cases_against(runs, rival))
    by_rival = pd.concat(cases).groupby("method")
    rows = [
        sorted(
            by_rival.get_group(rival).groupby(["own_variant", "variant"]),
            key=lambda row: row[1]["ratio"].median(),
        )
        for rival in RIVALS
    ]
    figure, both = plotting.panels(1, 2, 2.7, sharex=True, height_ratios=[*map(len, rows)])
    figure.set_figwidth(7.2)
    for axes, own, rival in zip(both, rows, RIVALS, strict=True):
        draw_rival(axes, own, tallies, rival)
    both[1].xaxis.set(major_formatter="{x:g}", minor_locator=NullLocator())
    both[1].set_xlabel("Adap-RPPM's CPU time ÷ the rival's (below 1, Adap-RPPM is faster)")
    plotting.headline(figure, TITLE)
    keys = {name: style | {"color": "0.2", "linestyle": ""} for name, style in ENDINGS.items()}
    handles = [Line2D([], [], label=k, **v) for k, v in (keys | {"geometric mean": MEAN}).items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=4, handletextpad=0)
    table = [
        {"source": "recorded, not rerun", "setup": setup, "rival": rival}
        | {column: tally.get(key) for key, column in COLUMNS.items()}
        for (setup, rival), tally in tallies.items()
    ]
    return figure, pd.DataFrame(table)
