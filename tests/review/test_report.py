"""The report shows the present prose, typesets it offline, and keeps users' text as text."""

import html
import json

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from judging import CLAIMS
from project import ROOT, recorded
from rppm.review import claims, formulas, report, wording
from rppm.study.files.record_format import MANIFEST
from rppm.study.records import Records
from rppm.study.records.tables import csv_text


def test_prose_that_changed_after_the_run_is_shown_between_the_executed_cells(tmp_path):
    records, job = Records(), tmp_path / "records"
    records.add("runs", cost=1.0)
    recorded(job, "idea", records.save, {})
    manifest = json.loads((job / MANIFEST).read_text())
    (job / MANIFEST).write_text(json.dumps(manifest | {"provenance": {}}))
    first, injected, last = map(new_code_cell, ["alpha", "injected", "omega"])
    injected.metadata.tags = ["injected-parameters"]
    last.outputs = [nbformat.v4.new_output("stream", text="the output")]
    executed = [new_markdown_cell("# Old title"), first, injected, last]
    nbformat.write(new_notebook(cells=executed), tmp_path / "notebook.ipynb")
    prose = [new_markdown_cell(text) for text in ("# New <b>title\n\nOn $x^2$.", "Inserted words")]
    prose[0].source += " <i> ![plot](attachment:a.png)"
    prose[0].attachments = {"a.png": {"image/png": "AAAA"}}
    source = [prose[0], new_code_cell("alpha, with its defaults"), prose[1], new_code_cell("omega")]
    nbformat.write(new_notebook(cells=source), tmp_path / "idea.ipynb")
    (tmp_path / "idea.csv").write_text("a\n1\n")
    (tmp_path / "idea.png").write_bytes(b"")
    (tmp_path / "claims.csv").write_text(csv_text(claims.judge([CLAIMS["table1"]], {})), "utf-8")
    section = {
        "notebook": str(tmp_path / "idea.ipynb"),
        "stem": str(tmp_path / "idea"),
        "caption": "",
    }
    layout = {"root": str(tmp_path), "sections": {"idea": section}, "options": ""}
    report.main(
        str(ROOT / "workflow/report/report.html"),
        json.dumps(layout | {"targets": {"idea": ["idea"]}}),
        *(str(tmp_path / name) for name in ("claims.csv", "report.html", "records")),
    )
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Old title" not in page
    assert "New &lt;b&gt;title" in page
    assert '&lt;i&gt; <img src="data:image/png;base64,AAAA"' in page
    assert "snakemake --cores 2 idea" in page
    embedded = html.unescape(page[page.index("<iframe") :])
    order = [
        "<msup>",
        "base64,AAAA",
        ">alpha<",
        ">injected<",
        "Inserted words",
        ">omega<",
        "the output",
    ]
    assert sorted(order, key=embedded.index) == order
    assert page.index("What we found") < page.index('id="verdicts"')


@pytest.mark.parametrize(
    ("text", "count"), [("$a$ and $$b$$", 2), ("$5 and $6", 0), (r"\$a\$", 0), ("$a_1<b$", 1)]
)
def test_only_formulas_are_typeset(text, count):
    assert formulas.typeset(text).count("<math") == count
    assert "<math" not in formulas.markdown(f"`{text}`\n\n    {text}")


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("$$\nx^2\n$$", 'display="block"'),
        (r"$\begin{pmatrix} 1 & 2 \\ 3 & 4 \end{pmatrix}$", "<mtable>"),
        (r"\begin{equation} x^2 \end{equation}", "<msup>"),
        (r"5$\,$ms", "<mspace"),
        (r"$\frac{1$ and $\nonsense$", r"<code>\nonsense</code>"),
        ("![a plot](attachment:a.png)", 'src="data:image/png;base64,AAAA"'),
        ("![a plot](attachment:lost.png)", "<p>a plot</p>"),
    ],
)
def test_the_markdown_that_jupyter_shows(source, expected):
    assert expected in formulas.markdown(source, {"a.png": {"image/png": "AAAA"}})


def test_text_stays_text_even_in_a_formula_that_cannot_be_read():
    assert "<script" not in formulas.typeset(r'<script> $\nonsense{"><script>$ $"><script>$')
    hostile = formulas.typeset(r"$\text{<script>&lt;b>} \href{javascript:x}{a} \style{top:0}{b}$")
    assert ("&lt;script&gt;" in hostile, "href" in hostile, "top:0" in hostile) == (
        True,
        False,
        False,
    )
    verdicts = claims.judge([CLAIMS["table1"]], {}).assign(note="a_b <i> $x_1$ *")
    assert r"- Note: a\_b \<i> $`x_1`$ \*" in wording.as_markdown(verdicts)
