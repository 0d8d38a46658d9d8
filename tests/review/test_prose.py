"""The README's answer and the article say only what the verdicts bear out."""

import re

import pytest

from judging import INCONCLUSIVE, REPRODUCED
from project import ROOT
from rppm.review import claims, formulas, prose

TEMPLATES = ROOT / "workflow/report"
COMMITTED = claims.read_verdicts(ROOT / "figures/claims.csv")
RESTING = sorted(
    set(
        re.findall(
            r'(\w+)="\w+"[,)]', "".join(p.read_text("utf-8") for p in TEMPLATES.glob("*.md"))
        )
    )
)


def article(verdicts):
    return prose.render(TEMPLATES / "article.md", verdicts, linked=True, figure=str, table=str)


def changed(claim, **columns):
    verdicts = COMMITTED.copy()
    verdicts.loc[verdicts["id"] == claim, list(columns)] = list(columns.values())
    return verdicts


def test_the_committed_verdicts_bear_every_passage_out():
    assert prose.DISAGREEMENT not in article(COMMITTED) + claims.summary(COMMITTED)
    page = formulas.markdown(article(COMMITTED))
    assert not re.search(r"\$|<code>|\*\*", page)
    assert not any(name in claims.summary(COMMITTED) for name in COMMITTED["id"])


@pytest.mark.parametrize("claim", RESTING)
def test_another_verdict_takes_the_place_of_the_passage(claim):
    verdicts = changed(claim, verdict=INCONCLUSIVE, reading=INCONCLUSIVE)
    before, after = (article(v) + claims.summary(v) for v in (COMMITTED, verdicts))
    assert "came out as *inconclusive*" in after
    assert after.count(prose.DISAGREEMENT) > before.count(prose.DISAGREEMENT)


def test_a_win_removes_the_doubt():
    answer = claims.summary(changed("outperforms_dca", verdict=REPRODUCED, reading=REPRODUCED))
    assert "could not confirm" not in answer
    assert "does not hold" not in answer
    assert "We match the table exactly" in answer


def test_the_numbers_come_from_the_run():
    verdicts = changed("lipschitz_constant", numbers='{"largest": 77.71}')
    assert "reaches 77.7 " in article(verdicts)
    assert "A number is missing" in article(changed("lipschitz_constant", numbers="{}"))


def test_a_claims_words_stay_text():
    words = {"statement": "<script> $x$ [a](b) | *", "verdict": INCONCLUSIVE, "reading": "open"}
    page = formulas.markdown(article(changed("table1", **words)))
    assert "<script" not in page
    assert "&lt;script&gt; $x$ [a](b) | *" in page


def test_a_slip_in_a_template_is_named(tmp_path):
    (tmp_path / "t.md").write_text('{% call passage(table1="hold") %}{% endcall %}')
    with pytest.raises(ValueError, match="expects 'hold', not one of holds"):
        prose.render(tmp_path / "t.md", COMMITTED)
