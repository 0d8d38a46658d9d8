"""The checks on records made by hand, and what claims.yaml may hold."""

import numpy as np
import pandas as pd
import pytest

from judging import CLAIMS, INCONCLUSIVE, NOT_REPRODUCED, REPRODUCED
from project import ROOT, recorded
from rppm.review import checks, claims, formulas, wording
from rppm.study.records import Records
from rppm.study.yaml_values import ConfigError


def test_growth_allows_the_authors_exponents_and_not_dense_algebra():
    claim, x = CLAIMS["weak_growth"], np.array([10, 20, 40, 80, 160])
    for y, holds in [(x**1.05, True), (x**1.5, False), (x * np.array([1, 3, 0.3, 3, 1]), None)]:
        rows = pd.DataFrame({"x": x, "y": y})
        assert checks.growth(rows, claim.published, claim.tolerance, "x", "y").holds is holds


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
    assert (lost.holds, lost.short) == (False, "0.51 (ahead in 30/31)")


def test_an_edited_problem_decides_nothing(tmp_path):
    records = Records()
    records.add("critical_points", family="edited", det=3.0)
    experiments = recorded(tmp_path / "job", "performance_profile", records.save, {})
    assert (
        claims.judge([CLAIMS["f3_critical_points"]], experiments)["verdict"].item() == INCONCLUSIVE
    )


def paired(ratios, solved=True):
    ours = pd.DataFrame({"case": range(len(ratios)), "method": "A", "t": ratios, "solved": solved})
    rows = pd.concat([ours, ours.assign(method="B", t=1.0, solved=True)]).assign(job="one")
    return checks.outperforms(rows, 1, 0.05, "t", "A", "B").holds


def test_noise_that_covers_the_difference_is_inconclusive():
    noise = np.exp(np.linspace(-0.5, 0.5, 20))
    assert [paired(factor * noise) for factor in (0.5, 0.95, 2)] == [True, None, False]
    assert paired(np.full(20, 0.98)) is None
    assert paired(0.5 * noise, solved=[False] + [True] * 19) is False


def test_each_claim_of_the_paper_counts_once_and_apart_from_ours():
    verdicts = claims.judge(list(CLAIMS.values()), {})
    counts = {group: count[INCONCLUSIVE] for group, count in wording.tallies(verdicts).items()}
    assert counts == dict(zip(wording.GROUPS, [11, 15, 10], strict=True))
    for twice in ("table1_printed", "f2_determinant_as_run", "weak_growth_as_run"):
        assert CLAIMS[twice].counted_with


def test_the_short_answer_follows_the_verdicts():
    verdicts = claims.judge(list(CLAIMS.values()), {}).set_index("id", drop=False)
    verdicts["verdict"] = REPRODUCED
    answer = dict(wording.answer(verdicts))
    assert list(answer) == ["Reproduced:", "Is it faster?", "Theory:"]
    assert answer["Is it faster?"].startswith("Yes")
    verdicts.loc[["table1", "outperforms_dcppa", "decrease_rppm"], "verdict"] = NOT_REPRODUCED
    answer = dict(wording.answer(verdicts))
    assert answer["Not reproduced:"] == "Table 1."
    assert answer["Is it faster?"].startswith("The claimed win in every case fails")
    assert answer["Theory:"].startswith("14/15")
    assert answer["Theory:"].endswith("Contradicted: R-PPM's decrease.")


def test_every_claim_is_in_words_and_in_the_docs():
    page = (ROOT / "docs/replication.md").read_text(encoding="utf-8")
    for claim in CLAIMS.values():
        assert claim.paraphrase
        assert claim.criterion
        assert f"`{claim.id}`" in page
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
    ],
)
def test_a_slip_in_the_claims_is_named(tmp_path, old, new, message):
    path = tmp_path / "claims.yaml"
    path.write_bytes(
        (ROOT / "workflow/claims.yaml").read_bytes().replace(old.encode(), new.encode())
    )
    with pytest.raises(ConfigError, match=message):
        claims.read_claims(path)
