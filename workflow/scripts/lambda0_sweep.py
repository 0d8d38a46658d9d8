"""Adap-RPPM on f1 over a fine sweep of λ0.

The iteration count against λ0 and against the final λ, and the first accepted step against λ0.
"""

import seaborn as sns

from rppm.study import plotting

LABELS = {
    "lambda0": r"$\lambda_0$",
    "final_lambda": r"final $\lambda$",
    "iterations": "iterations",
    "first_step": "first step $d(X^1, X^0)$",
}
PANELS = [("lambda0", "iterations"), ("final_lambda", "iterations"), ("lambda0", "first_step")]


def aggregate(experiment):
    points = experiment["runs"][[*LABELS, "status"]]
    figure, row = plotting.panels(3, height=2.5)
    for axes, (x, y) in zip(row, PANELS, strict=True):
        sns.scatterplot(
            points, x=x, y=y, ax=axes, s=10, linewidth=0, color=plotting.line(0)["color"]
        )
        axes.set(xlabel=LABELS[x], ylabel=LABELS[y], xscale="log" if x == "lambda0" else "linear")
    return figure, points
