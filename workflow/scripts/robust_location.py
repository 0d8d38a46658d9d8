"""Beyond the paper's figures: robust location in the Poincaré disc.

The iterates of Adap-RPPM lead from the ordinary mean to the robust centre.
"""

from matplotlib.patches import Circle

from rppm.study import plotting

STYLES = {
    "inlier": plotting.line(0, linestyle="", markersize=3, alpha=0.5, markeredgewidth=0),
    "outlier": plotting.line(1, linestyle="", marker="x", markeredgewidth=1),
    "iterate": {"color": "black", "marker": ".", "linewidth": 0.8},
    "ordinary mean": plotting.line(4, linestyle="", marker="s", markersize=7, mec="black"),
    "robust centre": plotting.line(2, linestyle="", marker="*", markersize=12, mec="black"),
    "true centre": {"color": "black", "linestyle": "", "marker": "+", "markersize": 11, "mew": 1},
}


def aggregate(experiment):
    points = experiment["points"]
    shown = points[points["job"] == points["job"].iloc[0]]  # a disc has room for one data set
    figure, axes = plotting.panels(height=3.6)
    axes.add_patch(Circle((0, 0), 1, fill=False, color="0.3"))
    for kind, style in STYLES.items():
        group = shown[shown["kind"] == kind]
        axes.plot(group["x"], group["y"], label=kind, **style)
    axes.set(aspect="equal", xlim=(-1.02, 1.02), ylim=(-1.02, 1.02))
    axes.set_axis_off()
    figure.legend(loc="outside right center")
    return figure, points.drop(columns="job")
