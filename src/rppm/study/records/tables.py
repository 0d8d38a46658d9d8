"""Tables as CSV, Markdown and LaTeX, with every cell kept as text."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from rppm.study.files.atomic import write_text
from rppm.study.records import latex_signs

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
_LATEX |= {"[": "{[}", "*": "{*}"}  # at the start of a row, the \\ before it would take them
_FORMULA_START = r"(?='*[=+\-@\t\r])"  # with any apostrophes, so that defusing can be undone
_QUOTE_ME = ",\uffff"  # the comma makes the CSV writer quote a cell, and no text holds U+FFFF


def with_labels(frame: Any) -> Any:
    """A DataFrame with one row of column names, and its index as columns unless it just counts."""
    if frame.columns.nlevels > 1:
        names = ["_".join(str(part) for part in parts if part != "") for parts in frame.columns]
        frame = frame.set_axis(names, axis=1)
    labels = {}
    for position in range(frame.index.nlevels):
        level = frame.index.get_level_values(position)
        name = level.name if level.name is not None else f"index{position or ''}"
        is_count = level.name is None and level.dtype.kind in "iu"
        if not (is_count or (name in frame and list(frame[name]) == list(level))):
            labels[f"{name}_index" if name in frame else name] = level
    frame = frame.reset_index(drop=True)
    for position, (name, level) in enumerate(labels.items()):
        frame.insert(position, name, level)
    return frame


def defused(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    return re.sub(f"^{_FORMULA_START}", "'", text)


def restored(text: str) -> str:
    """The text that `defused` was given."""
    return re.sub(f"^'{_FORMULA_START}", "", text)


def is_decimal(text: str) -> bool:
    """Whether `csv_text` could have written this for a number that is not whole."""
    try:
        return "." in text and text in (f"{float(text):.12g}", repr(float(text)))
    except ValueError:
        return False


def csv_text(frame: Any) -> str:
    """CSV with 12 digits. Text is defused, and is put in quotes if it looks like a decimal."""

    def safe(cell: Any) -> Any:
        if getattr(cell, "ndim", 0):  # an array, whose own text leaves entries out
            return str(cell.tolist())
        return defused(cell) + _QUOTE_ME * is_decimal(cell) if isinstance(cell, str) else cell

    cells = frame.map(safe).rename(columns=safe)
    text = cells.to_csv(index=False, float_format="%.12g", lineterminator="\n")
    return text.replace(_QUOTE_ME, "")


def read_cells(path: str | Path, dtype: Any = str) -> Any:
    """The cells that `csv_text` wrote, by default as text, without the apostrophes it added."""

    def restore(cell: Any) -> Any:
        return restored(cell) if isinstance(cell, str) else cell

    frame = pd.read_csv(path, dtype=dtype, keep_default_na=False)
    return frame.map(restore).rename(columns=restore)


def markdown_text(value: Any) -> str:
    """One line in which no sign of the text is read as Markdown or HTML."""
    return re.sub(r"([\\|`*_<\[&])", r"\\\1", " ".join(str(value).split()))


def latex_text(value: Any) -> str:
    """One line in which LaTeX acts on no sign. Greek letters and the like become commands."""
    text = " ".join(str(value).split())
    text = re.sub(
        r"[\\~^&%$#_{}<>|]|^[\[*]", lambda sign: _LATEX.get(sign[0], f"\\{sign[0]}"), text
    )
    return "".join(map(latex_signs.command, text))


def latex_table(rows: Sequence[Sequence[str]], footer: Sequence[str] = ()) -> str:
    """A tabular of cells that are LaTeX already. The first row is the header."""
    header, *body = (" & ".join(row) + r" \\" for row in rows)
    opening = r"\begin{tabular}{l" + "r" * (len(rows[0]) - 1) + "}"
    lines = [opening, r"\hline", header, r"\hline", *body, r"\hline", *footer, r"\end{tabular}"]
    return "\n".join([*lines, ""])


def markdown_table(header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> str:
    """A table whose cells are escaped, so that a user's text stays text."""
    lines = [[markdown_text(cell) for cell in row] for row in (header, *rows)]
    lines.insert(1, ["---"] * len(header))
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _block(name: str) -> re.Pattern[str]:
    return re.compile(rf"(<!-- generated: {name} -->\n)(.*?)(<!-- end -->)", re.DOTALL)


def read_block(document: str, name: str) -> str:
    """The text between `<!-- generated: NAME -->` and `<!-- end -->`."""
    match = _block(name).search(document)
    if not match:
        raise ValueError(f"the document has no block <!-- generated: {name} --> … <!-- end -->")
    return match[2]


def write_block(path: Path, name: str, text: str) -> None:
    """Replace the text that `read_block` would return, and leave the rest of the file alone."""
    document = path.read_text(encoding="utf-8")
    read_block(document, name)
    write_text(path, _block(name).sub(lambda match: match[1] + text + match[3], document))
