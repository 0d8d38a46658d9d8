"""The paper's inequalities on dense problems with a known L.

Left: the real decrease of each step against the promised one, which is the diagonal. Middle: the
steps longer than ε, and their bounds in grey. Right: with λ = L + 1/ε, the count of such steps and
the stationarity at the first shorter one. The last two panels show means over the instances.
"""

import pandas as pd

from rppm.study import plotting

ROUNDING = 1e-12


def aggregate(experiment):
    figure, (left, middle, right) = plotting.panels(3, height=2.7)
    decrease = experiment["decrease"].query(f"promised > {ROUNDING}")
    for index, (method, steps) in enumerate(decrease.groupby("method", sort=False)):
        style = plotting.line(index, linestyle="", markersize=2.5, label=method)
        left.loglog(steps["promised"], steps["actual"], **style)
    ends = [ROUNDING, decrease["promised"].max()]
    left.loglog(ends, ends, color="0.4", linewidth=0.8)
    left.set(xlabel="promised decrease", ylabel="$f(x^k) - f(x^{k+1})$")

    counts = experiment["complexity"].groupby(["method", "epsilon"], sort=False)[["count", "bound"]]
    counts = counts.mean().reset_index()
    for index, (method, curve) in enumerate(counts.groupby("method", sort=False)):
        middle.loglog(curve["epsilon"], curve["count"], **plotting.line(index, label=method))
        middle.loglog(
            curve["epsilon"], curve["bound"], **plotting.line(index, color="0.55", mfc="w")
        )
    middle.plot([], [], color="0.55", marker="o", mfc="w", label="bounds")
    middle.set(xlabel=r"$\epsilon$", ylabel=r"steps longer than $\epsilon$")
    middle.set_ylim(top=1e5 * counts["bound"].max())

    remark = experiment["remark"].groupby("epsilon")[["bound", "count", "stationarity"]].mean()
    for index, column in enumerate(remark, start=2):
        right.loglog(remark.index, remark[column], **plotting.line(index, label=column))
    right.set(xlabel=r"$\epsilon$, with $\lambda = L + 1/\epsilon$")
    right.set_ylim(top=30 * remark["bound"].max())
    for axes in (left, middle, right):
        axes.legend(fontsize="small")
    tables = {
        "decrease": decrease[["method", "instance", "iteration", "promised", "actual"]],
        "complexity": counts,
        "remark": remark.reset_index(),
    }
    return figure, pd.concat(tables, names=["panel"]).reset_index(level=0)
