"""An edit to a paper notebook is noticed, and its verdicts, figure and table say so."""

import ast

import nbformat
import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from judging import CLAIMS, CORRECTED, INCONCLUSIVE
from project import ROOT, copy_project, snakemake, write_notebook
from rppm.pipeline.config import load_study
from rppm.review import claims
from rppm.study import records
from rppm.study.files import edits
from rppm.study.files.notebook_file import NotebookFile

NAME = "lambda0_sensitivity"
START = "x0 = np.log(n) * np.eye(n)"


def with_edit(path, old, new):
    notebook = nbformat.read(ROOT / f"notebooks/{NAME}.ipynb", 4)
    cell = next(cell for cell in notebook.cells if old in cell.source)
    cell.source = cell.source.replace(old, new)
    nbformat.write(notebook, path)
    return NotebookFile(path)


def test_every_claim_names_the_code_of_its_notebook():
    plans = load_study(ROOT).plans
    for claim in CLAIMS.values():
        assert claim.code == edits.fingerprint(NotebookFile(plans[claim.experiment].notebook))


@pytest.mark.parametrize(
    ("old", "new", "counts"),
    [
        (START, "x0 = np.eye(n)", True),
        (START, f"{START}\nx0.fill(1)", True),
        (START, f"{START}\nprint(x0 := 2 * x0)", True),
        (START, f"{START}\nprint(lambda0s.pop())", True),
        (START, f"{START}\n%run other.py", True),
        ("terms.trace(spd, alpha)", "terms.trace(spd, 2 * alpha)", True),
        ("subsolver=subsolver\n", "subsolver=subsolver, update='spectral'\n", True),
        ("alpha = 0.5", "alpha = 0.4", True),
        (START, "x0 = (np.log(n)*np.eye( n ))  # the paper's start", False),
        (START, f"{START}\nprint(x0.shape)\nx0[0]", False),
        ("# Sensitivity to λ0", "# My title", False),
    ],
)
def test_what_counts_as_an_edit(tmp_path, old, new, counts):
    notebook = with_edit(tmp_path / "edited.ipynb", old, new)
    assert edits.is_edited(notebook, [CLAIMS["table1"].code]) is counts


@pytest.mark.workflow
def test_an_edited_start_decides_nothing_and_says_so(tmp_path):
    project = copy_project(tmp_path, keep=[NAME])
    own = [claim for claim in CLAIMS.values() if claim.experiment == NAME]
    settings = ["--config", f"experiments={{{NAME}: {{parameters: {{subsolvers: auto}}}}}}"]

    def run():
        output = snakemake(project, NAME, *settings)
        verdicts = claims.judge(own, records.load([project / f"results/{NAME}/default/records"]))
        tables = [project / f"figures/table1_lambda0.{end}" for end in ("csv", "md", "tex")]
        texts = [
            output,
            *(p.read_text("utf-8") for p in (*tables, project / f"figures/{NAME}.csv")),
        ]
        red = np.abs(imread(project / f"figures/{NAME}.png")[..., :3] - [0.7, 0.13, 0.13]).max(-1)
        is_marked = [*("edited" in text for text in texts), bool((red < 0.02).any())]
        return verdicts.set_index("id")["verdict"], pd.Series(is_marked)

    with_edit(project / f"notebooks/{NAME}.ipynb", START, "x0 = np.eye(n)")
    verdicts, is_marked = run()
    assert (set(verdicts), is_marked.all()) == ({INCONCLUSIVE}, True)
    with_edit(project / f"notebooks/{NAME}.ipynb", START, START)
    verdicts, is_marked = run()
    assert (verdicts["table1"], is_marked.any()) == (CORRECTED, False)


@pytest.mark.parametrize("default", [0, False, None, "", -1])
def test_a_field_that_a_later_python_adds_changes_no_fingerprint(monkeypatch, default):
    notebook = NotebookFile(ROOT / "notebooks/lambda0_sensitivity.ipynb")
    original = ast.iter_fields
    monkeypatch.setattr(ast, "iter_fields", lambda node: [*original(node), ("is_new", default)])
    assert edits.fingerprint(notebook) == "1d57fc28e1ae"


@pytest.mark.parametrize(
    ("line", "is_edit"), [("print(n, f'{n:g}')", False), ("print(len('a'))", True)]
)
def test_printing_is_an_edit_only_if_it_calls_something_else(tmp_path, line, is_edit):
    for name, cells in {"a": [], "b": [line]}.items():
        write_notebook(tmp_path / f"{name}.ipynb", "n = 1", *cells)
    plain, printing = (edits.fingerprint(NotebookFile(tmp_path / f"{n}.ipynb")) for n in "ab")
    assert (plain != printing) == is_edit
