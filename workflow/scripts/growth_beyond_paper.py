"""Beyond the paper's sizes: the gradients that Adap-RPPM evaluates on f2.

p is the fitted power of the dimension.
"""

from dimension_scaling import COLUMNS, draw_gradients, own_runs
from matplotlib.ticker import NullLocator

from rppm.study.figures import plotting


def aggregate(experiment):
    runs = own_runs(experiment)
    figure, axes = plotting.panels()
    draw_gradients(axes, runs)
    axes.set_xticks(runs["dimension"], runs["n"])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlabel("$n$, spaced by the log of the dimension")
    axes.legend(loc="lower right")
    plotting.headline(figure, "Adap-RPPM on $f_2$ beyond the paper's sizes")
    return figure, runs[COLUMNS]
