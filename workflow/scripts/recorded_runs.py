"""The authors' Julia code on their 160 starts. These runs are recorded, and the workflow does not
rerun them.

A marker is a rival's CPU time over Adap-RPPM's in one case, so Adap-RPPM is faster above the line.
A rival that was cut off would lie higher. The third set-up is our change to the authors' code.
"""

import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from rppm.review import duels
from rppm.study.figures import plotting

METHOD, RIVALS = "Adap-RPPM", {"DCA": -0.18, "DCPPA": 0.18}  # each with a shift along n
SETUPS = {
    "as_scripted": "As scripted",
    "converted": "The rivals' gradients converted",
    "same_inner": "Our change: the same inner solves",
}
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
}
ENDINGS = {
    "ended at a critical point": {"marker": "o", "markersize": 2.6, "mew": 0},
    "ended elsewhere, or failed": {"marker": "x", "markersize": 3.5, "mew": 0.7},
    "cut off": {"marker": "^", "markersize": 4, "mew": 0.6, "mfc": "none"},
}


def endings(runs):
    solved, astray, cut_off = ENDINGS
    return runs["solved"].map({True: solved, False: astray}).mask(duels.is_cut_off(runs), cut_off)


def draw_rival(axes, runs, rival):
    ours = runs[runs["method"] == METHOD].set_index(["job", "case"])
    theirs = runs[runs["method"] == rival].set_index(["job", "case"])
    theirs["ratio"] = theirs["seconds"] / ours["seconds"]
    for ending, cases in theirs.groupby(endings(theirs)):
        style = plotting.method(rival, linestyle="", **ENDINGS[ending])
        axes.plot(cases["n"] + RIVALS[rival], cases["ratio"], **style)


def aggregate(experiment):
    figure, row = plotting.panels(3, height=3.5, sharey=True)
    setups, rows = experiment["runs"].groupby("setup"), []
    for axes, (setup, title) in zip(row, SETUPS.items(), strict=True):
        runs = setups.get_group(setup)
        tallies = {rival: duels.tally(runs, METHOD, rival, "seconds") for rival in RIVALS}
        for rival, tally in tallies.items():
            draw_rival(axes, runs, rival)
            numbers = {column: tally.get(key) for key, column in COLUMNS.items()}
            rows.append({"source": "recorded, not rerun", "setup": setup, "rival": rival} | numbers)
        wins = (f"beats {name} in {t['ahead']} of {t['cases']}" for name, t in tallies.items())
        axes.set_title("\n".join([title, *wins]), size="small")
        axes.axhline(1, color="0.2", linewidth=0.8)
        axes.set(xlabel="matrix size $n$", yscale="log", xticks=[5, 10, 15, 20])
    row[0].set_ylabel("rival's CPU time ÷ Adap-RPPM's")
    row[0].yaxis.set(major_formatter="{x:g}", minor_locator=NullLocator())
    for words, height in [("Adap-RPPM is faster", 1.12), ("the rival is faster", 0.68)]:
        row[0].text(20.5, height, words, size="small", color="0.3", ha="right")
    plotting.headline(
        figure, "Adap-RPPM in the authors' Julia code (recorded runs, not rerun here)"
    )
    keys = {name: plotting.method(name, marker="s", markersize=6) for name in RIVALS}
    keys |= {name: style | {"color": "0.2", "markersize": 5} for name, style in ENDINGS.items()}
    handles = [Line2D([], [], label=k, **v | {"linestyle": ""}) for k, v in keys.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=5, handletextpad=0)
    return figure, pd.DataFrame(rows)
