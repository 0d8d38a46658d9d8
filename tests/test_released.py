"""What was written against a release keeps working.

tests/data/released holds the names of each, and a folder from its `rppm init`. The files without a
commit in their name are from 2c567e9.
"""

import importlib
import inspect
import json
import operator
import os
import zipfile

import pandas as pd
import pytest

from judging import CLAIMS
from project import QUICK, ROOT, TINY, snakemake
from rppm.pipeline.config import load_study
from rppm.review.claims import read_claims
from rppm.study import records

RELEASED = ROOT / "tests/data/released"
RELEASES = {
    "2c567e9": "",
    "c16b762": "_c16b762",
    "ef1dd37": "_ef1dd37",
    "85a0df9": "_85a0df9",
    "898ab62": "_898ab62",
}
every_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)
# A folder takes most of a minute, so those between the oldest and the newest are left to .ci/run.
BETWEEN = [] if os.getenv("RPPM_EVERY_RELEASE") else list(RELEASES)[1:-1]
FOLDERS = {commit: suffix for commit, suffix in RELEASES.items() if commit not in BETWEEN}


@every_release
def test_every_released_name_exists_and_takes_its_released_arguments(release):
    for line in (RELEASED / f"names{release}.txt").read_text().splitlines():
        module, name, *arguments = line.split()
        found = operator.attrgetter(name)(importlib.import_module(module))
        if arguments:
            present = list(inspect.signature(found).parameters)
            assert [argument for argument in present if argument in arguments] == arguments, line


@pytest.mark.parametrize("release", FOLDERS.values(), ids=FOLDERS)
@pytest.mark.workflow
def test_a_folder_from_the_released_init_runs_on_this_package(tmp_path, release, sketched):
    zipfile.ZipFile(RELEASED / f"project{release}.zip").extractall(tmp_path)
    path = os.pathsep.join(filter(None, [str(ROOT / "src"), os.getenv("PYTHONPATH")]))
    plans = load_study(tmp_path).plans
    tiny = {name: {"parameters": TINY[name]} for name in TINY if name in plans}
    options = [*QUICK, "--config", f"experiments={json.dumps(tiny)}"]
    snakemake(tmp_path, "all", "update_reference", *options, PYTHONPATH=path)
    figures = tmp_path / "results/quick/figures"
    assert list(pd.read_csv(figures / "table1_lambda0.csv")["iterations"]) == [56, 48, 93, 58, 42]
    verdicts = pd.read_csv(figures / "claims.csv", index_col="id")["verdict"]
    assert verdicts["table1"] == "reproduced with corrected settings"
    assert 'id="claim-table1"' in (tmp_path / "results/quick/report.html").read_text("utf-8")
    assert "values agree" in snakemake(tmp_path, "verify", *options, PYTHONPATH=path)


@every_release
def test_released_targets_config_keys_and_claim_ids_last(tmp_path, release):
    zipfile.ZipFile(RELEASED / f"project{release}.zip").extractall(tmp_path)
    plans = load_study(ROOT).plans
    for name, old in load_study(tmp_path).plans.items():
        assert plans[name].figure == old.figure
        assert plans[name].jobs.keys() == old.jobs.keys(), name
        for job, parameters in old.jobs.items():
            assert parameters.keys() <= plans[name].jobs[job].keys(), name
    assert {c.id for c in read_claims(tmp_path / "workflow/claims.yaml")} <= CLAIMS.keys()


def test_records_of_format_2_open_whole():
    (experiment,) = records.load([ROOT / "tests/data/format_2"]).values()
    assert (experiment.parameters["default"]["mu"], experiment.is_edited) == (2, False)
    for table in ("runs", "history", "curvature"):
        stored = pd.read_csv(ROOT / f"tests/data/format_2/{table}.csv")
        pd.testing.assert_frame_equal(experiment[table].drop(columns="job"), stored)
