"""Several saved figures on one page, which stay vector graphics in the PDF."""

import math
from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.image import imread
from pypdf import PdfReader, PdfWriter, Transformation

from rppm.study.figures import plotting
from rppm.study.files.atomic import replacing

_MAX_PARTS = 25  # more would be too small to read


def save(parts: Mapping[str, Path], pdf: Path, png: Path, warning: str = "") -> None:
    """Lay out the figures under their titles. Each path is a PNG with a PDF beside it."""
    if (more := len(parts) - _MAX_PARTS) > 0:
        parts = dict([*parts.items()][:_MAX_PARTS])
        warning = f"{warning}\n{more} more figures are left out; see their jobs' records.".strip()
    columns = math.ceil(math.sqrt(len(parts)))
    rows, size = math.ceil(len(parts) / columns), min(5.5, 16 / columns)
    height, width, _ = imread(next(iter(parts.values()))).shape
    figure = Figure((size * columns, (size * height / width + 0.3) * rows), layout="constrained")
    figure.suptitle(warning, color="firebrick", weight="bold")
    for index, (title, path) in enumerate(parts.items(), start=1):
        axes = figure.add_subplot(rows, columns, index, title=plotting.plain(title))
        axes.imshow(imread(path))
        axes.set_axis_off()
    with replacing(png) as temporary:
        figure.savefig(temporary, format="png", dpi=200)
    # The PDF has the same titles, and each figure's own PDF in the place of its bitmap.
    for axes in figure.axes:
        axes.images[0].set_visible(False)
    with replacing(pdf) as temporary:
        figure.savefig(temporary, format="pdf", metadata={"CreationDate": None})
        writer, (across, up) = PdfWriter(clone_from=temporary), 72 * figure.get_size_inches()
        for axes, path in zip(figure.axes, parts.values(), strict=True):
            page, box = PdfReader(path.with_suffix(".pdf")).pages[0], axes.get_position()
            scaled = Transformation().scale(box.width * across / page.mediabox.width)
            placed = scaled.translate(box.x0 * across, box.y0 * up)
            writer.pages[0].merge_transformed_page(page, placed)
        writer.write(temporary)
