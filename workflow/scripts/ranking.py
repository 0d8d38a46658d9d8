"""Adap-RPPM's work over its rival's on the paper's problems, as the set-up changes.

Work counts gradients and proxes. Each marker is a geometric mean over the cases that both solve.
The first two rows have the solvers of Figure 3. All but the last three use trust regions. On f2,
DCA's first subproblem is the whole problem, so its lead there is trivial.
"""

import pandas as pd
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
    ("$f_1$: inexact DCA, Adap-RPPM with that prox", "g2", "f1", WITH_A_PROX[0], "inexact DCA"),
]


def aggregate(experiment):
    races = performance_profiles.with_work(experiment["runs"]).groupby(["setting", "family"])
    figure, axes = plotting.panels(height=3.6)
    figure.set_figwidth(7.2)
    rows = []
    for place, (_, setting, family, method, rival) in enumerate(COMPARISONS):
        runs = races.get_group((setting, family))
        row = {"family": family, "method": method, "rival": rival}
        row["cases"] = runs["method"].eq(method).sum()
        ratios = performance_profiles.paired_ratios(runs, "work", method, rival)
        row["both_solve"] = len(ratios)
        row["work_ratio"] = estimates.geometric_mean(ratios).value if len(ratios) else float("nan")
        style = plotting.method("DCPPA" if "DCPPA" in rival else "DCA", markersize=5)
        axes.plot(row["work_ratio"], place, **style)
        rows.append(row)
    table = pd.DataFrame(rows)
    axes.axvline(1, color="0.3", linewidth=0.8)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_yticks(range(len(COMPARISONS)), [label for label, *_ in COMPARISONS])
    axes.invert_yaxis()
    axes.set_xlabel("Adap-RPPM's work ÷ the rival's (below 1, it is ahead)")
    least, most = table["work_ratio"].agg(["min", "max"])
    point = (
        f"Depending on the set-up, Adap-RPPM needs {least:.1f} to {most:.1f} times its rival's work"
    )
    plotting.headline(figure, point)
    return figure, table
