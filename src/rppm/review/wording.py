"""The verdicts as readers see them: their words, and figures/claims.md."""

import json
import re

import pandas as pd

from rppm.study.records.tables import markdown_table, markdown_text

VERDICTS = ("reproduced", "reproduced with corrected settings", "not reproduced", "inconclusive")
REPRODUCED, CORRECTED, NOT_REPRODUCED, INCONCLUSIVE = VERDICTS
GROUPS = EXPERIMENTS, THEORY, OURS = (
    "the paper's experiments",
    "the paper's theory",
    "our own checks",
)
READINGS = {
    EXPERIMENTS: VERDICTS,
    THEORY: (
        "consistent with the runs",
        "consistent once corrected",
        "contradicted by a run",
        INCONCLUSIVE,
    ),
    OURS: ("upheld", "upheld with corrected settings", "not upheld", INCONCLUSIVE),
}
FORMULA = re.compile(r"(?<![\\$])(\$\$?)(?!\s)((?:[^$`\\]|\\.)+?)(?<!\s)\1(?![\d$])")
"""TeX between dollars. As in Pandoc, "$5 and $6" is none."""


def listing(verdicts: pd.DataFrame) -> list[tuple[str, str]]:
    """The paper's claims by their verdict, for the report templates of earlier releases."""
    claims = verdicts[~verdicts["additional"]].groupby("reading", sort=False)["statement"]
    return [(f"{reading.capitalize()}:", f"{'; '.join(texts)}.") for reading, texts in claims]


def with_formulas(text: str) -> str:
    """Text kept as text, but for its formulas, which take GitHub's form."""
    pieces = FORMULA.split(text)
    # The bars protect spaces at the ends, which markdown_text would strip.
    words = [markdown_text(f"|{piece}|")[2:-2] for piece in pieces[::3]]
    formulas = [f"$`{formula}`$" for formula in pieces[2::3]]
    return "".join(a + b for a, b in zip(words, [*formulas, ""], strict=True))


def table_of(side_by_side: str) -> str:
    """A verdict's table as Markdown, from its JSON. Most verdicts have none."""
    table = json.loads(side_by_side)
    return markdown_table(table[0], table[1:]) if table else ""


def anchor(claim_id: str, reading: str) -> str:
    """The link that GitHub gives to a claim's heading in figures/claims.md."""
    return "#" + re.sub(r"[^\w -]", "", f"{claim_id} {reading}").lower().replace(" ", "-")


def as_markdown(verdicts: pd.DataFrame) -> str:
    """The verdicts as a page: a table for each group, and then the evidence for each claim."""
    parts = [
        "# The paper's claims\n",
        "The workflow computes this page from `workflow/claims.yaml`. A check of our own is "
        "*upheld* or not, and a theorem is at best *consistent with the runs*.\n",
    ]
    for group, rows in verdicts.groupby("group", sort=False):
        lines = "".join(
            f"| [{markdown_text(row.id)}]({anchor(row.id, row.reading)}) "
            f"| {markdown_text(row.statement)} | {row.reading} |\n"
            for row in rows.itertuples()
        )
        header = markdown_table(["id", "claim", "verdict"], [])
        parts += [f"**{group.capitalize()}**\n", header + lines]
    for row in verdicts.itertuples():
        facts = {
            "Claim": f"{row.statement} ({row.where})",
            "Our own question" if row.additional else "The paper says": row.paraphrase,
            "Criterion": row.criterion,
            "Compared with": f"{row.published}, with a tolerance of {row.tolerance:g}",
            "Measured": row.measured,
            "Margin": row.margin,
            "Corrections": row.changed_settings,
            "Experiment": row.experiment + (", machine-dependent" if row.machine_dependent else ""),
            "Note": row.note,
        }
        lines = "".join(
            f"- {name}: {with_formulas(text)}\n" for name, text in facts.items() if text
        )
        parts.append(f"## {markdown_text(row.id)}: {row.reading}\n\n{lines}")
        parts += filter(None, [table_of(row.side_by_side)])
    return "\n".join(parts)
