"""Adap-RPPM on f1 over a fine sweep of λ0.

The iteration count against λ0 and against the final λ, and the first accepted step against λ0.
"""

import seaborn as sns

from rppm.study.figures import plotting

LABELS = {
    "lambda0": r"$\lambda_0$",
    "final_lambda": r"final $\lambda$",
    "iterations": "iterations",
    "first_step": "first step $d(X^1, X^0)$",
}
PANELS = [("lambda0", "iterations"), ("final_lambda", "iterations"), ("lambda0", "first_step")]


def follows(points, x, y):
    """Whether y changes far less between neighbours in x than it does overall."""
    return points.sort_values(x)[y].diff().abs().median() < 0.2 * points[y].std()


def aggregate(experiment):
    points = experiment["runs"][[*LABELS, "status"]]
    figure, row = plotting.panels(3, height=2.7)
    color = plotting.method("Adap-RPPM")["color"]
    for axes, (x, y) in zip(row, PANELS, strict=True):
        sns.scatterplot(points, x=x, y=y, ax=axes, s=10, linewidth=0, color=color)
        axes.set(xlabel=LABELS[x], ylabel=LABELS[y], xscale="log" if x == "lambda0" else "linear")
        verb = "follows" if follows(points, x, y) else "does not follow"
        subject = "The count" if y == "iterations" else "The first step"
        axes.set_title(f"{subject}\n{verb} {'the ' * (x != 'lambda0')}{LABELS[x]}", weight="bold")
    return figure, points
