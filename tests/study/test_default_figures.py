"""No default figure or table pools, hides or cuts off what the user recorded."""

from functools import partial

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from pymanopt.manifolds import Euclidean
from pypdf import PdfReader

import rppm
from project import recorded, run_cells
from rppm import Problem, Term
from rppm.review import latex
from rppm.study import figures, problems
from rppm.study.race import race
from rppm.study.records import Experiment, Records
from rppm.study.records.tables import csv_text, read_cells

CASES = problems.collection(["f1"], [3], 2)
WELLS = Term(
    lambda x: (x[0] ** 2 - 1) ** 2 + x[0] / 4,
    euclidean_gradient=lambda x: 4 * x * (x**2 - 1) + 0.25,
)


def sweep(folder, save, name, values):
    """An experiment with a job for each value."""
    jobs = {}
    for value in values:
        job = recorded(folder / str(value), "x", partial(save, value), {name: value}, [name])["x"]
        jobs |= {path: job.jobs[path] | {"job": f"{name}={value}"} for path in job.jobs}
    return Experiment("x", jobs)


def one(folder, save):
    return recorded(folder / "job", "x", save, {})["x"]


def racing(lambda0, **options):
    return race(CASES, {"A": partial(rppm.adap_rppm, lambda0=lambda0)}, 1, **options)


def iterations(lambda0):
    return np.median([rppm.adap_rppm(c.problem, c.x0, lambda0).iterations for c in CASES])


@pytest.mark.parametrize(("name", "column"), [("lambda0", "lambda0"), ("cases", "own_cases")])
def test_a_swept_race_has_rows_and_panels_for_each_job(tmp_path, name, column):
    experiment = sweep(tmp_path, lambda value: racing(value).save(), name, [1e-4, 10.0])
    figure, table = figures.default(experiment)
    assert table[[column, "iterations"]].values.tolist() == [[v, iterations(v)] for v in (1e-4, 10)]
    assert [part.get_suptitle() for part in figure.subfigs] == [f"{name}=0.0001", f"{name}=10.0"]
    (curve,) = [line for line in figure.subfigs[0].axes[3].lines if len(line.get_xdata()) > 2]
    at_target = np.interp(-6, np.log10(curve.get_ydata()[::-1]), curve.get_xdata()[::-1])
    assert at_target == pytest.approx(table["gradients_to_target"][0])


def test_races_with_other_labels_stay_apart(tmp_path):
    records = racing(1e-4, start="bold", note="same")
    racing(10.0, start="timid", note="same", records=records, target_gap=None)
    _, table = figures.default(one(tmp_path, records.save))
    assert list(table["start"]) == ["bold", "timid"] and "note" not in table
    assert list(table["iterations"]) == [iterations(1e-4), iterations(10.0)]


@pytest.mark.parametrize("starts", [[(2, 1), (2, 999)], [(2, 999), (-2, 999)]])
def test_runs_that_end_at_different_costs_have_curves_that_end_apart(tmp_path, starts):
    records, problem = Records(), Problem(Euclidean(1), g2=WELLS)
    for x0, cap in starts:
        records.add_run(rppm.adap_rppm(problem, [x0], 100, max_iterations=cap), x0=x0, cap=cap)
    assert records["runs"]["cost"].diff().abs()[1] > 0.4
    figure, _ = figures.default(one(tmp_path, records.save))
    high, low = (np.nan_to_num(line.get_ydata()[-1]) for line in figure.axes[0].lines)
    assert high - low == pytest.approx(records["runs"]["cost"].diff().abs()[1])


def with_figures(label, count=1):
    records = Records()
    for index in range(count):
        figure = Figure((3, 2))
        axes = figure.subplots()
        axes.plot([0, 1], label=f"curve{label}{index}")
        axes.legend(loc="upper left", bbox_to_anchor=(1.5, 1))
        records.add_figure(figure)
    records.add("numbers", n=1)
    records.save()


@pytest.mark.parametrize(("values", "count"), [("a", 1), ("a", 2), ("ab", 1), ("abc", 2)])
def test_every_added_figure_is_kept_whole_and_as_vectors(tmp_path, values, count):
    experiment = sweep(tmp_path, partial(with_figures, count=count), "label", values)
    figures.draw(experiment, None, tmp_path / "x.pdf", tmp_path / "x.png")
    (page,) = PdfReader(tmp_path / "x.pdf").pages
    assert all(f"curve{v}{i}" in page.extract_text() for v in values for i in range(count))
    assert not page.images
    for path in experiment.figures.values():
        height, width, _ = imread(path).shape
        assert width > 2 * height  # the legend lies far to the right


@pytest.mark.parametrize(
    ("notebook", "changes", "labels"),
    [
        ("dimension_scaling", {"sizes": [3, 4, 5], "repeats": 1}, ["dimension", "CPU time (s)"]),
        (
            "lambda0_sensitivity",
            {"n": 3, "subsolvers": ["auto"]},
            ["iteration $k$", "$f(x_k) - f^*$"],
        ),
        ("performance_profile", {"sizes": [3], "starts": 2}, [r"ratio to the best, $\tau$"]),
    ],
)
def test_a_copy_of_one_of_the_papers_notebooks_draws_its_kind(tmp_path, notebook, changes, labels):
    figure, _ = figures.default(one(tmp_path, partial(run_cells, notebook, **changes)))
    assert {*labels} <= {figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()}
    assert "Figure" not in figure.get_suptitle()


def test_users_text_stays_text_in_csv_and_latex(tmp_path):
    records = Records()
    texts = ["-5 dB", "'-5", "[λ₀] 50% & $_{x}#", r"\input{a}", "*a<b\n\nc", "1.10"]
    for text in texts:
        records.add("t", **{"=name": text, "cost": -1 / 3, "seconds": 1 / 3, "empty": ""})
    (tmp_path / "t.csv").write_text(csv_text(records["t"]), "utf-8")
    assert list(read_cells(tmp_path / "t.csv")["=name"]) == texts
    latex.main(tmp_path / "t.csv", tmp_path / "t.tex")
    _, _, header, _, *rows, _, _ = (tmp_path / "t.tex").read_text("ascii").splitlines()
    assert header == r"=name & cost & seconds \\"
    assert [row.removesuffix(r" & -0.333333 & 0.333 \\") for row in rows] == [
        "-5 dB",
        "'-5",
        r"{[}\ensuremath{\lambda}\ensuremath{_0}] 50\% \& \$\_\{x\}\#",
        r"\textbackslash{}input\{a\}",
        r"{*}a\textless{}b c",
        "1.10",
    ]
