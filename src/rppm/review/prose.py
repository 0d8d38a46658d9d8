"""Prose from a template, in which each passage appears only if the verdicts bear it out."""

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
import pandas as pd

from rppm.review.finding import NEARLY, SPLIT, TIE
from rppm.review.wording import VERDICTS, table_of
from rppm.study.files import shipped
from rppm.study.records.tables import markdown_text

# The word by which a template asks for a verdict, or for a reading that says more than one.
_WORDS = dict(zip(VERDICTS, ("holds", "corrected", "fails", "inconclusive"), strict=True))
_WORDS |= {TIE: "tie", SPLIT: "split", NEARLY: "nearly"}
DISAGREEMENT = "This run does not bear out what we wrote here."


class _NotBorneOut(ValueError):
    """The measured numbers contradict a passage's words."""


def render(template: Path, verdicts: pd.DataFrame, linked: bool = False, **values: Any) -> str:
    """The template's Markdown.

    The template gets `passage`, the rows of `verdicts`, each claim's measured numbers as `found`,
    `side_by_side` for a claim's table of published and measured values, and the `values`. Inside a
    passage, `require(condition)` guards words such as "about level" that rest on those numbers.

    Args:
        linked: Whether each passage ends with links to its verdicts, as in earlier releases.
    """
    rows = {row["id"]: row for row in verdicts.to_dict("records")}

    def passage(caller: Callable[[], str], **expected: str) -> str:
        if unknown := set(expected.values()) - set(_WORDS.values()):
            words = ", ".join(_WORDS.values())
            raise ValueError(f"{template}: a passage expects {min(unknown)!r}, not one of {words}")
        objections = [_objection(rows.get(name), word) for name, word in expected.items()]
        text = " ".join(dict.fromkeys(filter(None, objections)))
        try:
            text = f"***{DISAGREEMENT}*** {text}" if text else " ".join(caller().split())
        except _NotBorneOut:
            text = f"***{DISAGREEMENT}*** The measured numbers differ too much."
        except jinja2.UndefinedError as error:
            text = f"***{DISAGREEMENT}*** A number is missing: {_as_text(error)}."
        if linked:
            links = "; ".join(_link(rows[name]) for name in expected if name in rows)
            text += f' <small class="basis">Claims checked: {links}.</small>'
        return text

    def side_by_side(name: str) -> str:
        return table_of(rows[name]["side_by_side"]) if name in rows else ""

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(template.parent),
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
    )
    environment.filters |= {"digits": _digits, "scientific": _scientific, "as_text": _as_text}
    environment.filters["next_power_of_ten"] = _next_power_of_ten
    found = {
        name: json.loads(row["numbers"]) | json.loads(row.get("also", "{}"))
        for name, row in rows.items()
    }
    environment.globals |= {"passage": passage, "found": found, "side_by_side": side_by_side}
    environment.globals |= {"verdicts": list(rows.values()), "require": _require, **values}
    return environment.get_template(template.name).render()


def _require(condition: bool) -> str:
    if not condition:
        raise _NotBorneOut
    return ""


def _objection(row: dict[str, Any] | None, expected: str) -> str:
    if row is None:
        return "It has no verdict on one of the claims."
    if _WORDS.get(row["reading"], _WORDS[row["verdict"]]) == expected:
        return ""
    return f"“{_as_text(row['statement'])}” came out as *{row['reading']}*."


def _digits(value: float, count: int = 2) -> str:
    return f"{float(f'{float(value):.{count}g}'):g}"


def _scientific(value: float) -> str:
    factor, exponent = f"{float(value):.0e}".split("e")
    return rf"${factor} \cdot 10^{{{int(exponent)}}}$"


def _next_power_of_ten(value: float) -> str:
    """A bound on an error, which unlike the error itself is the same on most machines."""
    return f"$10^{{{math.ceil(math.log10(float(value) or 1e-16))}}}$"


def _link(row: dict[str, Any]) -> str:
    return f"[{_as_text(row['statement'])}](#claim-{quote(row['id'])}) ({_as_text(row['reading'])})"


def _as_text(value: Any) -> str:
    return markdown_text(value).replace("]", r"\]").replace("$", r"\$")


def summary(verdicts: pd.DataFrame, template: Path | None = None) -> str:
    """The README's answer, by default from the template that this package came with."""
    return render(template or shipped.root() / "workflow/report/readme.md", verdicts).lstrip()
