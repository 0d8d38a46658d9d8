"""Beyond the paper's sizes: the work and the CPU time of Adap-RPPM on f2.

Times are medians, with bars that span the repeats. A gradient costs n³ in the end, which is an
exponent of 1.5 in the dimension.
"""

from dimension_scaling import draw
from matplotlib.ticker import NullLocator


def aggregate(experiment):
    figure, table = draw(experiment)
    for axes in figure.axes:
        axes.set_xticks(table["dimension"], table["n"])
        axes.xaxis.set_minor_locator(NullLocator())
        axes.set_xlabel("$n$, spaced by the log of the dimension")
    return figure, table
