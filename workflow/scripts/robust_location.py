"""Beyond the paper's figures: robust location in the Poincaré disc.

The iterates of Adap-RPPM lead from the ordinary mean to the robust centre.
"""

from matplotlib.patches import Circle

from rppm.study.figures import plotting

ADAPTIVE = plotting.method("Adap-RPPM")["color"]
STYLES = {
    "inlier": {"color": "0.6", "linestyle": "", "marker": "o", "markersize": 3, "mew": 0},
    "outlier": {"color": "0.4", "linestyle": "", "marker": "x", "mew": 1},
    "iterate": {"color": ADAPTIVE, "marker": ".", "linewidth": 0.8},
    "ordinary mean": {"color": "black", "linestyle": "", "marker": "s", "markersize": 6},
    "robust centre": {"color": ADAPTIVE, "linestyle": "", "marker": "*", "markersize": 13},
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
    mean, robust = experiment["runs"]["error"][:2]
    point = f"The robust centre is {robust:.2f} from the true one, and the mean {mean:.2f}"
    plotting.headline(figure, point)
    figure.legend(loc="outside right center")
    return figure, points.drop(columns="job")
