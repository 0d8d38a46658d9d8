"""`verify` sees every changed number and no rounding, and the reference is hard to lose."""

import itertools
import multiprocessing
import re
import time
from dataclasses import replace

import numpy as np
import pytest

import rppm
from project import ROOT, recorded
from rppm.review import reference, verify
from rppm.study import problems
from rppm.study.files.yaml_values import ConfigError
from rppm.study.race import race
from rppm.study.records import Records

LONG = np.ones(2000)
CHANGED = np.where(np.arange(2000) == 1000, 50.0, 1.0)
UP = 1 + 4e-16


class Folder:
    def __init__(self, path):
        self.path, self.file, self._numbers = path, path / "reference.csv", itertools.count()
        claims = (ROOT / "workflow/claims.yaml").read_bytes()
        (path / "claims.yaml").write_bytes(claims.partition(b"table1_printed")[0])
        (path / "verify.yaml").write_text("")

    def record(self, content, name="mine", **parameters):
        records, folder = content, self.path / str(next(self._numbers))
        if not isinstance(content, Records):
            (records := Records()).add("t", x=content)
        recorded(folder, name, records.save, parameters)
        return folder

    def run(self, action, content, **parameters):
        verify.main(action, self.path, self.record(content, **parameters), only=True)


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        (np.array([250000.0, 0.1]), np.array([250000.0, -0.1]), "x[1]: -0.1"),
        ([250000.0, 0.1], [250000.0, 0.100001], "x[1]: 0.100001"),
        ([LONG, LONG], [LONG, CHANGED], "x[1][1000]: 50.0"),
        (np.ones((2, 3)), np.ones((3, 2)), "shape: 3 x 2, but the reference is 2 x 3"),
        ([[1, 2], [3]], [[1], [2, 3]], "x[0][1]: missing"),
        ([], [1.0], "x[0]: not in the reference"),
        ({"a": 1e-9, "b": 1.0}, {"a": 1.01e-9, "b": 1.0}, "x['a']"),
        (1 + 1j, 1 - 1j, "(1-1j)"),
        (10**9, 10**9 + 1, "1000000001"),
        ("1.10", "1.1", "x: 1.1"),
        (1.0, np.nan, "nan"),
    ],
)
def test_a_change_is_named(folder, old, new, named):
    folder.run("update", old)
    folder.run("compare", old)
    with pytest.raises(SystemExit, match=re.escape(named)):
        folder.run("compare", new)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ([1.0, 2.0], [UP, 2.0]),
        ({"a": (1.0, np.ones(2))}, {"a": (UP, UP * np.ones(2))}),
        (1 + 1j, UP + 1j),
        (np.array([1j, 1.0]), np.array([1j + 1e-17, 1.0])),
        (np.array([1.0, 1e-17, 0.0]), np.array([1.0, -3e-17, 2e-16])),
        (0.0, -0.0),
    ],
)
def test_rounding_is_no_change(folder, old, new):
    folder.run("update", old, steps=[1.0, 2.0])
    folder.run("compare", new, steps=[UP, 2.0])
    with pytest.raises(SystemExit, match="parameter steps"):
        folder.run("compare", new, steps=[1.0000001, 2.0])


def test_a_selected_array_is_compared_in_all_entries(folder):
    (folder.path / "verify.yaml").write_text("mine: {t: {tolerances: {x: 0.1}}}")
    folder.run("update", LONG)
    folder.run("compare", LONG + 0.05)
    with pytest.raises(SystemExit, match=r"x\[1000\]"):
        folder.run("compare", CHANGED)


def raced(factor, **options):
    cases = problems.collection(["dense traces", "dense log dets"], [4], starts=2, seed=0)
    solvers = {"mine": lambda f, x0: rppm.minimize(f, x0, **options), "DCA": rppm.dca}
    return race([replace(case, x0=factor * case.x0) for case in cases], solvers, repeats=0)


def test_a_race_agrees_from_starts_that_differ_in_their_last_bit(folder):
    folder.run("update", raced(1.0))
    folder.run("compare", raced(UP))
    with pytest.raises(SystemExit, match="iterations"):
        folder.run("compare", raced(1.0, tolerance=1e-3))


def test_two_updates_at_once_keep_the_values_of_both(folder, monkeypatch):
    write = reference.write
    monkeypatch.setattr(reference, "write", lambda *both: (time.sleep(0.5), write(*both)))
    fork = multiprocessing.get_context("fork")
    jobs = [("update", folder.path, folder.record(1.0, name)) for name in "ab"]
    updates = [fork.Process(target=verify.main, args=job, kwargs={"only": True}) for job in jobs]
    for step in ("start", "join"):
        for update in updates:
            getattr(update, step)()
    assert {"a/one t[0] x", "b/one t[0] x"} <= reference.read(folder.file).keys()


@pytest.mark.parametrize(
    "content",
    [
        b"name,value\n<<<<<<< HEAD\na,1\n=======\na,2\n",
        b"name,value\na,1\na,2\n",
        b'name,value\na,"cut',
        b"name;value\na;1,5\n",
        b"a,1\n",
        b"name,value\n\xe9,1\n",
    ],
)
@pytest.mark.parametrize("action", ["compare", "update"])
def test_a_damaged_reference_is_named_and_kept(folder, action, content):
    folder.file.write_bytes(content)
    with pytest.raises(ConfigError, match=r"reference\.csv is damaged.*move it away"):
        folder.run(action, 1.0)
    assert folder.file.read_bytes() == content


def test_a_missing_reference_fails_to_verify(folder):
    with pytest.raises(SystemExit, match=r"reference\.csv has no values.*update_reference"):
        folder.run("compare", 1.0)


def test_a_spreadsheet_runs_no_formula_and_may_save_the_reference(folder):
    cell = [True, 2.0, -0.1 - 0.2, "=1+1", "a\rb"]
    folder.run("update", cell, flag=True, tolerance=1e-6)
    text = folder.file.read_bytes().decode()
    assert ",'=1+1\n" in text
    saved = {"True": "TRUE", "true": "TRUE", "2.0": "2", "1e-06": "1.00E-06"}
    for old, new in (saved | {"-0.30000000000000004": "-0.3"}).items():
        assert f",{old}\n" in text
        text = text.replace(f",{old}\n", f",{new}\n")
    folder.file.write_bytes((text + ",\n").replace("\n", "\r\n").encode("utf-8-sig"))
    folder.run("compare", cell, flag=True, tolerance=1e-6)
