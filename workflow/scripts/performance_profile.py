"""Our version of Figure 3: the performance profile of our three Python solvers on f3.

A curve gives the share of the cases that a method solves within τ times the best CPU time, so
higher is better. All three have the same subproblem solver. The times are those of the machine
that drew the figure, and no verdict rests on them.
"""

from rppm.study.figures import plotting


def aggregate(experiment):
    runs = experiment["runs"]
    runs = runs[runs["setup"] == "warm starts"]
    figure, axes = plotting.panels(height=3.8)
    figure.set_figwidth(4.2)  # the README shows it beside Figure 1
    points = plotting.draw_profile(axes, runs, "seconds", "")
    axes.set_xlabel(r"CPU time ÷ the best in that case, $\tau$")
    cases = len(runs.groupby(["job", "case"]))
    plotting.headline(figure, f"Figure 3: our Python solvers on {cases} cases of $f_3$")
    gradients = runs.groupby("method", sort=False)["gradient_evaluations"].mean()
    handles, names = axes.get_legend_handles_labels()
    labels = map("{}: {:.0f} gradients on average".format, names, gradients)
    figure.legend(handles, [*labels], loc="outside lower center")
    return figure, points.assign(setup="warm starts")
