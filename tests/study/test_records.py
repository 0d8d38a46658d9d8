"""Records, tables and performance profiles."""

import json

import numpy as np
import pandas as pd
import pytest

import rppm
from project import ROOT, recorded, run_cells
from rppm.pipeline.jobs import PAPER_EXPERIMENTS
from rppm.study import (
    atomic,
    figures,
    performance_profiles,
    plotting,
    problems,
    record_format,
    records,
    tables,
)
from rppm.study.race.timing import time_interleaved

RESULT = rppm.adap_rppm(problems.f3(2), 2 * np.eye(2))


def test_records_come_back_exactly_and_text_stays_text(tmp_path):
    labels = ["NA", "007", "1e-4", 'a,"b"\nc', "é", ""]
    written = records.Records()
    for label in labels:
        written.add_run(RESULT, label=label, measured={"third": 1 / 3})
    experiment = recorded(tmp_path / "job", "e", written.save, {"size": 4}, ["size"])["e"]
    runs = experiment["runs"]
    assert list(runs["label"]) == labels
    assert set(runs["third"]) == {1 / 3}
    assert set(runs["size"]) == {4}
    assert list(experiment["history"]["cost"]) == list(RESULT.history.costs) * len(labels)


WHOLE = [
    np.linspace(0, 1, 2000) ** 0.5,
    np.eye(2, dtype=np.float32),
    np.array([1j]),
    np.zeros((0, 3), dtype=int),
    [np.eye(2), np.ones(3, dtype=bool)],
    (0, "a"),
    {5: 0.5, "b": {1}},
    2 + 1j,
    "text among the others",
    7,
    None,
]


def test_arrays_and_containers_come_back_whole(tmp_path):
    written, changing = records.Records(), np.zeros(2)
    for value in WHOLE:
        written.add("t", value=value, iterate=changing)
        changing += 1
    for table in (written["t"], recorded(tmp_path / "job", "e", written.save, {})["e"]["t"]):
        assert list(map(repr, table["value"])) == list(map(repr, WHOLE))
        assert (table["value"][0] == WHOLE[0]).all()
        assert np.stack(table["iterate"])[:, 0].tolist() == list(range(len(WHOLE)))


@pytest.mark.parametrize("column", [["a\rb", "c"], [" ", "c"], [2**62 + 1, None]], ids=repr)
def test_what_csv_would_alter_comes_back_too(tmp_path, column):
    written = records.Records()
    for value in column:
        written.add("t", job=value)
    assert list(recorded(tmp_path / "job", "e", written.save, {})["e"]["t"]["own_job"]) == column


def test_a_second_records_adds_to_the_first_and_a_second_save_does_not(tmp_path):
    first, second = records.Records(), records.Records()
    first.add("t", x=1)
    second.add("t", x=2)
    saved = recorded(tmp_path / "job", "e", lambda: [r.save() for r in (first, second, first)], {})
    assert list(saved["e"]["t"]["x"]) == [1, 2]


def test_every_float_keeps_its_last_bit(tmp_path):
    written, values = records.Records(), np.random.default_rng(0).lognormal(0, 30, 300)
    for value in values:
        written.add("t", value=value)
    assert (recorded(tmp_path / "job", "e", written.save, {})["e"]["t"]["value"] == values).all()


@pytest.mark.parametrize(
    "value", [RESULT, len, pd.Series([1]), np.array([None]), [object()], np.ma.array([1]), b"a"]
)
def test_what_cannot_be_stored_is_refused_when_it_is_added(value):
    with pytest.raises(ValueError, match="mine: records cannot store"):
        records.Records().add("t", mine=value)


def test_a_scripts_table_keeps_its_labels():
    frame = pd.DataFrame({"method": ["a", "b", "b"], "n": [1, 2, 2], "t": [1, 2, 4]})

    def text(table):
        return tables.csv_text(tables.with_labels(table)).split()

    assert text(frame.groupby(["method", "n"]).mean()) == ["method,n,t", "a,1,1", "b,2,3"]
    assert text(frame.groupby("n").agg({"t": ["min", "max"]}))[::2] == ["n,t_min,t_max", "2,2,4"]
    assert text(frame.groupby("method")[["method"]].count()) == [
        "method_index,method",
        "a,1",
        "b,2",
    ]
    assert text(frame[["t"]].agg(["max"])) == ["index,t", "max,4"]
    assert (
        text(frame[1:2]) == text(frame.set_index("n", drop=False)[1:2]) == ["method,n,t", "b,2,2"]
    )
    assert "1999]" in tables.csv_text(pd.DataFrame({"x": [np.arange(2000)]})).partition("1000,")[2]


def test_runs_that_are_bare_points_still_get_a_figure(tmp_path):
    written = records.Records()
    written.add_run(np.eye(2), method="mine", measured={"cost": 3.0})
    figure, table = figures.default(recorded(tmp_path / "job", "e", written.save, {})["e"])
    assert list(figure.axes[0].lines[0].get_xdata()) == list(table["cost"]) == [3.0]


def test_none_in_a_text_column_is_not_empty_text(tmp_path):
    saved = records.Records()
    for note in ("a", None, ""):
        saved.add("t", note=note)
    table = recorded(tmp_path / "job", "e", saved.save, {})["e"]["t"]
    assert list(table["note"].isna()) == [False, True, False]
    assert list(table["note"].dropna()) == ["a", ""]


def test_records_of_format_1_still_open():
    experiment = records.load([ROOT / "tests/data/format_1"])["my_idea"]
    assert list(experiment["runs"]["update"]) == ["doubling", "spectral"]
    assert list(experiment["history"]["iteration"]) == [0, 1, 2] * 2
    assert set(experiment["runs"]["lambda0"]) == {0.5}


def test_records_of_a_later_format_are_refused(tmp_path):
    (tmp_path / record_format.MANIFEST).write_text(
        json.dumps({"format": record_format.FORMAT_VERSION + 1})
    )
    with pytest.raises(ValueError, match="upgrade rppm"):
        records.load([tmp_path])


def test_a_label_cannot_replace_a_result():
    with pytest.raises(ValueError, match="iterations"):
        records.Records().add_run(RESULT, iterations=5)


def test_an_interrupted_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic.replacing(path) as temporary:
        temporary.write_text("ha")
        raise KeyboardInterrupt
    assert [entry.read_text() for entry in tmp_path.iterdir()] == ["old"]


def test_by_hand_a_notebook_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_cells("template")["records"]["runs"]["converged"].all()
    assert not list(tmp_path.iterdir())


def test_users_text_stays_text_in_tables_and_figures(tmp_path):
    assert tables.csv_text(pd.DataFrame({"a": ["=1+1"], "b": [-1.5]})) == "a,b\n'=1+1,-1.5\n"
    assert tables.markdown_text("a|<b>\n*") == r"a\|\<b> \*"
    assert tables.latex_text(r"5% a_b \x") == r"5\% a\_b \textbackslash{}x"
    written = records.Records()
    written.add_run(RESULT, price=r"$\nonsense{$")
    figure, _ = figures.convergence(recorded(tmp_path / "job", "e", written.save, {})["e"])
    plotting.save(figure, tmp_path / "f.pdf", tmp_path / "f.png")
    assert (tmp_path / "f.png").stat().st_size > 5000


def rho(costs, solved=None):
    costs = pd.DataFrame(costs, dtype=float)
    solved = costs.notna() if solved is None else pd.DataFrame(solved)
    points = performance_profiles.coordinates(performance_profiles.ratios(costs, solved))
    return {
        name: dict(curve[["ratio", "fraction"]].values) for name, curve in points.groupby("method")
    }


def test_profiles_by_hand():
    assert rho({"A": [10, 5], "B": [20, 15]}) == {"A": {1: 1}, "B": {1: 0, 2: 0.5, 3: 1}}
    assert rho({"A": [3, 0], "B": [3, 0]}) == {"A": {1: 1}, "B": {1: 1}}
    assert rho({"A": [0], "B": [2]}) == {"A": {1: 1}, "B": {1: 0}}


def test_a_failure_is_never_the_best_and_stays_in_the_denominator():
    solved = {"A": [False, False], "B": [True, False]}
    assert rho({"A": [1, 1], "B": [9, 1]}, solved) == {"A": {1: 0}, "B": {1: 0.5}}


def test_timing_warms_up_and_rotates_the_order():
    order = []
    _, seconds = time_interleaved({name: lambda name=name: order.append(name) for name in "abc"}, 2)
    assert "".join(order) == "abc" + "abc" + "bca"
    assert all(len(samples) == 2 for samples in seconds.values())


def test_only_the_papers_notebooks_are_committed_with_outputs():
    for path in ROOT.glob("notebooks/*.ipynb"):
        has_outputs = any(cell.get("outputs") for cell in json.loads(path.read_bytes())["cells"])
        assert has_outputs == (path.stem in PAPER_EXPERIMENTS), path
