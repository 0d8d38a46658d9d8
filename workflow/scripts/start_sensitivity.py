"""The work up to a relative gap of 1e-6, by the size of the start. Lower is better.

Adap-RPPM slows down from a start where f is steep, unless λ may fall, as in our spectral rule.
Lines are medians, and bands span the instances of a random problem. The table also counts all
calls, and has other gaps.
"""

import numpy as np

from rppm.study.figures import plotting

PANELS = {
    "f1": ("The paper's $f_1$", "start ÷ $I$"),
    "lipschitz": ("A global Lipschitz constant", "start ÷ a random $X_0$"),
    "kink": ("A kink in $g_1$ and a curved $h$", "start ÷ a random $X_0$"),
}
STYLES = {
    "Adap-RPPM": plotting.method("Adap-RPPM"),
    "spectral rule": plotting.method("Adap-RPPM, spectral"),
    "DCA": plotting.method("DCA", mfc="white"),
    "inexact DCA": plotting.method("DCA", linestyle="-"),
    "inexact DCPPA": plotting.method("DCPPA"),
}


def aggregate(experiment):
    work = experiment["work"].dropna(subset="gap")
    work["problem"] = [experiment.parameters[job]["problem"] for job in work["job"]]
    gap = min(work["gap"], key=lambda gap: abs(np.log(gap / 1e-6)))
    shown = work[(work["gap"] == gap) & (work["count"] == "gradients")]
    names = [name for name in PANELS if name in set(shown["problem"])]
    figure, panels = plotting.panels(len(names), height=3.3, sharey=True, squeeze=False)
    for axes, name in zip(panels.flat, names, strict=True):
        for rule, style in STYLES.items():
            runs = shown[(shown["problem"] == name) & (shown["rule"] == rule)]
            # Each rule is drawn with its first λ0, and Adap-RPPM with the others too.
            for index, (method, own) in enumerate(runs.groupby("method", sort=False)):
                if index and rule != "Adap-RPPM":
                    continue
                curve = own.groupby("scale")["work"].agg(["min", "median", "max"])
                hollow = {"mfc": "white", "linestyle": "--"} if index else {}
                axes.loglog(curve["median"], label=method, **style | hollow)
                band = {"color": style["color"], "alpha": 0.15, "linewidth": 0}
                axes.fill_between(curve.index, curve["min"], curve["max"], **band)
        axes.set(title=PANELS[name][0], xlabel=PANELS[name][1], xticks=[0.01, 0.1, 1, 10, 100])
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}")
    panels[0, 0].set_ylabel(f"gradients and proxes\nup to a gap of ${plotting.power_of_ten(gap)}$")
    plotting.legend_below(figure, panels[0, 0], columns=3)
    keys = ["problem", "gap", "count", "method", "scale"]
    return figure, work.groupby(keys, sort=False)["work"].agg(["min", "median", "max"])
