"""A reference that 898ab62 wrote for a user's experiment still verifies, and still guards it."""

import re
import shutil

import numpy as np
import pytest

import rppm
from project import ROOT, recorded
from rppm.review import verify
from rppm.study import problems
from rppm.study.race import race


def experiment(entry=0.1, tolerance=1e-8):
    """tests/data/released/reference_898ab62.csv holds what that release made of these records."""
    cases = problems.collection(["f1", "dense traces"], [3], starts=1, seed=0)
    solvers = {"mine": lambda f, x0: rppm.adap_rppm(f, x0, tolerance=tolerance)}
    records = race(cases, solvers, repeats=1)
    cells = {"matrix": np.array([[250000.0, entry]]), "single": np.ones(1), "list": [entry, 2.0]}
    cells |= {"dict": {"a": entry}, "complex": entry + 1j, "point": [np.ones(2000), np.eye(2)]}
    records.add("own", **cells, label="=1+1", flag=True, relative_gap=entry)
    return records


@pytest.fixture
def run(tmp_path):
    shutil.copy(ROOT / "tests/data/released/reference_898ab62.csv", tmp_path / "reference.csv")
    claims = (ROOT / "workflow/claims.yaml").read_bytes()
    (tmp_path / "claims.yaml").write_bytes(claims.partition(b"table1_printed")[0])
    (tmp_path / "verify.yaml").write_text("")

    def run(action, **changes):
        folder = tmp_path / str(len([*tmp_path.iterdir()]))
        recorded(folder, "mine", experiment(**changes).save, {"steps": [0.1, 1]})
        verify.main(action, tmp_path, folder, only=True)

    return run


def test_it_verifies_before_and_after_an_update(run, capsys):
    run("compare", entry=0.1 * (1 + 4e-16))
    assert "An earlier release wrote" in capsys.readouterr().out
    run("update")
    run("compare")
    assert not re.search("earlier|Dropped", capsys.readouterr().out)


def test_it_names_each_change(run):
    with pytest.raises(SystemExit) as failure:
        run("compare", entry=-0.1, tolerance=1e-4)
    for name in ("matrix[1]", "list[0]", "dict['a']", "complex", "relative_gap", "iterations"):
        assert f" {name}: " in str(failure.value)
