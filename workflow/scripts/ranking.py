"""Adap-RPPM's work and CPU time over its rival's, as the set-up changes.

Work counts gradients and proxes. Each marker is a geometric mean over the cases that both solve.
The first two rows have the solvers of Figure 3. All but the last two use trust regions.
"""

import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from rppm.study.figures import plotting
from rppm.study.records import estimates, performance_profiles

WITH_A_PROX = ("Adap-RPPM with a prox", "DCA with Newton-CG")
# The label, the race with its family, the method and its rival.
COMPARISONS = [
    (r"$f_3$: DCPPA with $\lambda = 2n$", "f3", "f3", "Adap-RPPM", "DCPPA"),
    ("$f_3$: DCA", "f3", "f3", "Adap-RPPM", "DCA"),
    ("$f_3$: DCPPA, both tuned", "f3", "f3", "tuned Adap-RPPM", "tuned DCPPA"),
    ("$f_3$: DCA, its subproblem written out", "f3", "f3", "Adap-RPPM", "simplified DCA"),
    ("$f_3$: DCA, Adap-RPPM starting at $z$", "start", "f3", "Adap-RPPM from z", "DCA"),
    ("$f_1$: DCA", "g2", "f1", "Adap-RPPM", "DCA"),
    ("$f_2$: DCA", "g2", "f2", "Adap-RPPM", "DCA"),
    ("$f_2$: DCA, Adap-RPPM with a prox by root search", "g2", "f2", *WITH_A_PROX),
    ("$f_1$: DCA, Adap-RPPM with a closed-form prox", "g2", "f1", *WITH_A_PROX),
]
MEASURES = {
    "work_ratio": ("work", "work", {"marker": "o", "markersize": 5}),
    "time_ratio": (
        "seconds",
        "CPU time",
        {"marker": "D", "markersize": 7, "mfc": "none", "mew": 0.9},
    ),
}


def aggregate(experiment):
    races = performance_profiles.with_work(experiment["runs"]).groupby(["setting", "family"])
    figure, axes = plotting.panels(height=3.6)
    figure.set_figwidth(7.2)
    rows = []
    for place, (_, setting, family, method, rival) in enumerate(COMPARISONS):
        runs = races.get_group((setting, family))
        row = {"family": family, "method": method, "rival": rival}
        row["cases"] = runs["method"].eq(method).sum()
        for name, (column, _, style) in MEASURES.items():
            ratios = performance_profiles.paired_ratios(runs, column, method, rival)
            row["both_solve"] = len(ratios)
            row[name] = estimates.geometric_mean(ratios).value if len(ratios) else float("nan")
            whose = "DCPPA" if "DCPPA" in rival else "DCA"
            axes.plot(row[name], place, **plotting.method(whose, linestyle="", **style))
        rows.append(row)
    table = pd.DataFrame(rows)
    axes.axvline(1, color="0.3", linewidth=0.8)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_yticks(range(len(COMPARISONS)), [label for label, *_ in COMPARISONS])
    axes.invert_yaxis()
    axes.set_xlabel("Adap-RPPM's over the rival's (below 1, it is ahead)")
    keys = [
        Line2D([], [], color="0.3", linestyle="", label=n, **s) for _, n, s in MEASURES.values()
    ]
    axes.legend(handles=keys, loc="upper right")
    least, most = table["work_ratio"].agg(["min", "max"])
    point = (
        f"Depending on the set-up, Adap-RPPM needs {least:.1f} to {most:.1f} times its rival's work"
    )
    plotting.headline(figure, point)
    return figure, table
