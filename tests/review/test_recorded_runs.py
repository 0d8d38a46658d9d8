"""The verdicts on time follow the recorded runs, and nothing else."""

import json
import re
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest

from judging import CLAIMS, INCONCLUSIVE, NOT_REPRODUCED, REPRODUCED, Run
from rppm.review.finding import NEARLY, SPLIT

RACE = [
    name
    for name, claim in CLAIMS.items()
    if claim.experiment == "recorded_runs" and claim.check.startswith("ahead")
]


def with_data(names, change, **parameters):
    """The notebook's records, after `change` has edited these of the files that it reads."""
    read = pd.read_csv

    def changed(path, **options):
        table = read(path, **options)
        return change(table) if Path(path).stem in names.split() else table

    with mock.patch.object(pd, "read_csv", changed):
        return Run("recorded_runs", **parameters)


def scaled(factor):
    """Adap-RPPM's times, multiplied."""
    return lambda race: race.assign(
        cpu_seconds=race["cpu_seconds"].mask(race["method"] == "Adap-RPPM", lambda t: t * factor)
    )


@pytest.fixture(scope="module")
def run():
    return Run("recorded_runs")


@pytest.mark.parametrize(
    ("setup", "wins", "reading"),
    [
        ("as_scripted", [160, 160], REPRODUCED),
        ("converted", [149, 0], NOT_REPRODUCED),
        ("same_inner", [152, 149], NEARLY),
    ],
)
def test_the_wins_are_those_counted_when_the_runs_were_recorded(run, setup, wins, reading):
    row = run.judge(f"outperforms_{setup}")
    assert [rival["ahead"] for rival in json.loads(row["numbers"]).values()] == wins
    assert row["reading"] == reading


@pytest.mark.parametrize(
    ("rival", "wins"),
    [
        ("dca", [149, 152, 160, 160, 12, 117]),
        ("dcppa", [0, 149, 31, 126, 160, 63, 143, 160, 28, 118, 0, 126, 160, 78, 154, 0, 4]),
    ],
)
def test_the_verdict_rests_on_all_set_ups_and_none_is_chosen(run, rival, wins):
    row = run.judge(f"outperforms_{rival}")
    assert (row["verdict"], row["reading"]) == (INCONCLUSIVE, SPLIT)
    assert [setup["ahead"] for setup in json.loads(row["numbers"]).values()] == wins
    assert len(json.loads(row["side_by_side"])) == 1 + len(wins)
    assert json.loads(row["also"]) == {"doublings": [5, 9]}


def test_17_scripted_runs_end_at_the_other_minimiser(run):
    assert json.loads(run.judge("outperforms_as_scripted")["also"]) == {"at_other_minimiser": 17}


def test_every_verdict_on_the_race_turns_with_the_times():
    faster = with_data("race alike", scaled(1e-3))
    assert {faster.verdict(claim) for claim in RACE} == {REPRODUCED}
    all_return = {"outcome": "returned", "gradient_norm": 0.0}
    slower = with_data("race alike", lambda race: scaled(1e3)(race).assign(**all_return))
    assert {slower.verdict(claim) for claim in RACE} == {NOT_REPRODUCED}


def test_a_run_that_was_cut_off_gives_only_a_lower_bound():
    """However slow Adap-RPPM is, a rival that never finished has not been seen to beat it."""
    row = with_data("race", scaled(1e3)).judge("outperforms_as_scripted")
    against_dca = json.loads(row["numbers"])["DCA"]
    assert (row["reading"], against_dca["ahead"], against_dca["behind"]) == (INCONCLUSIVE, 52, 0)


def test_a_fast_run_that_ends_elsewhere_has_not_solved_its_case():
    def astray(race):
        return race.assign(gradient_norm=race["gradient_norm"].mask(race["method"] == "DCPPA", 1.0))

    numbers = json.loads(with_data("race", astray).judge("outperforms_converted")["numbers"])
    assert numbers["DCPPA"]["ahead"] == 160


def test_another_test_of_criticality_decides_nothing():
    loose = Run("recorded_runs", critical_gradient=1.0)
    assert {loose.judge(claim)["reading"] for claim in RACE} == {INCONCLUSIVE}


def test_figure_2_is_judged_on_the_stored_times(run):
    stored = run.experiment["f2_times"]
    slope, _ = np.polyfit(np.log(stored["dimension"]), np.log(stored["seconds"]), 1)
    row = run.judge("weak_growth")
    assert json.loads(row["numbers"])["exponent"] == pytest.approx(slope)
    assert json.loads(row["numbers"])["tail"] == pytest.approx(1.41, abs=0.005)
    assert row["verdict"] == INCONCLUSIVE
    for power, verdict in [(0.5, REPRODUCED), (1.5, NOT_REPRODUCED)]:
        other = with_data("f2_runs", lambda t, p=power: t.assign(seconds=t["dimension"] ** p))
        assert other.verdict("weak_growth") == verdict


def test_each_such_claim_says_that_its_runs_are_recorded():
    for claim in CLAIMS.values():
        if claim.experiment == "recorded_runs":
            assert "recorded" in claim.note and "does not rerun" in claim.note
    assert re.search("our change.*favours Adap-RPPM", CLAIMS["outperforms_same_inner"].note)
