"""A recorded cell as single values, each with the tolerance to which `verify` compares it."""

import cmath
import json
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

PRECISION = 1e-6
ROUNDING = 1e-13  # of the largest number in a cell
_SPREADSHEET = 1e-14  # a spreadsheet saves 15 digits


def leaves(name: str, cell: Any) -> Iterator[tuple[str, Any]]:
    """The numbers and texts in a cell, named by their place, and the shape of each array."""
    if isinstance(cell, np.ndarray):
        yield f"{name} shape", " x ".join(map(str, cell.shape))
        for index, entry in enumerate(cell.ravel().tolist()):
            yield name + f"[{index}]" * (cell.size > 1), entry
    elif isinstance(cell, dict | list | tuple | set) and cell:
        items = sorted(cell, key=repr) if isinstance(cell, set) else cell
        for key, item in items.items() if isinstance(items, dict) else enumerate(items):
            yield from leaves(f"{name}[{key!r}]", item)
    else:
        yield name, cell


def entries(
    name: str, cell: Any, tolerance: float = 0.0, precision: float = 0.0
) -> Iterator[tuple[str, tuple[str, float]]]:
    """Each leaf's name, text and absolute tolerance.

    With a `precision`, a real or complex number may change by that share of itself, or by rounding
    beside the cell's largest, so that a zero need not stay exact. Integers then stay as they are.
    """
    found = dict(leaves(name, cell))
    sizes = {place: _size(leaf) for place, leaf in found.items()}
    noise = ROUNDING * max(sizes.values()) if precision else 0.0
    for place, leaf in found.items():
        allowed = tolerance if isinstance(leaf, int | float | complex) else 0.0
        if isinstance(leaf, float | complex):
            own = max(precision, _SPREADSHEET) * sizes[place]
            allowed = max(allowed, own, noise, sys.float_info.min)  # 0 would compare the text
        yield place, (str(leaf), allowed)


def _size(leaf: Any) -> float:
    return abs(leaf) if isinstance(leaf, float | complex) and cmath.isfinite(leaf) else 0.0


def parameter(value: Any) -> tuple[str, float]:
    """A parameter's JSON and tolerance. A list stays in one row, and `agree` walks through it."""
    return json.dumps(value), max(tolerance for _, (_, tolerance) in entries("", value))


def agree(expected: str, value: str, tolerance: float) -> bool:
    """Whether a stored text stands for this value. With a tolerance of 0 the text must match."""
    if expected == value or (expected in ("TRUE", "FALSE") and expected == value.upper()):
        return True
    try:
        if tolerance and value.startswith(("[", "{")):
            old, new = (dict(entries("", json.loads(text))) for text in (expected, value))
            return old.keys() == new.keys() and all(agree(old[k][0], *new[k]) for k in new)
        return tolerance > 0 and abs(complex(value) - complex(expected)) <= tolerance
    except ValueError:
        return False
