"""figures/NAME.tex rounds numbers, and only numbers."""

import pandas as pd
import pytest

from rppm.review import latex
from rppm.study.records.tables import csv_text, read_cells


@pytest.fixture
def lines(tmp_path):
    def lines(**columns):
        (tmp_path / "t.csv").write_text(csv_text(pd.DataFrame(columns)), "utf-8")
        latex.main(tmp_path / "t.csv", tmp_path / "t.tex")
        return (tmp_path / "t.tex").read_text("utf-8").splitlines()

    return lines


def test_text_that_looks_like_a_number_stays(lines, tmp_path):
    papers = ["2511.14724", "2511.14999", "-1.23456789"]
    found = lines(n=[1, 2, 12345678], paper=papers, seconds=[0.123456, 0.123456789, 1234.5])
    assert found[4:7] == [
        r"1 & 2511.14724 & 0.123 \\",
        r"2 & 2511.14999 & 0.123 \\",
        r"12345678 & -1.23456789 & 1.23e+03 \\",
    ]
    assert list(read_cells(tmp_path / "t.csv")["paper"]) == papers


def test_rounding_never_makes_two_labels_alike(lines):
    found = lines(paper=[2511.14724, 2511.14999], cost=[2511.14724, 2511.14999])
    assert found[4:6] == [r"2511.14724 & 2511.15 \\", r"2511.14999 & 2511.15 \\"]


@pytest.mark.parametrize(
    ("text", "package"),
    [("ℝ", "amssymb"), ("∅", "amssymb"), ("ℒ", "mathrsfs"), ("ą", "fontenc"), ("ж中", "fontspec")],
)
def test_a_sign_that_plain_pdflatex_lacks_names_its_package(lines, text, package):
    first, second, *_ = lines(space=[text])
    assert first.startswith("%") and f"{{{package}}}" in first and not second.startswith("%")


def test_other_signs_need_no_package(lines):
    assert lines(space=[r"λ ≤ é \mathbb{R}"])[0].startswith(r"\begin")
