"""The whole workflow in miniature, run once in a path with spaces and accents and without git."""

import html
import json
import os
import re
import shlex
from contextlib import contextmanager

import pandas as pd
import pytest

from project import QUICK, ROOT, TINY, copy_project, planned, snakemake
from rppm.pipeline.config import load_study
from rppm.review import claims

pytestmark = pytest.mark.workflow
PLANS = {name: plan for name, plan in load_study(ROOT).plans.items() if plan.is_default}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = copy_project(tmp_path_factory.mktemp("quick") / "ré plique")
    output = snakemake(folder, *QUICK)
    assert "figure fig3_performance_profile: drawing Figure 3" in output
    assert not re.search(r"%\||Warning: (?!Solved|NO SOLVER)|not run here", output)
    return folder


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@contextmanager
def edited(path, old=b"\n", new=b"\n\n"):
    original, times = path.read_bytes(), path.stat()
    assert old in original
    path.write_bytes(original.replace(old, new, 1))
    try:
        yield
    finally:
        path.write_bytes(original)
        os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))


def test_it_makes_every_output_and_spares_the_committed_ones(project):
    assert contents(project / "figures") == contents(ROOT / "figures")
    committed = {n for n in contents(ROOT / "figures") if not n.startswith(("spectral", "euclid"))}
    assert contents(project / "results/quick/figures").keys() == committed
    table = pd.read_csv(project / "results/quick/figures/table1_lambda0.csv")
    assert list(table.columns[:3]) == ["lambda0", "final_lambda", "iterations"]
    assert list(table["iterations"]) == [56, 48, 93, 58, 42]
    assert "never writes" in snakemake(
        project, *QUICK, "--config", "figures_dir=figures", succeeds=False
    )


def test_a_second_run_does_nothing(project):
    assert "Nothing to be done" in snakemake(project, *QUICK)


def test_only_the_run_that_draws_the_committed_figures_writes_the_article(project):
    (project / "docs").mkdir(exist_ok=True)
    assert "docs/article.md" in snakemake(project, "--dry-run")
    assert "docs/article.md" not in snakemake(project, *QUICK, "--dry-run")
    assert "does not write to" in snakemake(project, "article", *QUICK, succeeds=False)


def test_experiments_outside_the_default_run_can_be_asked_for(project, sketched):
    names = ["euclidean_gradients", "spectral"]
    tiny = "experiments=" + json.dumps({"spectral": {"parameters": TINY["spectral"]}})
    snakemake(project, *names, *QUICK, "--config", "trial=extra", tiny)
    figures = project / "results/quick/trials/extra/figures"
    assert sorted(path.stem for path in figures.glob("*.png")) == names


def test_a_fresh_clone_recomputes_despite_its_committed_figures(tmp_path):
    clone = copy_project(tmp_path)
    for path in (clone / "figures").iterdir():
        path.touch()
    assert planned(clone, "figures/table1_lambda0.csv")[0] == ["lambda0_sensitivity"]
    assert set(planned(clone)[0]) == set(PLANS)


def test_an_edit_reruns_just_what_depends_on_it(project):
    with edited(project / "notebooks/theory.ipynb", b"import rppm", b"import  rppm"):
        assert planned(project, *QUICK) == (["theory"], ["theory"])
    with edited(project / "workflow/config.yaml", b"mu: 2", b"mu: 3"):
        assert planned(project, *QUICK) == (["lambda0_as_printed"], ["lambda0_as_printed"])
    with edited(project / "src/rppm/study/problems/log_determinant.py"):
        assert planned(project, *QUICK) == (["log_determinant", "statements"],) * 2
    with edited(project / "src/rppm/study/figures/plotting.py"):
        assert planned(project, *QUICK) == ([], sorted(plan.figure for plan in PLANS.values()))
    with edited(project / "src/rppm/geometry/spd.py"):
        assert set(planned(project, *QUICK)[0]) >= set(PLANS) - {"recorded_runs"}


def test_the_report_is_self_contained_and_every_verdict_leads_to_its_evidence(project):
    page = (project / "results/quick/report.html").read_text(encoding="utf-8")
    verdicts = claims.read_verdicts(project / "results/quick/figures/claims.csv")
    assert set(verdicts["verdict"]) <= set(claims.VERDICTS)
    assert not verdicts["measured"].str.contains("records").any()
    targets = set(re.findall(r' id="([^"]+)"', page))
    links = re.findall(r'(?:href(?!="https:)|src)="([^"]+)"', page)
    assert {link.lstrip("#") for link in links if not link.startswith("data:")} <= targets
    assert {f"claim-{name}" for name in verdicts["id"]} <= targets
    assert page.count("<iframe sandbox") == sum(len(plan.jobs) for plan in PLANS.values())
    assert "not a git checkout" in page
    assert "stays flat" not in page  # a miniature's own runs decide nothing


def test_snakemakes_own_report_has_the_captions(project):
    snakemake(project, *QUICK, "--report", "own.html")
    assert "performance profile of our three" in (project / "own.html").read_text(encoding="utf-8")


def test_the_reports_command_rebuilds_one_figure_byte_for_byte_on_one_core(project):
    page = (project / "results/quick/report.html").read_text(encoding="utf-8")
    command = shlex.split(
        html.unescape(re.search(r"<pre>snakemake --cores 2 (\S+/statements.png.*)</pre>", page)[1])
    )
    before = contents(project / "results/quick/figures")
    output = snakemake(project, *command, cores=1)
    assert "[2/2] figure statements" in output
    assert contents(project / "results/quick/figures") == before
