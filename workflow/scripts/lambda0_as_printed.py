"""The cost of f1 by iteration with the settings that the paper prints, and how each run ends."""

from rppm.study.figures import plotting


def aggregate(experiment):
    keys = ["job", "subsolver", "lambda0"]
    points = experiment["history"].merge(experiment["runs"][[*keys, "status"]], on=keys)
    figure, axes = plotting.panels(height=3.7)
    curves = points.groupby(keys, sort=False)
    for index, ((*_, lambda0), curve) in enumerate(curves):
        label = rf"$\lambda_0 = {plotting.power_of_ten(lambda0)}$: {curve['status'].iloc[0]}"
        style = plotting.line(index, markevery=(index % 5, 5), label=label)
        axes.plot(curve["iteration"], curve["cost"], **style)
    axes.set(yscale="symlog", ylabel="$f_1(X^k)$")
    axes.yaxis.get_major_locator().set_params(numticks=8)
    plotting.iteration_axis(axes)
    unbounded = experiment["runs"]["status"].eq("unbounded").sum()
    plotting.headline(figure, f"$f_1$ falls without bound in {unbounded} of {len(curves)} runs")
    plotting.legend_below(figure, axes, columns=2)
    return figure, points[["lambda0", "iteration", "cost", "status"]]
