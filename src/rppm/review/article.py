"""Write docs/article.md: the report's article, as Markdown that GitHub shows."""

import html
import json
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from rppm.review import claims, prose, wording
from rppm.study.files.atomic import write_text

_NOTICE = "<!-- The workflow writes this page from workflow/report/article.md. Edit that. -->\n\n"


def as_markdown(template: Path, layout: Mapping[str, Any], verdicts: pd.DataFrame) -> str:
    """The article, with links that start at the project's docs/.

    Args:
        layout: The project's `root`, and under `sections` each experiment's `notebook`, its
            `caption`, and the `stem` of its figure's files.
    """
    root = Path(layout["root"])

    def url(path: str | Path) -> str:
        return quote(os.path.relpath(path, root / "docs"))

    def figure(name: str, width: int = 780) -> str:
        if not (section := layout["sections"].get(name)):
            return ""
        stem, alt = section["stem"], html.escape(f"The figure of {name}")
        sources = f"[notebook]({url(section['notebook'])}), [table]({url(f'{stem}.csv')})"
        return (
            f'<img src="{url(f"{stem}.png")}" width="{width}" alt="{alt}">\n\n'
            f"> {wording.with_formulas(section['caption'])} ({sources})"
        )

    def claim_url(claim: Mapping[str, Any]) -> str:  # for the templates of earlier releases
        return url(root / "figures/claims.md") + wording.anchor(claim["id"], claim["reading"])

    def link(text: str, path: str) -> str:
        return f"[{text}]({url(root / path)})"

    return _NOTICE + prose.render(template, verdicts, figure=figure, link=link, claim_url=claim_url)


def main(template: str, layout: str, verdicts: str, output: str) -> None:
    text = as_markdown(Path(template), json.loads(layout), claims.read_verdicts(verdicts))
    write_text(Path(output), text)


if __name__ == "__main__":
    main(*sys.argv[1:])
