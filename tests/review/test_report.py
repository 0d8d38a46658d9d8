"""The report shows the present prose, typesets it offline, and keeps users' text as text."""

import html
import json
import re

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from judging import CLAIMS
from project import ROOT, recorded
from rppm.review import claims, formulas, report, wording
from rppm.review.notebook_html import Exporter, Page
from rppm.study.files.notebook_file import NotebookFile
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
    assert "<math" not in Page().markdown(f"`{text}`\n\n    {text}")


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
    assert expected in Page().markdown(source, {"a.png": {"image/png": "AAAA"}})


def words(page):
    return "".join(html.unescape(re.sub(r"<[^>]*>", "", page)).split())


@pytest.mark.parametrize(
    ("source", "rows", "expected"),
    [
        (r"$$\begin{aligned} a &= b \\ c &= d \end{aligned}$$", 2, "a=bc=d"),
        (r"\begin{eqnarray} a &=& b \label{x} \\ c &=& d \nonumber \end{eqnarray}", 2, "a=bc=d"),
        (r"$$\begin{alignedat}{2} a &= b \end{alignedat}$$", 1, "a=b"),
        (r"\begin{gather*} a \\ c \end{gather*}", 2, "ac"),
        (r"$\Big\| x \Big\| \bigl\{ y \bigr\} \Big\langle z \Big)$", 0, "‖x‖{y}⟨z)"),
        (r"$\newcommand{\n}[1]{\{{#1}\}}$ $\n{x}$ $\renewcommand\n{y}$ $\n$", 0, "{x}y"),
        (r"$\DeclareMathOperator*{\am}{arg\,min} \def\b{q}$ $\am_x \b$", 0, "argminxq"),
        (r"$$\operatorname*{arg\,min}_x \text{ for $x$ real}$$", 0, "argminxforxreal"),
        ("| a | b |\n|---|---|\n| $|f|$ | $\\|g\\|$ |\n| `$x` | `$y` |", 3, "ab|f|‖g‖$x$y"),
    ],
)
def test_formulas_read_as_in_jupyter(source, rows, expected):
    shown = (page := Page()).markdown(source)
    assert (words(shown), len(re.findall("<m?tr>", shown)), page.undrawn) == (expected, rows, [])


@pytest.mark.parametrize(
    "source",
    [
        r"$\begin{CD} a \end{CD}$",
        r"$\Big\nonsense$",
        "$a & b$",
        "![](lost.png)",
        "![](https://a.invalid/b.png)",
    ],
)
def test_what_cannot_be_drawn_appears_as_its_source(source):
    shown = (page := Page()).markdown(source)
    (undrawn,) = page.undrawn
    assert undrawn in source and f"<code>{html.escape(undrawn)}</code> <mark>" in shown


@pytest.mark.parametrize(
    "source",
    ["![](../my%20pic.png)", "[![a](<../my pic.png>)](b)", "<img width=9 src='../my pic.png'>"],
)
def test_linked_images_are_embedded(tmp_path, source):
    (tmp_path / "notebooks").mkdir()
    (tmp_path / "my pic.png").write_bytes(b"abc")
    assert 'src="data:image/png;base64,YWJj"' in Page(tmp_path / "notebooks").markdown(source)


def test_outputs_are_typeset_with_the_notebooks_macros(tmp_path):
    outputs = [
        {"text/latex": r"$\displaystyle \R^2$", "text/plain": "plain"},
        {"text/html": r"<table><tr><th>$\R$ &lt;b&gt;</th></tr></table>"},
        {"text/html": "<div></div><script>draw()</script>"},
    ]
    cell = new_code_cell("x", outputs=[nbformat.v4.new_output("display_data", d) for d in outputs])
    path = tmp_path / "a.ipynb"
    nbformat.write(new_notebook(cells=[new_markdown_cell(r"$\def\R{\mathbb R}$"), cell]), path)
    shown = (page := Page()).notebook(path, NotebookFile(path), Exporter())
    assert words(shown).endswith(
        "xℝ2ℝ<b><div></div><script>draw()</script>(thereportcannotdrawthis)"
    )
    assert "<script" not in shown and len(page.undrawn) == 1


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
