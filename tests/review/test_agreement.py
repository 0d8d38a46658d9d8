"""What a default run says of its agreement with the committed results."""

import subprocess

import pytest

from rppm.review import changed_tables, verify

TABLE = "n,measure,cost,seconds\n1,iterations,0.123456789012,1.5\n1,seconds,7,1.5\n"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("", "", ""),
        ("1.5", "2.5", "only in times and last digits"),
        ("seconds,7", "seconds,8", "only in times and last digits"),
        ("89012", "89999", "only in times and last digits"),
        ("0.123", "0.124", "more than times and last digits changed in: a.csv"),
        ("iterations", "gradients", "more than times and last digits changed in: a.csv"),
    ],
)
def test_a_changed_table_is_described_truly(tmp_path, old, new, words):
    (tmp_path / "a.csv").write_text(TABLE)
    assert changed_tables.sentence(tmp_path) == ""  # there is no commit to compare with
    for command in ("init", "add .", "-c user.name=a -c user.email=a@a.invalid commit -m a"):
        subprocess.run(["git", *command.split()], cwd=tmp_path, check=True, capture_output=True)
    (tmp_path / "a.csv").write_text(TABLE.replace(old, new))
    sentence = changed_tables.sentence(tmp_path)
    assert words in sentence and bool(sentence) == bool(words)


def test_a_changed_verdict_is_named_first():
    found = [*(f"a {index}" for index in range(9)), "claims table1 verdict: not reproduced"]
    assert "disagrees with the committed one in 10" in verify.summary(found, 99)[0]
    assert "claims table1" in verify.summary(found, 99)[1]
    assert "agrees with the committed one in all 99" in verify.summary([], 99)[0]
