"""The README's answer and the article say only what the verdicts bear out."""

import json
import re

import pytest

from judging import INCONCLUSIVE, NOT_REPRODUCED
from project import ROOT
from rppm.review import claims, prose, wording
from rppm.review.article import as_markdown
from rppm.review.notebook_html import Page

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
    return as_markdown(TEMPLATES / "article.md", {"root": ROOT, "sections": {}}, verdicts)


def changed(claim, **columns):
    verdicts = COMMITTED.copy()
    verdicts.loc[verdicts["id"] == claim, list(columns)] = list(columns.values())
    return verdicts


def test_the_committed_verdicts_bear_every_passage_out():
    assert prose.DISAGREEMENT not in article(COMMITTED) + claims.summary(COMMITTED)
    page = Page().markdown(article(COMMITTED))
    assert not re.search(r"\$|<code>|\*\*", page)
    assert not any(name in claims.summary(COMMITTED) for name in COMMITTED["id"])


@pytest.mark.parametrize("claim", RESTING)
def test_another_verdict_takes_the_place_of_the_passage(claim):
    was_open = COMMITTED.set_index("id").at[claim, "verdict"] == INCONCLUSIVE
    other = NOT_REPRODUCED if was_open else INCONCLUSIVE
    verdicts = changed(claim, verdict=other, reading=other)
    text = article(verdicts) + claims.summary(verdicts)
    assert f"came out as *{other}*" in text
    assert prose.DISAGREEMENT in text  # which the committed verdicts do not bring out


def test_a_loss_removes_the_praise():
    lost = {"verdict": NOT_REPRODUCED, "reading": NOT_REPRODUCED}
    answer = claims.summary(changed("outperforms_dca", **lost))
    assert "no consistent lead" not in answer and "reproduce exactly" in answer


@pytest.mark.parametrize("factor", [0.5, 2])
def test_about_level_is_said_only_of_a_close_race(factor):
    setups = json.loads(COMMITTED.set_index("id").at["outperforms_dcppa", "numbers"])
    for numbers in setups.values():
        numbers["factor"] *= factor
    verdicts = changed("outperforms_dcppa", numbers=json.dumps(setups))
    assert "about level" in article(COMMITTED)
    assert "about level" not in article(verdicts) + claims.summary(verdicts)


def test_the_answer_and_the_article_stay_short():
    answer, _ = prose.render(TEMPLATES / "opening.md", COMMITTED).split("\n|", 1)
    assert len(answer.split()) <= 130
    assert len((ROOT / "docs/article.md").read_text("utf-8").split()) <= 3400
    assert len((ROOT / "README.md").read_text("utf-8").split()) <= 1100


def test_no_time_of_this_machine_gets_into_the_prose():
    def slower(numbers):
        return re.sub(r'("(?:time_ratio|beside)": )[\d.]+', r"\g<1>77.0", numbers)

    other = COMMITTED.assign(numbers=COMMITTED["numbers"].map(slower))
    assert not other.equals(COMMITTED)
    assert article(other) + claims.summary(other) == article(COMMITTED) + claims.summary(COMMITTED)


def test_github_can_typeset_the_articles_formulas():
    for _, formula in wording.FORMULA.findall(article(COMMITTED)):
        assert not re.search(r"\*|\}_|\\[^a-zA-Z]|\||operatorname", formula), formula


def test_the_numbers_come_from_the_run():
    verdicts = changed("lipschitz_constant", numbers='{"largest": 77.71}')
    assert "reaches 77.7 " in article(verdicts)
    assert "A number is missing" in article(changed("lipschitz_constant", numbers="{}"))


def test_a_claims_words_stay_text():
    words = {"statement": "<script> $x$ [a](b) | *", "verdict": INCONCLUSIVE, "reading": "open"}
    page = Page().markdown(article(changed("table1", **words)))
    assert "<script" not in page
    assert "&lt;script&gt; $x$ [a](b) | *" in page


def test_a_slip_in_a_template_is_named(tmp_path):
    (tmp_path / "t.md").write_text('{% call passage(table1="hold") %}{% endcall %}')
    with pytest.raises(ValueError, match="expects 'hold', not one of holds"):
        prose.render(tmp_path / "t.md", COMMITTED)
