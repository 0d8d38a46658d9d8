"""Beyond the paper: the spectral rule for λ.

Top left: iterations on f1 by λ0, where a cross marks a run that did not converge. The rest:
performance profiles on the mixed set.
"""

import pandas as pd

from rppm.study import plotting

MEASURES = {
    "iterations": "mixed set: iterations",
    "gradient_evaluations": "mixed set: gradient evaluations",
    "seconds": "mixed set: CPU time",
}


def aggregate(experiment):
    figure, grid = plotting.panels(2, 2, height=2.7)
    first, *others = grid.flat
    sweep, runs = experiment["sweep"], experiment["runs"]
    for index, (_, curve) in enumerate(sweep.groupby("method", sort=False)):
        first.loglog(curve["lambda0"], curve["iterations"], **plotting.line(index))
    failed = sweep[~sweep["solved"]]
    first.plot(failed["lambda0"], failed["iterations"], "kx", markersize=9)
    first.set(xlabel=r"$\lambda_0$", ylabel="iterations", title=r"$f_1$ by $\lambda_0$")
    points = [
        plotting.draw_profile(axes, runs, measure, title)
        for axes, (measure, title) in zip(others, MEASURES.items(), strict=True)
    ]
    others[0].set_ylabel(others[1].get_ylabel())
    others[2].set_ylabel(others[1].get_ylabel())
    plotting.legend_below(figure, others[0], columns=4)
    summary = dict.fromkeys(MEASURES, "median") | {"solved": "mean"}
    tables = {
        "lambda0": sweep[["method", "lambda0", "iterations", "solved"]].astype({"solved": float}),
        "families": runs.groupby(["family", "method"], sort=False).agg(summary).reset_index(),
        "profiles": pd.concat(points),
    }
    return figure, pd.concat(tables, names=["panel"]).reset_index(level=0)
