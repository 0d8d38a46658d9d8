"""The file workflow/reference.csv, with a row for each value that `verify` compares."""

import ast
import csv
import fcntl
import io
import re
import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from rppm.review.entries import entries
from rppm.review.selection import UNQUOTED, Cell
from rppm.study.files.atomic import write_text
from rppm.study.files.yaml_values import ConfigError
from rppm.study.records.tables import defused, restored

_HEADER = ["name", "value"]
# The ends of the names of rows that 898ab62 did not write.
_ADDED = (" shape", " gradients_to_target", " reached_target", " relative_gap")


def read(path: Path) -> dict[str, str]:
    """The values by name. A missing or empty file has none, and a damaged one is a ConfigError."""
    csv.field_size_limit(sys.maxsize)
    stored: dict[str, str] = {}
    try:
        text = path.read_bytes().decode("utf-8-sig") if path.exists() else ""
        reader = csv.reader(io.StringIO(text, newline=""), strict=True)
        rows = (row for row in reader if any(cell.strip() for cell in row))
        if [cell.strip().lower() for cell in next(rows, _HEADER)[:2]] != _HEADER:
            raise ValueError("its first line is not name,value, with a comma")
        for name, *cells in rows:
            if not (name and cells) or any(cells[1:]):
                raise ValueError(f"line {reader.line_num} is not a name and a value")
            if stored.setdefault(restored(name), restored(cells[0])) != restored(cells[0]):
                raise ValueError(f"line {reader.line_num} gives {name} a second value")
    except (ValueError, csv.Error) as error:
        raise ConfigError(
            f"{path} is damaged: {error}. It was left as it is. Mend it as UTF-8 text, or restore "
            "it from git. To start a new one, move it away and run update_reference."
        ) from None
    return stored


def write(path: Path, values: Mapping[str, str]) -> None:
    """Text gets the guard against formulas that all our CSV files have. Numbers need none."""

    def guarded(text: str) -> str:
        try:
            float(text)
        except ValueError:
            return defused(text)
        return text

    def line(*cells: str) -> str:
        csv.writer(text := io.StringIO()).writerow(map(guarded, cells))
        return text.getvalue().removesuffix("\r\n") + "\n"

    write_text(path, "".join(line(*row) for row in [_HEADER, *sorted(values.items())]))


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Let one update at a time read and write the reference.

    The lock is on verify.yaml beside it, since each update replaces the reference's own file.
    """
    with path.with_name("verify.yaml").open("a") as neighbour:
        fcntl.flock(neighbour, fcntl.LOCK_EX)
        yield


def migrated(
    stored: Mapping[str, str], cells: list[Cell], races: Collection[str]
) -> dict[str, str]:
    """The reference in today's rows. Release 898ab62 and those before it wrote other ones.

    They held a list or a dict as one text, no shapes, and a race with its curves but without its
    counts of gradients. What such a reference does not tell is taken from this run.
    """
    found, names = dict(stored), set[str]()
    earlier = {name for name, value in stored.items() if value == "in all rows"}
    for name, content, *_ in cells:
        today = _texts(name, content)
        names.update(today)
        if name in earlier or stored.get(name) == str(content):
            del found[name]
            found |= today
        elif name in stored and name not in today:
            with suppress(ValueError, TypeError, SyntaxError):  # it then counts as a difference
                parsed = ast.literal_eval(stored[name])
                del found[name]
                found |= _texts(name, parsed)
        elif name.partition("/")[0] in earlier:
            found |= {key: stored.get(key, today[key]) for key in today if key.endswith(_ADDED)}
    dropped = re.compile(rf" (history|times)\[| ({'|'.join(UNQUOTED)})$")
    for name in found.keys() - names:
        if name.partition("/")[0] in earlier.intersection(races) and dropped.search(name):
            del found[name]
    return found


def _texts(name: str, content: object) -> dict[str, str]:
    return {place: text for place, (text, _) in entries(name, content)}
