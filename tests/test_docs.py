"""The docs' examples run, and what the docs copy from the outputs agrees with them."""

import contextlib
import doctest
import importlib
import json
import re
import shlex
import shutil
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
import yaml
from pymanopt.manifolds import Euclidean, SymmetricPositiveDefinite

from judging import CLAIMS, Run
from project import ROOT, copy_project, snakemake, write_notebook
from rppm import Problem, Status, Term, minimize, terms
from rppm.pipeline.config import load_study
from rppm.pipeline.jobs import Jobs
from rppm.review import article, claims, generated_docs
from rppm.study import records
from rppm.study.files.yaml_values import ConfigError
from rppm.study.records.tables import read_block

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def examples(name, language):
    return re.findall(rf"```{language}\n(.*?)```", read(name), re.DOTALL)


@pytest.mark.parametrize(
    "page", ["README.md", "docs/solver.md", "docs/terms.md", "docs/convergence.md"]
)
def test_the_examples_run(page):
    blocks, variables = examples(page, "python"), {}
    assert len(blocks[0].splitlines()) < 15
    for block in blocks:
        exec(block, variables)
    assert variables["result"].converged == (page != "docs/convergence.md")


def test_each_kind_of_unbounded_run_shows_the_sign_that_the_manual_gives():
    plane, spd, samples = Euclidean(2), SymmetricPositiveDefinite(3), np.array([[1.0, 2, 3]])
    cliff = Term(
        lambda x: x[0] if x[0] > -5 else -np.inf, euclidean_gradient=lambda x: np.eye(2)[0]
    )
    likelihood = terms.inverse_trace(spd, samples.T @ samples) + terms.log_det(spd)
    vast, singular, infinite = results = [
        minimize(Problem(plane, h=terms.squared_distance(plane, [0, 0])), [1, 2]),
        minimize(Problem(spd, g2=likelihood), np.eye(3)),
        minimize(Problem(plane, g2=cliff), [1, 2]),
    ]
    assert {result.status for result in results} == {Status.UNBOUNDED}
    assert vast.cost < -1e15 and singular.cost > -1e3 and infinite.cost > -5.1
    assert np.linalg.cond(singular.point) > 1e13
    ridged = likelihood + terms.inverse_trace(spd, 1e-3)
    for remedy in {"g2": ridged}, {"g2": likelihood, "g1": terms.eigenvalue_box(spd, lower=1e-3)}:
        assert minimize(Problem(spd, **remedy), np.eye(3)).converged


def test_the_docstrings_examples_run():
    sources = [path for path in ROOT.glob("src/**/*.py") if ">>> " in read(path)]
    assert len(sources) >= 5
    for path in sources:
        name = ".".join(path.relative_to(ROOT / "src").with_suffix("").parts)
        outcome = doctest.testmod(importlib.import_module(name.removesuffix(".__init__")))
        assert outcome.failed == 0 < outcome.attempted, name


@pytest.mark.workflow
def test_the_walk_through(tmp_path, sketched):
    project = copy_project(tmp_path, keep=[])
    *cells, script = examples("docs/experiments.md", "python")
    assert len(cells[0].splitlines()) <= 20 and len(read("docs/experiments.md").split()) <= 1400
    for name, cell in zip(["solver", "problem", "data"], cells, strict=True):
        notebook = nbformat.read(project / "notebooks/template.ipynb", 4)
        notebook.cells[2:] = [nbformat.v4.new_code_cell(cell)]
        nbformat.write(notebook, project / f"notebooks/{name}.ipynb")
    (project / "data").mkdir()
    signals = pd.DataFrame(np.random.default_rng(0).normal(size=(5000, 2)) * [1, 3])
    signals.to_csv(project / "data/signals.csv", index=False)
    _, latex, update, verify = re.findall(
        r"--cores 2 (.*)", "".join(examples("docs/experiments.md", "sh"))
    )
    reference = read("workflow/reference.csv").splitlines()
    assert "problem/" not in snakemake(
        project, *f"{latex} {update}".replace("my_idea", "solver").split()
    )
    assert "boosted DCA & 3/3 & " in (project / "figures/solver.tex").read_text()
    assert {*reference} < {*(project / "workflow/reference.csv").read_text("utf-8").splitlines()}
    trial = snakemake(project, "update_reference", "--config", "trial=t", succeeds=False)
    assert "a trial changes neither" in trial and "running" not in trial
    again = verify.replace("my_idea", "solver").split()
    assert "values agree" in snakemake(project, "problem", "data", *again, "-R", "solver")
    for name in ("solver", "problem"):
        runs = records.load([project / f"results/{name}/default/records"])[name]["runs"]
        assert runs["solved"].all()
        assert len(pd.read_csv(project / f"figures/{name}.csv")) == runs["method"].nunique()
    (mean,) = records.load([project / "results/data/default/records"])["data"]["runs"]["mean"]
    np.testing.assert_allclose(mean, np.diag([1, 9]), atol=0.3)

    shutil.copy(project / "notebooks/template.ipynb", project / "notebooks/my_idea.ipynb")
    (block,) = examples("docs/experiments.md", "yaml")
    (project / "workflow/config.yaml").write_text(f"experiments:\n{block}")
    (project / "workflow/scripts/my_idea.py").write_text(script)
    snakemake(project, "my_idea")
    (project / "workflow/config.yaml").write_text(f"experiments:\n{block}".replace("20", "20, 40"))
    assert re.findall(r"\] my_idea/(\S+):", snakemake(project, "my_idea")) == ["n=40"]
    assert list(pd.read_csv(project / "figures/my_idea.csv")["n"].unique()) == [5, 10, 20, 40]


def test_the_example_of_a_parameters_cell_sets_types_and_ranges(tmp_path):
    project = copy_project(tmp_path, keep=[])
    write_notebook(project / "notebooks/idea.ipynb", *examples("docs/experiments.md", "text"))

    def load(**values):
        return load_study(project, [], {"experiments": {"idea": {"parameters": values}}})

    (job,) = load(rate="0.5", steps="2").plans["idea"].jobs.values()
    assert (job["rate"], job["steps"]) == (0.5, [2.0])
    for slip in ({"n": "1"}, {"n": "2.5"}, {"steps": ["1", "0"]}, {"update": "other"}):
        with pytest.raises(ConfigError):
            load(**slip)


@pytest.mark.workflow
def test_the_example_of_a_trial(tmp_path):
    (command,) = [block for block in examples("docs/workflow.md", "sh") if "trial=" in block]
    output = snakemake(copy_project(tmp_path), "--dry-run", *shlex.split(command)[3:])
    assert "results/trials/small/figures/table1_lambda0.md" in output


def test_the_readme_and_the_article_agree_with_the_verdicts(tmp_path):
    """If this fails, run: snakemake --cores 2 all update_docs"""
    verdicts = claims.read_verdicts(ROOT / "figures/claims.csv")
    assert read_block(read("README.md"), "verdicts") == claims.summary(verdicts)
    assert list(verdicts["id"]) == list(CLAIMS)
    with contextlib.chdir(ROOT):
        _, *arguments, _ = Jobs(load_study(Path())).article().command
        article.main(*arguments, tmp_path / "article.md")
    assert read("docs/article.md") == (tmp_path / "article.md").read_text(encoding="utf-8")


def test_what_the_readme_and_the_article_say_of_times_agrees_with_the_committed_ones():
    """Times stay out of the generated passages, so this holds their words, with a wide margin."""
    for page in ("README.md", "docs/article.md"):
        assert "about a quarter" in " ".join(read(page).split())
    profile = pd.read_csv(ROOT / "figures/fig3_performance_profile.csv").groupby("method")
    assert profile["fraction"].first()["Adap-RPPM"] > 0.8
    for rival in ("DCA", "DCPPA"):
        assert 1.12 < profile.get_group(rival).query("fraction >= 0.5")["ratio"].min() < 1.45
    numbers = claims.read_verdicts(ROOT / "figures/claims.csv").set_index("id")["numbers"]
    for claim in ("outperforms_simplified_dca", "outperforms_tuned_dcppa"):
        assert json.loads(numbers[claim])["time_ratio"] > 0.88
    (ratio,) = re.findall(r"it takes ([\d.]+) of the time", read("README.md"))
    assert f"| geometric mean of the above |  | {ratio} |" in read("docs/performance.md")


def test_the_verdicts_agree_with_the_recorded_runs():
    committed = claims.read_verdicts(ROOT / "figures/claims.csv").set_index("id")
    run, shown = Run("recorded_runs"), ["statement", "reading", "measured", "note"]
    for name in (name for name, claim in CLAIMS.items() if claim.experiment == "recorded_runs"):
        assert list(run.judge(name)[shown]) == list(committed.loc[name, shown])


def test_the_spectral_tables_show_what_was_not_solved():
    runs = {"method": "A", "solved": [1, 0] * 2, "iterations": 7, "gradient_evaluations": 9}
    points = pd.DataFrame(runs | {"lambda0": [1, 2] * 2, "family": ["f", "g"] * 2, "seconds": 0.5})
    text = generated_docs.spectral_tables(points.assign(panel=["lambda0"] * 2 + ["families"] * 2))
    assert {"| A | 7 | not converged |", "| f | 500 |", "| g | unsolved |"} <= {*text.splitlines()}


def test_the_manual_names_every_term_and_every_status():
    assert [name for name in terms.__all__ if name not in read("docs/terms.md")] == []
    assert [s.name for s in Status if f"`{s.name}`" not in read("docs/convergence.md")] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_their_headings(page):
    for file, anchor in re.findall(r"\]\(([\w./]*)#([^)]+)\)", page.read_text(encoding="utf-8")):
        headings = re.findall(r"^#+ (.*)", (page.parent / (file or page)).read_text("utf-8"), re.M)
        assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r'(?:\]\(|src=")(?!https:|#)([^)"#]+)', page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_codecheck_manifest_lists_real_outputs():
    files = [entry["file"] for entry in yaml.safe_load(read("codecheck.yml"))["manifest"]]
    assert "figures/claims.csv" in files
    assert all((ROOT / file).is_file() for file in files)
