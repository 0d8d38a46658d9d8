"""The figures' common style: print size, and lines that differ in more than colour."""

import itertools
import re
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.container import Container
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from rppm.study.files.atomic import replacing
from rppm.study.records import performance_profiles

# From seaborn's palette for colour-blind readers.
_COLORS = ["#0173b2", "#d55e00", "#029e73", "#cc78bc", "#de8f05", "#56b4e9"]
_DASHES = ["-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1))]
_MARKERS = "os^Dvp*"
_METHODS = {"Adap-RPPM": 0, "DCA": 1, "DCPPA": 2, "R-PPM": 3, "Adap-RPPM, spectral": 5}
AUTHORS = {"color": "black", "linestyle": "", "marker": "o", "mfc": "none", "mew": 0.6}
"""The style of the authors' own values."""
_MAX_PIXELS = 6000  # along one side. The figure of a large sweep would fill the memory
_HIDDEN_LABEL = re.compile(r"_(no_?legend_?|(child|container)\d+)?")  # matplotlib's own
_set_label = Artist.set_label


def use_style() -> None:
    """Set matplotlib's global style, whatever the user's own settings are."""
    matplotlib.rcdefaults()
    matplotlib.style.use(["seaborn-v0_8-deep", Path(__file__).with_name("paper.mplstyle")])
    Artist.set_label = Container.set_label = _set_visible_label  # type: ignore[method-assign,assignment]


def _set_visible_label(artist: Any, s: Any) -> None:
    """Legends drop a label that starts with _, and matplotlib has no setting against that."""
    is_hidden = isinstance(s, str) and s.startswith("_") and not _HIDDEN_LABEL.fullmatch(s)
    _set_label(artist, f"\N{ZERO WIDTH SPACE}{s}" if is_hidden else s)


def panels(
    columns: int = 1, rows: int = 1, height: float = 3.0, **options: Any
) -> tuple[Figure, Any]:
    """A figure and its axes, one column or one page wide."""
    figure = Figure(figsize=(4.8 if columns == 1 else 7.2, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def line(index: int, **changes: Any) -> dict[str, Any]:
    """The colour, dash and marker of the index-th curve."""
    style = {
        "color": _COLORS[index % len(_COLORS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "marker": _MARKERS[index % len(_MARKERS)],
    }
    return style | changes


def method(name: str, **changes: Any) -> dict[str, Any]:
    """The style that one of the paper's methods has in every figure."""
    return line(_METHODS[name], **changes)


def shade(index: int, count: int, **changes: Any) -> dict[str, Any]:
    """The style of one of `count` runs of Adap-RPPM, from a dark to a light shade of its colour."""
    shades = LinearSegmentedColormap.from_list("", ["#012a42", _COLORS[0], "#7fbfe3"])
    return line(index, color=shades(index / max(count - 1, 1)), **changes)


def places(names: list[str]) -> list[int]:
    """An index for `line` by name: a method's own, and for other solvers one that is still free."""
    own = [_METHODS.get(str(name).removeprefix("imitated ")) for name in names]
    free = (index for index in itertools.count(3) if index not in own)
    return [next(free) if index is None else index for index in own]


def headline(figure: Figure, text: str) -> None:
    """The one point that the figure makes. Build it from the data, so that it stays true."""
    figure.suptitle(text, weight="bold", fontsize="medium", wrap=True)


def plain(text: Any) -> str:
    """Users' text, kept from being read as mathematics."""
    return str(text).replace("$", r"\$")


def power_of_ten(value: float) -> str:
    """A number for a mathematical label."""
    exponent = np.log10(value)
    return f"10^{{{exponent:.0f}}}" if exponent and exponent == round(exponent) else f"{value:g}"


def iteration_axis(axes: Axes) -> None:
    """Label the x axis as the iteration k, with ticks at whole numbers only."""
    axes.set_xlabel("iteration $k$")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))


def legend_below(figure: FigureBase, axes: Axes, columns: int) -> None:
    """One legend under the whole figure, with the entries of these axes."""
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=columns)


def draw_profile(
    axes: Axes, runs: pd.DataFrame, measure: str, title: str, styles: dict | None = None
) -> pd.DataFrame:
    """Draw and return the profile of `measure`, for runs with a case, a method and solved.

    `styles` may give each method's index for `line`.
    """
    points = performance_profiles.coordinates(
        performance_profiles.ratios(*performance_profiles.cost_table(runs, measure))
    )
    right = max(2.0, points["ratio"].max() * 1.2)
    curves = points.groupby("method", sort=False)
    indexes = [styles[name] for name, _ in curves] if styles else places([n for n, _ in curves])
    for index, (name, curve) in enumerate(curves):
        # Later curves are thinner and their markers sit elsewhere, so none hides another.
        marked = right ** ((np.arange(3) + (index + 0.5) / len(curves)) / 3)
        ratio = np.union1d(curve["ratio"], [*marked, right])
        fraction = curve["fraction"].to_numpy()[curve["ratio"].searchsorted(ratio, "right") - 1]
        width = 2.8 - 1.4 * index / max(len(curves) - 1, 1)
        style = line(
            indexes[index], linewidth=width, markersize=5.5, mec="white", mew=0.5, clip_on=False
        )
        style["markevery"] = list(ratio.searchsorted(marked))
        axes.step(ratio, fraction, where="post", label=plain(name), **style)
    if not points["fraction"].any():
        words = "no method\nsolved any case"
        axes.text(0.5, 0.5, words, color="firebrick", ha="center", transform=axes.transAxes)
    axes.set_xscale("log", base=2)
    axes.set(xlim=(1, right), ylim=(-0.02, 1.02), xlabel=r"ratio to the best, $\tau$", title=title)
    if right < 3:
        axes.set_xticks([1, 1.25, 1.5, 2])
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_locator(NullLocator())
    if (spec := axes.get_subplotspec()) and spec.is_first_col():
        axes.set_ylabel(r"share of cases, $\rho(\tau)$")
    return points.assign(measure=measure)[["measure", "method", "ratio", "fraction"]]


def save(figure: Figure, pdf: Path, png: Path) -> None:
    """Write both formats without a date, and with all that lies outside the axes."""
    dpi = min(200, _MAX_PIXELS / max(figure.get_size_inches()))
    # Laying the figure out takes as long as drawing it, so both formats share one layout.
    figure.set_dpi(dpi)
    figure.draw_without_rendering()
    box = figure.get_tightbbox().padded(0.1)
    figure.set_layout_engine(None)
    with replacing(pdf) as temporary:
        figure.savefig(temporary, format="pdf", bbox_inches=box, metadata={"CreationDate": None})
    with replacing(png) as temporary:
        figure.savefig(temporary, format="png", bbox_inches=box, dpi=dpi)
