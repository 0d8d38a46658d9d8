"""What a default run says of its agreement with the committed results."""

import itertools

import numpy as np
import pytest

from project import ROOT, recorded
from rppm.review import verify
from rppm.study.records import Records


def test_only_a_difference_beyond_its_tolerance_is_named():
    reference = {"cost": "1.0", "count": "7"}
    found = verify.differences(reference, {"cost": ("1.0000001", 1e-6), "count": ("7", 0.0)})
    (sentence,) = verify.summary(found, 2)
    assert "agrees with the committed one in all 2" in sentence
    found = verify.differences(reference, {"cost": ("1.1", 1e-6), "count": ("7", 0.0)})
    assert verify.summary(found, 2)[1:] == ["  cost: 1.1, but the reference is 1.0 ± 1e-06"]


def test_a_changed_verdict_is_named_first():
    found = [*(f"a {index}" for index in range(9)), "claims table1 verdict: not reproduced"]
    assert "disagrees with the committed one in 10" in verify.summary(found, 99)[0]
    assert "claims table1" in verify.summary(found, 99)[1]


@pytest.fixture
def check(tmp_path, capsys):
    """Record an experiment whose last cost and array are as given, and verify or update it."""
    (tmp_path / "reference.csv").write_text("name,value\nother/job runs[n=1] cost,1.0\n")
    claims = (ROOT / "workflow/claims.yaml").read_bytes()
    (tmp_path / "claims.yaml").write_bytes(claims.partition(b"table1_printed")[0])
    (tmp_path / "verify.yaml").write_text("")
    numbers = itertools.count()

    def check(action, cost=1e-12, entry=1.0, **scope):
        records, number = Records(), next(numbers)
        for value in (1.0, cost):
            row = {"cost": value, "cpu_time": number, "seconds": number}
            records.add("runs", method="A", **row, point=np.array([entry, 0.0]))
        recorded(tmp_path / str(number), "mine", records.save, {})
        verify.main(action, tmp_path, tmp_path / str(number), **scope or {"only": True})
        return capsys.readouterr().out

    return check


def test_an_experiment_without_an_entry_is_checked_in_all_rows_but_not_in_its_times(
    check, tmp_path
):
    with pytest.raises(SystemExit, match="has no values of mine"):
        check("compare")
    assert "kept 1 of other experiments" in check("update")
    assert "other/job" in (tmp_path / "reference.csv").read_text()
    assert "values agree" in check("compare", cost=1e-12 * (1 + 1e-9))
    assert "values agree" in check("compare", others=["other"])  # in a run of everything too
    with pytest.raises(SystemExit, match=r"runs\[1\] cost: 2e-12"):
        check("compare", cost=2e-12)
    with pytest.raises(SystemExit, match=r"point\[0\]: 1.001"):
        check("compare", entry=1.001)


def test_values_of_an_experiment_that_is_gone_are_not_dropped_without_a_word(check):
    with pytest.raises(SystemExit, match=r"other/job .* missing from this run"):
        check("compare", others=[])
    assert "Dropped 1 values of other" in check("update", others=[])


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("runs: {keys: method, tolerances: {cost: 0}}", "several rows have the same keys"),
        ("runs: {keys: cost, tolerances: {cots: 0}}", "unknown column 'cots'. Did you mean 'cost'"),
        ("runs: {keys: metod, tolerances: {cost: 0}}", "unknown column 'metod'"),
        ("run: {keys: cost, tolerances: {cost: 0}}", "unknown table 'run'"),
        ("runs: {keys: cost}", "selects no value"),
        ("runs: {keys: cost, select: {method: B}, tolerances: {cost: 0}}", "selects no value"),
    ],
)
@pytest.mark.parametrize("action", ["compare", "update"])
def test_an_entry_that_would_compare_too_little_is_refused(check, tmp_path, action, entry, message):
    (tmp_path / "verify.yaml").write_text(f"mine:\n  {entry}")
    with pytest.raises(ValueError, match=message):
        check(action)
