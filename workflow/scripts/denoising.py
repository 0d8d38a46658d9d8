"""Beyond the paper: a noisy field of tensors, drawn as ellipses, and two restorations.

The colour shows the direction of each tensor's long axis. The error is the root mean square of the
distances from the truth. The last panel races two methods on the model with total variation.
"""

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure

from rppm.study.figures import plotting

STYLES = [{"color": "black", "marker": "o"}, {"color": "0.55", "marker": "v", "linestyle": "--"}]
HUES = sns.color_palette("husl", as_cmap=True)


def draw_field(axes, tensors, unit):
    values, vectors = np.linalg.eigh(tensors.reshape(-1, 2, 2))
    angles = np.degrees(np.arctan2(vectors[:, 1, 1], vectors[:, 0, 1])) % 180
    rows, columns = np.indices(tensors.shape[:2]).reshape(2, -1)
    short, long = np.sqrt(values.T) / unit
    place = {"offsets": np.column_stack([columns, -rows]), "offset_transform": axes.transData}
    colors = HUES(angles / 180)
    axes.add_collection(
        EllipseCollection(long, short, angles, units="xy", color=colors, lw=0, **place)
    )
    side = len(tensors)
    axes.set(aspect="equal", xlim=(-0.8, side - 0.2), ylim=(0.2 - side, 0.8))
    axes.set_axis_off()


def draw_race(axes, race):
    for (method, path), style in zip(race.groupby("method", sort=False), STYLES, strict=True):
        shown = path[path["excess"] > 0]
        axes.loglog(shown["seconds"], shown["excess"], label=method, **style)
    axes.set(xlabel="CPU seconds", ylabel="relative excess cost")
    ends = race.groupby("method", sort=False).last()
    ours, theirs = (f"{end.excess:.0e} in {end.seconds:.1f} s" for end in ends.itertuples())
    point = f"minimize reaches an excess of {ours}, and the cyclic method {theirs}"
    axes.set_title(point, weight="bold")
    axes.legend(loc="lower left")


def aggregate(experiment):
    fields, race = (experiment[name] for name in ("fields", "race"))
    fields, race = (table[table["job"] == table["job"].iloc[0]] for table in (fields, race))
    figure = Figure(figsize=(7.2, 4.7), layout="constrained")
    top, bottom = figure.subfigures(2)
    panels = dict(zip(fields["name"], top.subplots(1, 4), strict=True))
    unit = 1.05 * np.sqrt(np.linalg.eigvalsh(fields["tensors"].iloc[0]).max())
    for field in fields.itertuples():
        draw_field(panels[field.name], field.tensors, unit)
        error = "" if field.name == "truth" else f": error {field.error:.2f}"
        panels[field.name].set_title(field.name + error)
    draw_race(bottom.subplots(), race)
    noisy, plain, capped = fields["error"].iloc[1:]
    plotting.headline(
        figure,
        f"Total variation leaves {plain / noisy:.0%} of the error, "
        f"and with its jumps capped it leaves {capped / noisy:.0%}",
    )
    tables = {"fields": fields[["name", "error"]], "race": race.drop(columns="job")}
    return figure, pd.concat(tables, names=["panel"]).reset_index(level=0)
