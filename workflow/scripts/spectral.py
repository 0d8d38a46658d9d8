"""Beyond the paper: iterations of Adap-RPPM with the doubling of λ, and with the spectral rule.

Left: on f1, where a cross marks a run that did not converge. Right: the median on each family of
the collection. The table also has the other methods of that race, and their performance profiles.
"""

import pandas as pd

from rppm.study.figures import plotting
from rppm.study.records import performance_profiles

MEASURES = ["iterations", "gradient_evaluations", "seconds"]
RULES = {
    "Adap-RPPM, doubling": plotting.method("Adap-RPPM", label="doubling"),
    "Adap-RPPM, spectral": plotting.method("Adap-RPPM, spectral", label="spectral", linestyle="-"),
}


def draw_sweep(axes, sweep):
    for rule, style in RULES.items():
        curve = sweep[sweep["method"] == rule]
        axes.loglog(curve["lambda0"], curve["iterations"], **style)
    failed = sweep[~sweep["solved"]]
    axes.plot(failed["lambda0"], failed["iterations"], "kx", markersize=9)
    least, most = curve["iterations"].agg(["min", "max"])
    axes.set(xlabel=r"$\lambda_0$", ylabel="iterations")
    axes.set_title(f"The spectral rule takes {least} to {most}\niterations on $f_1$", weight="bold")


def draw_families(axes, families):
    counts = families.pivot_table("iterations", "family", "method", sort=False)[list(RULES)]
    doubling, spectral = counts.to_numpy().T
    axes.hlines(counts.index, doubling, spectral, color="0.7", linewidth=0.8)
    for size, (rule, style) in zip((7, 4.5), RULES.items(), strict=True):
        axes.semilogx(counts[rule], counts.index, **style | {"linestyle": "", "markersize": size})
    axes.invert_yaxis()
    axes.set_xlabel("iterations")
    fewer = f"{(spectral < doubling).sum()} of {len(counts)}"
    axes.set_title(f"It takes fewer than doubling\non {fewer} families", weight="bold")


def profiles(runs):
    for kind, cases in runs.groupby("kind", sort=False):
        for measure in MEASURES:
            ratios = performance_profiles.ratios(*performance_profiles.cost_table(cases, measure))
            yield performance_profiles.coordinates(ratios).assign(measure=measure, kind=kind)


def aggregate(experiment):
    sweep, runs = experiment["sweep"], experiment["runs"]
    summary = dict.fromkeys(MEASURES, "median") | {"solved": "mean"}
    families = runs.groupby(["family", "method"], sort=False).agg(summary).reset_index()
    figure, (left, right) = plotting.panels(2, height=3.5)
    draw_sweep(left, sweep)
    draw_families(right, families)
    plotting.legend_below(figure, left, columns=2)
    tables = {
        "lambda0": sweep[["method", "lambda0", "iterations", "solved"]].astype({"solved": float}),
        "families": families,
        "profiles": pd.concat(profiles(runs)),
    }
    return figure, pd.concat(tables, names=["panel"]).reset_index(level=0)
