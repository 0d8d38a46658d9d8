"""The checks on records made by hand, and what claims.yaml may hold."""

import numpy as np
import pandas as pd
import pytest

from judging import CLAIMS, INCONCLUSIVE
from project import ROOT, recorded
from rppm.review import checks, claims, formulas
from rppm.review.finding import NEARLY, SPLIT, TIE
from rppm.study.files.yaml_values import ConfigError
from rppm.study.records import Records


def test_growth_fails_for_a_count_that_grows_and_is_open_if_it_scatters():
    claim, x = CLAIMS["weak_growth_as_run"], np.array([10, 20, 40, 80, 160])
    for y, holds in [(x**0.1, True), (x**0.5, False), (np.array([1, 3, 0.3, 3, 1]), None)]:
        rows = pd.DataFrame({"x": x, "y": y})
        assert checks.growth(rows, claim.published, claim.tolerance, "x", "y").holds is holds


def test_one_stored_cost_that_differs_or_is_missing_fails_figure_1():
    claim = CLAIMS["figure1_costs"]
    stored = pd.DataFrame(claim.published)

    def holds(rows):
        return checks.follows(rows, claim.published, claim.tolerance, **claim.using).holds

    assert (len(stored), holds(stored)) == (297, True)
    assert holds(stored.assign(cost=stored["cost"] + 1e-9 * (stored.index == 200))) is False
    assert holds(stored.drop(index=296)) is False
    assert holds(stored[stored["lambda0"] < 1]) is None


def race_rows(setup, ours, theirs):
    """Five cases, in each of which a method has these gradients, status and success."""
    columns = ["gradient_evaluations", "status", "solved"]
    runs = pd.DataFrame([ours, theirs], columns=columns).assign(method=["A", "B"], seconds=1.0)
    return runs.merge(pd.DataFrame({"case": range(5)}), how="cross").assign(setup=setup)


FAST, SLOW, ASTRAY = (100, "converged", True), (200, "converged", True), (50, "converged", False)


@pytest.mark.parametrize(
    ("ours", "theirs", "holds", "reading"),
    [
        (FAST, SLOW, True, ""),
        (SLOW, FAST, False, ""),
        (FAST, (103, "converged", True), False, TIE),
        (FAST, ASTRAY, True, ""),
        (ASTRAY, SLOW, False, ""),
        (ASTRAY, ASTRAY, None, ""),
        (FAST, (150, "cut_off", False), True, ""),
        (SLOW, (150, "cut_off", False), None, ""),
        ((150, "cut_off", True), SLOW, None, ""),
    ],
)
def test_who_is_ahead(ours, theirs, holds, reading):
    finding = checks.ahead_everywhere(race_rows("one", ours, theirs), 1, 0.05, "A", "B")
    assert (finding.holds, finding.reading) == (holds, reading)


@pytest.mark.parametrize(
    ("first", "second", "holds", "reading"),
    [(SLOW, SLOW, True, ""), (FAST, FAST, False, ""), (SLOW, FAST, None, SPLIT)],
)
def test_no_verdict_rests_on_the_choice_of_set_up(first, second, holds, reading):
    rivals = {"broken": ASTRAY, "a": first, "b": second}
    rows = pd.concat(race_rows(setup, FAST, theirs) for setup, theirs in rivals.items())
    finding = checks.ahead_in_every_setup(rows, 1, 0.05, "A", "B", fair="a, b")
    assert (finding.holds, finding.reading) == (holds, reading)


@pytest.mark.parametrize(
    ("lost", "holds", "reading"), [(0, True, ""), (1, None, NEARLY), (2, False, "")]
)
def test_a_few_lost_cases_make_a_claim_nearly_hold(lost, holds, reading):
    rows = race_rows("one", FAST, SLOW)
    rows.loc[(rows["method"] == "A") & (rows["case"] < lost), "seconds"] = 3.0
    rows.loc[rows["method"] == "B", "seconds"] = 2.0
    finding = checks.ahead_everywhere(rows, 1, 0, "A", "B", "seconds", exceptions="0.2")
    assert (finding.holds, finding.reading) == (holds, reading)


def test_one_case_decides_a_claim_on_every_case_but_only_beyond_the_noise():
    def with_one_case(ours, theirs):
        cases = [([0.5], [1.0])] * 30 + [(ours, theirs)]
        rows = [
            {"job": "one", "case": case, "method": method, "seconds": seconds, "solved": True}
            for case, samples in enumerate(cases)
            for method, sample in zip("AB", samples, strict=True)
            for seconds in sample
        ]
        return checks.faster_everywhere(pd.DataFrame(rows), 1, 0.05, "A", "B")

    steady, noisy = np.linspace(0.99, 1.01, 5), np.linspace(0.7, 1.3, 5)
    assert with_one_case(0.9 * steady, steady).holds is True
    assert with_one_case(1.1 * noisy, noisy).holds is None
    lost = with_one_case(1.1 * steady, steady)
    assert (lost.holds, lost.margin[:37]) == (False, "cases lost beyond the timing noise: 1")


def test_a_problem_that_an_older_notebook_calls_edited_decides_nothing(tmp_path):
    records = Records()
    records.add("critical_points", family="edited", det=3.0)
    experiments = recorded(tmp_path / "job", "performance_profile", records.save, {})
    assert (
        claims.judge([CLAIMS["f3_critical_points"]], experiments)["verdict"].item() == INCONCLUSIVE
    )


def paired(ratios, solved=True):
    ours = pd.DataFrame({"case": range(len(ratios)), "method": "A", "t": ratios, "solved": solved})
    rows = pd.concat([ours, ours.assign(method="B", t=1.0, solved=True)]).assign(job="one")
    return checks.outperforms(rows, 1, 0.05, "t", "A", "B")


def test_noise_that_covers_the_difference_is_inconclusive():
    noise = np.exp(np.linspace(-0.5, 0.5, 20))
    assert [paired(factor * noise).holds for factor in (0.5, 0.95, 2)] == [True, None, False]
    assert paired(0.5 * noise, solved=[False] + [True] * 19).holds is False


def test_a_tie_is_called_a_tie():
    assert [paired(np.full(20, ratio)).reading for ratio in (0.9, 0.98, 1, 1.1)] == [
        "",
        TIE,
        TIE,
        "",
    ]


def test_every_claim_is_in_words_and_on_the_page_of_claims():
    page = (ROOT / "figures/claims.md").read_text(encoding="utf-8")
    for claim in CLAIMS.values():
        assert claim.paraphrase
        assert claim.criterion
        assert f"](#{claim.id}-" in page
        html = formulas.typeset(f"{claim.paraphrase} {claim.criterion} {claim.note}")
        assert "$" not in html
        assert "<code>" not in html


def test_claims_without_records_are_inconclusive():
    assert set(claims.judge(list(CLAIMS.values()), {})["verdict"]) == {INCONCLUSIVE}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("check: matches", "check: matchs", "Did you mean 'matches'"),
        ("tolerance: 1e-12", "tolerence: 1e-12", "Did you mean 'tolerance'"),
        ("counted_with: table1", "counted_with: tabel1", "Did you mean 'table1'"),
        ("theorem: true", "theorem: maybe", "must be true or false"),
        ("using: {key: lambda0}", "using: {}", "lacks key"),
        ("authors/f1_costs.csv", "authors/f1.csv", "figure1_costs.published: cannot read"),
    ],
)
def test_a_slip_in_the_claims_is_named(tmp_path, old, new, message):
    path = tmp_path / "claims.yaml"
    (tmp_path / "authors").symlink_to(ROOT / "workflow/authors")
    path.write_bytes(
        (ROOT / "workflow/claims.yaml").read_bytes().replace(old.encode(), new.encode())
    )
    with pytest.raises(ConfigError, match=message):
        claims.read_claims(path)
