"""The paper's inequalities where L is known. A point to the right of 1 would contradict one.

A point is the largest share of its bound that one run uses. Ordinary instances have random data,
and staircases are built to come close to the bounds.
"""

import pandas as pd

from rppm.study.figures import plotting

ROUNDING = 1e-5  # shorter steps gain too little to measure
# By inequality: the table, the method, and the column that must not exceed 1.
BOUNDS = {
    "Proposition 3.2: decrease of R-PPM": ("decrease", "R-PPM", "ratio"),
    "Proposition 3.3: sum of squared steps": ("runs", "R-PPM", "squares_over_bound"),
    "Theorem 3.5: complexity of R-PPM": ("complexity", "R-PPM", "count_over_bound"),
    "Lemma 4.1: a trial with λ ≥ 2L passes": ("trials", "Adap-RPPM", "ratio"),
    "Step 4: decrease of Adap-RPPM": ("decrease", "Adap-RPPM", "ratio"),
    "Lemma 4.2: bound on λ": ("runs", "Adap-RPPM", "rise_over_bound"),
    "Theorem 4.3: complexity of Adap-RPPM": ("complexity", "Adap-RPPM", "count_over_bound"),
}
KINDS = {
    "ordinary instances": (-0.15, {"marker": "o", "color": "0.6"}),
    "staircases": (0.15, {"marker": "^", "color": "black"}),
}


def largest_shares(experiment):
    for bound, (table, method, column) in BOUNDS.items():
        rows = experiment[table]
        rows = rows[rows["method"].eq(method) & (rows.get("step", 1) > ROUNDING)]
        shares = rows.groupby("instance", sort=False)[column].max()
        yield shares.reset_index(name="share").assign(bound=bound)


def aggregate(experiment):
    shares = pd.concat(largest_shares(experiment), ignore_index=True)
    figure, axes = plotting.panels(height=3.3)
    figure.set_figwidth(7.2)
    places, is_tight = pd.factorize(shares["bound"])[0], shares["instance"].str.contains("stair")
    for rows, (label, (shift, style)) in zip((~is_tight, is_tight), KINDS.items(), strict=True):
        axes.plot(shares["share"][rows], places[rows] + shift, ls="", mew=0, label=label, **style)
    axes.axvline(1, color="0.3", linewidth=0.8)
    axes.set_yticks(range(len(BOUNDS)), BOUNDS)
    axes.invert_yaxis()
    axes.set_xlabel("share of the bound that a run uses")
    broken = shares.loc[shares["share"] > 1, "bound"].nunique()
    kept = f"No run exceeds a bound, and the closest uses {shares['share'].max():.2%} of it"
    plotting.headline(figure, f"The runs exceed {broken} of these bounds" if broken else kept)
    plotting.legend_below(figure, axes, columns=2)
    remark = experiment["remark"].query("kind == 'ordinary'")
    remark = remark.groupby("epsilon")[["bound", "count", "stationarity"]].mean().reset_index()
    tables = {"bounds": shares.rename(columns={"bound": "result"}), "remark": remark}
    return figure, pd.concat(tables, names=["panel"]).reset_index(level=0)
