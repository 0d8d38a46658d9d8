"""The course of DCA and DCPPA on f3, in our imitation of the authors' script.

A line is one case, and its marker is where the run stops or is cut off. A point below the grey
line counts as critical. On larger matrices the converted DCA is slow, because rounding keeps its
inner solver from reaching a gradient of 1e-10.
"""

from rppm.study.figures import plotting

TITLES = {"as scripted": "As scripted", "converted": "Gradients converted"}
FLOOR = 1e-9


def aggregate(experiment):
    paths, runs = experiment["paths"], experiment["runs"]
    figure, row = plotting.panels(2, height=3.3, sharex=True, sharey=True)
    for axes, (setup, title) in zip(row, TITLES.items(), strict=True):
        own = paths[paths["setup"] == setup]
        for (method, *_), path in own.groupby(["method", "job", "case"]):
            style = plotting.method(method, markevery=[-1], linestyle="-", linewidth=0.9)
            x, y = path["gradient_evaluations"].clip(lower=10), path["gradient_norm"]
            axes.loglog(x, y.clip(lower=FLOOR), label=method, **style)
        for parameters in experiment.parameters.values():
            axes.axhline(parameters["critical_gradient"], color="0.4", linewidth=0.8)
        solved = runs.loc[runs["setup"] == setup, "solved"]
        words = f"{title}:\n{solved.sum()} of {len(solved)} runs reach a critical point"
        axes.set_title(words, weight="bold")
        axes.set_xlabel("gradients evaluated (the start is drawn at 10)")
    row[0].set_ylabel(r"$\|\mathrm{grad}\,f(X^k)\|$")
    row[0].legend(
        handles={line.get_label(): line for line in row[0].get_legend_handles_labels()[0]}.values(),
        loc="lower left",
    )
    columns = ["setup", "method", "case", "status", "iterations", "gradient_evaluations"]
    return figure, runs[[*columns, "gradient_norm", "solved"]]
