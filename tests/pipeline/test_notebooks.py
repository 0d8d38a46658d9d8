"""A notebook gives the same figure and table by hand and in the workflow."""

import base64
import io

import nbformat
import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

from project import ROOT, copy_project, run_by_hand, snakemake, write_notebook
from rppm.pipeline.jobs import PAPER_EXPERIMENTS
from rppm.study import records
from rppm.study.files.notebook_file import NotebookFile

pytestmark = pytest.mark.workflow
OWN_FIGURE = """
import matplotlib.pyplot as plt
from rppm.study.records import Records
figure, axes = plt.subplots(facecolor="red")
records = Records()
records.add("mine", m=m)
records.add_figure(figure)
figure.savefig("../figures/own.png", facecolor="blue")
records.save()
"""


def shown(path):
    image, table = [output["data"] for output in run_by_hand(path) if "data" in output][-2:]
    return imread(io.BytesIO(base64.b64decode(image["image/png"]))), table["text/plain"]


def test_every_notebook_ends_by_saving():
    for path in ROOT.glob("notebooks/*.ipynb"):
        assert NotebookFile(path).sources("code")[-1].endswith("records.save()"), path


@pytest.mark.parametrize("name", PAPER_EXPERIMENTS)
def test_the_papers_notebooks_are_stored_with_a_whole_run_and_its_figure(name):
    cells = nbformat.read(ROOT / f"notebooks/{name}.ipynb", 4).cells
    code = [cell for cell in cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert "image/png" in code[-1].outputs[0]["data"]


def test_by_hand_a_notebook_shows_the_workflows_figure(tmp_path):
    project = copy_project(tmp_path, keep=["robust_location"])
    image, table = shown(project / "notebooks/robust_location.ipynb")
    assert not (project / "results").exists()
    (project / "figures/robust_location.png").unlink()
    snakemake(project, "robust_location")
    assert np.array_equal(image, imread(project / "figures/robust_location.png"))
    assert table.split()[:3] == list(pd.read_csv(project / "figures/robust_location.csv"))


def test_a_notebooks_own_figure_and_the_values_that_it_used(tmp_path):
    project = copy_project(tmp_path, keep=[])
    parameters = "%time n = 0\nn = 3; m = 2 * n; pair = (0, 1); weights = {5: 0.5}"
    write_notebook(project / "notebooks/own.ipynb", parameters, OWN_FIGURE)
    red = [1, 0, 0, 1]
    assert list(shown(project / "notebooks/own.ipynb")[0][0, 0]) == red
    output = snakemake(project, "own")
    assert list(imread(project / "figures/own.png")[0, 0]) == red
    assert "saved figures/own.png, which the workflow will overwrite" in output
    assert list(imread(project / "results/own/default/own.png")[0, 0]) == [0, 0, 1, 1]

    snakemake(project, "own", "--config", "trial=t", "experiments={own: {sweep: {n: [4, 5]}}}")
    trial = project / "results/trials/t"
    assert (trial / "figures/own.csv").read_text().split() == ["n,m", "4,8", "5,10"]
    assert (imread(trial / "figures/own.png") == red).all(axis=-1).any()
    folder = trial / "own/n=4/records"
    used = {"n": 4, "m": 8, "pair": (0, 1), "weights": {5: 0.5}}
    assert records.load([folder])["own"].parameters == {"n=4": used}
