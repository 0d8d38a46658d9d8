"""No ordinary slip changes who wins a race, and an unsound comparison says so."""

import contextlib
import shutil
import subprocess
import time
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from pymanopt.manifolds import Euclidean

import rppm
from project import recorded
from rppm import Problem, Term, terms
from rppm.pipeline import aggregate
from rppm.review import latex
from rppm.study import figures, problems
from rppm.study.figures import races
from rppm.study.race import Case, race
from rppm.study.records import Experiment, race_table
from rppm.study.records.performance_profiles import summary

LINE = Euclidean(1)
BOWL = Term(lambda x: x[0] ** 2, euclidean_gradient=lambda x: 2 * x)
CASE = Case("bowl", Problem(LINE, g2=BOWL), np.ones(1))
WELLS = Term(
    lambda x: (x[0] ** 2 - 1) ** 2 + x[0] / 4,
    euclidean_gradient=lambda x: 4 * x * (x**2 - 1) + 0.25,
)


def bowl(weight):
    return Term(lambda x: weight * x[0] ** 2, euclidean_gradient=lambda x: 2 * weight * x)


def shrink(problem, x, factor=0.5, steps=60):
    """On the bowl, a factor of ½ reaches the target after ten gradients."""
    for _ in range(steps):
        x = x - problem.g2.euclidean_gradient(x) * (1 - factor) / 2
    return x


def raced(cases, solvers, repeats=1, **options):
    """The records, and all that the race warned of."""
    with warnings.catch_warnings(record=True, action="always") as said:
        records = race(cases, solvers, repeats, **options)
    return records, " ".join(str(warning.message) for warning in said)


def sweep(folder, run, values):
    jobs = {}
    for value in values:
        job = recorded(folder / str(value), "x", run(value).save, {"v": value}, ["v"])["x"]
        jobs |= {path: job.jobs[path] | {"job": f"v={value}"} for path in job.jobs}
    return Experiment("x", jobs)


# ---- One rule for the target


@pytest.mark.parametrize("spoil", [lambda x: x * np.nan, lambda x: x + 0.5, lambda x: None])
def test_only_the_returned_point_can_reach_the_target(spoil):
    solvers = {"sound": partial(shrink, factor=0.7), "spoilt": lambda *a: spoil(shrink(*a))}
    records, _ = raced([CASE], solvers)
    table, history = summary(records["runs"]), records["history"]
    assert list(table["reached_target"]) == [1, 0] == list(table["fewest_gradients_to_target"])
    assert (history.loc[history["method"] == "spoilt", "gap"] > 0.2).all()


def test_a_point_that_no_run_returns_does_not_set_the_target():
    def peeking(problem, x0):
        problem.cost(-np.ones(1))
        return rppm.adap_rppm(problem, x0, 100.0)

    case = Case("wells", Problem(LINE, g2=WELLS), np.array([2.0]))
    solvers = {"plain": partial(rppm.adap_rppm, lambda0=100.0), "peeking": peeking}
    assert raced([case], solvers)[0]["runs"]["reached_target"].all()


def test_a_row_describes_the_first_run_and_other_runs_are_named():
    factors = iter([0.5, 0.1, 0.1])
    solver = {
        "fickle": lambda problem, x: shrink(problem, x, factor := next(factors), int(99 * factor))
    }
    records, said = raced([CASE], solver, 2)
    (run,) = records["runs"].itertuples()
    assert (run.gradients_to_target, run.gradient_evaluations, run.cost) == (10, 49, 0.25**49)
    assert "fickle ran differently" in said and len(records["times"]) == 2


def test_without_repeats_a_solver_runs_once_and_is_not_timed(tmp_path):
    calls = []
    records, said = raced([CASE], {"once": lambda *a: calls.append(0) or shrink(*a)}, 0)
    (run,) = records["runs"].itertuples()
    assert (len(calls), run.gradients_to_target, run.reached_target, said) == (1, 10, True, "")
    experiment = recorded(tmp_path / "job", "x", records.save, {})["x"]
    assert np.isnan(run.seconds) and "times" not in experiment.tables
    assert "time" not in race_table.latex(experiment)
    assert summary(experiment["runs"])["reached_target"].item() == 1


def test_watching_does_not_count_against_the_time_limit():
    slow = Term(lambda x: time.sleep(0.1) or x[0] ** 2, euclidean_gradient=BOWL.euclidean_gradient)
    case = Case("slow", Problem(LINE, g2=slow), np.ones(1), minimum=0.0, solved=lambda x: True)
    records, _ = raced([case], {"a": partial(shrink, steps=12)}, 0, time_limit=0.7)
    assert records["runs"]["reached_target"].item()


def in_wells(side, g1=None, g2=WELLS, **options):
    case = Case("wells", Problem(LINE, g1=g1, g2=g2), np.array([2.0]))
    return race([case], {"a": lambda p, x0: rppm.adap_rppm(p, side * x0, 100.0)}, 0, **options)


def test_all_jobs_and_races_of_an_experiment_share_a_cases_best_cost(tmp_path):
    experiment = sweep(tmp_path, in_wells, [1, -1])
    assert list(race_table.rows(experiment)["reached_target"]) == [0, 1]
    lowest = experiment["history"].groupby("job", sort=False)["gap"].min()
    assert lowest.iloc[0] > 0.01 and lowest.iloc[1] == 0
    both = in_wells(-1, records=in_wells(1, start="near"), start="far")
    assert list(both["runs"]["reached_target"]) == [False, True]


@pytest.mark.parametrize(
    "changes",
    [
        lambda v: {"g2": v * WELLS},
        lambda v: {"g1": v * terms.distance(LINE, [2])},  # both are 0 at the start
        lambda v: {"g1": terms.box(LINE, 1 + v / 4, 9)},  # so are both here, and near the start
    ],
)
def test_other_problems_under_one_name_keep_their_own_targets(tmp_path, changes):
    experiment = sweep(tmp_path, lambda v: in_wells(1, **changes(v)), [1, 2])
    assert experiment["runs"]["cost"].diff().abs()[1] > 0.1
    assert experiment["runs"]["reached_target"].all()


def test_a_copy_that_crashes_on_the_long_cases_does_not_look_faster():
    cases = [Case(str(k), Problem(LINE, g2=bowl(1 / k)), np.ones(1)) for k in (1, 2, 4, 8, 16)]
    original = partial(shrink, steps=900)
    solvers = {
        "original": original,
        "copy": lambda p, x: original(p, x) if p.g2.cost(x) > 0.4 else 1 / 0,
    }
    records, said = raced(cases, solvers)
    table = summary(records["runs"])
    assert list(table["gradients_to_target"]) == [np.ceil(np.log(1e-3) / np.log(7 / 8)), np.inf]
    assert table["gradient_evaluations"][1] == np.inf
    assert "copy failed on 4: it raised ZeroDivisionError" in said


def test_the_same_steps_take_the_same_gradients_by_hand_and_with_the_library():
    @rppm.method
    def stepping(x):
        while True:
            yield (x := x.step(4.0))

    runs = raced([CASE], {"by hand": shrink, "library": stepping})[0]["runs"]
    assert list(runs["gradients_to_target"]) == [10, 10]
    assert list(runs["evaluations_to_target"]) == [10, 20]


# ---- Warnings and refusals


@pytest.mark.parametrize("target_gap", [1e-6, None])
def test_own_formulas_are_unknown_work_and_push_nobody_off_a_profile(tmp_path, target_gap):
    def direct(problem, x0):
        problem.cost(x0), problem.cost(0 * x0)
        return 0 * x0

    records, said = raced([CASE], {"shrink": shrink, "direct": direct}, target_gap=target_gap)
    assert "direct solved bowl without the problem's gradients" in said
    experiment = recorded(tmp_path / "job", "x", records.save, {})["x"]
    assert "direct & 1/1 & ? & ? & " in race_table.latex(experiment)
    figure, _ = figures.default(experiment)
    for axes in figure.axes[:2]:
        assert [line.get_ydata()[0] for line in axes.lines] == [1]
    assert "direct is unknown" in " ".join(figure.legends[0].get_title().get_text().split())


def test_a_solver_that_bypasses_one_term_is_named():
    case = Case("held", Problem(LINE, g1=terms.l1(LINE) / 9, g2=BOWL), np.ones(1))
    solver = {"half": lambda problem, x0: rppm.adap_rppm(replace(problem, g2=BOWL), x0)}
    assert "gradients and proxes of g2." in raced([case], solver)[1]
    assert raced([case], {"whole": rppm.adap_rppm, "DCA": rppm.dca})[1] == ""


def test_a_solvers_option_that_is_only_a_label_is_named():
    assert "subsolver= is only a label" in raced([CASE], {"a": rppm.dca}, subsolver="inexact")[1]
    assert (
        raced([CASE], {"a": partial(rppm.dca, subsolver="inexact")}, subsolver="inexact")[1] == ""
    )


@pytest.mark.parametrize(
    ("case", "method", "labels", "is_sound"),
    [
        (CASE, "a", {}, False),
        (replace(CASE, x0=[3.0]), "b", {}, False),
        (replace(CASE, name="other"), "b", {}, False),
        (CASE, "b", {}, True),
        (replace(CASE, name="other"), "a", {}, True),
        (CASE, "a", {"setting": "other"}, True),
    ],
)
def test_two_races_that_would_be_mixed_up_are_named(case, method, labels, is_sound):
    first, _ = raced([CASE], {"a": rppm.dca}, 0)
    assert (raced([case], {method: rppm.dca}, 0, records=first, **labels)[1] == "") == is_sound


def test_a_search_without_gradients_still_has_its_calls_counted():
    def bisecting(problem, x):
        return min((x / 2**k for k in range(40)), key=problem.cost)

    (run,) = raced([CASE], {"search": bisecting})[0]["runs"].itertuples()
    assert run.evaluations_to_target == 10 and np.isnan(run.gradients_to_target)


@pytest.mark.parametrize(("minimum", "is_wrong"), [(0.01, True), (1e-9, False), (-0.01, False)])
def test_a_run_below_the_stated_minimum_is_named(minimum, is_wrong):
    _, said = raced([replace(CASE, minimum=minimum)], {"a": shrink})
    assert ("below the stated minimum of bowl" in said) == is_wrong


@pytest.mark.parametrize("slip", ["repeat", "Repeats", "timelimit", "target_gaps", "measures"])
def test_a_misspelt_option_is_refused_before_any_run(slip):
    with pytest.raises(ValueError, match="Did you mean"):
        race([CASE], {"a": lambda *_: pytest.fail("it ran")}, **{slip: 1})


def test_a_label_may_resemble_an_option():
    assert raced([CASE], {"a": shrink}, record="today", n=3)[1] == ""
    assert "Did you mean target_gap" in raced([CASE], {"a": shrink}, target=0.1)[1]


@pytest.mark.parametrize("name", ["solved", "seconds", "gap", "gradients_to_target", "cost", "n"])
def test_a_measured_column_may_not_replace_one_of_the_races(name):
    with pytest.raises(ValueError, match=f"^{name}: "):
        race([CASE], {"a": shrink}, 0, measure=lambda x: {name: 1}, n=3)


def test_a_cases_name_makes_no_label(tmp_path):
    cases = [replace(CASE, name=f"spiked, gap={k}", minimum=-k * 1e-9) for k in (1, 2)]
    records, _ = raced(cases, {"a, cost=1": shrink, "b": partial(shrink, factor=0.7)})
    table = race_table.rows(recorded(tmp_path / "job", "x", records.save, {})["x"])
    assert list(table["cases"]) == [2, 2] and table.columns[0] == "method"


# ---- Fit to print


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """Five methods on four families, of which each needs other work."""
    factors = {f"{k} & co": k / 10 for k in range(2, 6)} | {
        "a name that is far too long for a line": 1
    }
    solvers = {name: partial(shrink, factor=factor, steps=300) for name, factor in factors.items()}
    cases = [
        Case(f"{k}-{x}", Problem(LINE, g2=bowl(1 / k)), np.array([x]), family=f"<family_{k}>")
        for k in range(1, 5)
        for x in (1.0, 2.0)
    ]
    records, folder = raced(cases, solvers)[0], tmp_path_factory.mktemp("large")
    return recorded(folder / "job", "x", records.save, {})["x"]


def test_the_table_has_a_block_for_each_family_with_its_best_in_bold(large, tmp_path):
    latex.main("unused.csv", tmp_path / "x.tex", *large.jobs)
    text = (tmp_path / "x.tex").read_text("ascii")
    assert r"method & reached & gradients & all calls & time (ms) & gap at the end \\" in text
    for k in range(1, 5):
        best, second = (int(np.ceil(np.log(1e-3) / np.log(1 - gain / k))) for gain in (0.8, 0.7))
        block = text.split(rf"family\_{k}")[1]
        assert rf"2 \& co & \textbf{{2/2}} & \textbf{{{best}}} & " in block
        assert rf"3 \& co & \textbf{{2/2}} & {second} & " in block
    assert text.count("line & 0/2 & {\\textendash}") == 4
    page = race_table.for_notebook(large)["text/html"]
    assert "&lt;family_1&gt;" in page and "<b>5</b>" in page


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_table_fits_a_page_under_plain_pdflatex(large, tmp_path):
    page = r"\documentclass[a4paper]{article}\begin{document}" + race_table.latex(large)
    (tmp_path / "x.tex").write_text(page + r"\end{document}")
    log = subprocess.check_output(["pdflatex", "-halt-on-error", "x"], cwd=tmp_path, text=True)
    assert "Overfull" not in log and "(1 page," in log


def test_each_family_has_a_panel_with_one_curve_for_each_method(large):
    figure, _ = figures.default(large)
    panels = {axes.get_title(): len(axes.lines) - 1 for axes in figure.axes[3:]}
    assert panels == {f"<family_{k}>": 5 for k in range(1, 5)}


@pytest.mark.parametrize(
    ("name", "words"),
    [(lambda v: "a", "All 12 settings of v are pooled"), (str, "9 more settings, left out here")],
)
def test_a_long_sweep_stays_one_page_and_says_how(tmp_path, name, words):
    experiment = sweep(tmp_path, lambda v: race([CASE], {name(v): shrink}, 0), range(12))
    figure, table = figures.default(experiment)
    assert len(table) == 12 and figure.get_figheight() < 11 and len(figure.axes) <= 9
    assert words in " ".join(figure.legends[0].get_title().get_text().split())


def test_the_table_is_written_whatever_becomes_of_the_figure(large, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(races, "figure_of", lambda experiment: 1 / 0)
    with contextlib.chdir(tmp_path):
        aggregate.main("default", "x.pdf", "x.png", "x.csv", *large.jobs)
    assert len(pd.read_csv(tmp_path / "x.csv")) == 5
    assert "the figure of x failed: ZeroDivisionError" in capsys.readouterr().err


def test_a_race_recorded_by_an_earlier_release_keeps_its_table(tmp_path):
    records = race(problems.collection(["f1"], [3], 2), {"DCA": rppm.dca}, 1)
    new = [
        "curve_id",
        "case_id",
        "reached_target",
        "relative_gap",
        "gradients",
        "gradients_to_target",
    ]
    for row in (row for rows in records._rows.values() for row in rows):
        for name in new:
            row.pop(name, None)
    experiment = recorded(tmp_path / "job", "x", records.save, {})["x"]
    figure, table = figures.default(experiment)
    assert table["reached_target"].item() == 2 and "DCA & 2/2 & " in race_table.latex(experiment)
    assert np.isfinite(figure.axes[-1].lines[0].get_xdata()).any()
