"""The race times, counts and judges any solver, and takes no solver's word."""

import dataclasses
import multiprocessing
import os
import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from pymanopt.manifolds import Euclidean, PoincareBall, Product
from pymanopt.optimizers import ConjugateGradient

import rppm
from project import recorded
from rppm import Problem, Term, terms
from rppm.geometry import locate
from rppm.study import figures, problems
from rppm.study.figures import plotting
from rppm.study.race import Case, race
from rppm.study.race.solved import ACCURACY, remaining
from rppm.study.records import Records

F3 = Case("f3", problems.f3(4), problems.random_spd(4, np.random.default_rng(0)))
PLANE = Euclidean(2)


def conjugate_gradient(problem, x0, **options):
    return ConjugateGradient(verbosity=0, **options).run(problem.to_pymanopt(), initial_point=x0)


def runs_of(solvers, cases=(F3,), **options):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return race(cases, solvers, **{"repeats": 1} | options)["runs"].set_index("method")


def test_a_result_a_pymanopt_result_and_a_point_are_counted_alike():
    solvers = {
        "result": rppm.dca,
        "point": lambda problem, x0: rppm.dca(problem, x0).point,
        "pymanopt": conjugate_gradient,
        "by hand": lambda problem, x0: problem.g1.prox(x0 + 0 * problem.h.cost(x0), 1.0),
    }
    runs, own = runs_of(solvers, repeats=2), rppm.dca(F3.problem, F3.x0)
    assert list(runs["solved"]) == [True, True, True, False]
    assert list(runs["cost"][:3]) == pytest.approx([-0.25] * 3)
    assert list(runs["gradient_evaluations"][:2]) == [own.gradient_evaluations] * 2
    assert runs.loc["pymanopt", "gradient_evaluations"] > 0
    assert list(runs.loc["by hand"].filter(like="_evaluations")) == [1, 0, 1]


def test_a_product_with_a_terms_hessian_counts_as_a_gradient():
    def three_products(problem, x0):
        x = locate(problem.manifold, x0)
        hessian = problem.g2.oracle.hessian(x)
        return x.exp(hessian(hessian(hessian(x.zero())))).array()

    runs = runs_of({"Newton": three_products}, problems.collection("hyperbolic mean", [2]))
    assert runs["gradient_evaluations"].item() == 3


def test_add_run_takes_the_same():
    records = Records()
    records.add_run(conjugate_gradient(F3.problem, F3.x0, log_verbosity=1), method="CG")
    records.add_run(F3.x0, method="point", measured={"cost": 7.0})
    assert list(records["runs"]["cost"]) == pytest.approx([-0.25, 7])
    assert records["history"]["cost"][0] == pytest.approx(F3.problem.cost(F3.x0))
    with pytest.raises(ValueError, match="a pymanopt result or a point, not None"):
        records.add_run(None)


def stubborn(problem, x0):
    while True:
        try:
            time.sleep(10)
        except Exception:
            continue


def boastful(problem, x0):
    early = rppm.dcppa(problem, x0, max_iterations=2)
    return dataclasses.replace(early, status=rppm.Status.CONVERGED, cost=-1.0, stationarity=0.0)


def vandal(problem, x0):
    x0[:] = np.nan
    return x0


@pytest.mark.parametrize(
    ("solver", "reason"),
    [
        (lambda problem, x0: x0, "still goes on"),
        (lambda problem, x0: x0 * (1 - 1e-9), "still goes on"),
        (boastful, "still goes on"),
        (lambda problem, x0: 9 * x0, "costs more than the start"),
        (vandal, "finite"),
        (lambda problem, x0: np.eye(3), "shape"),
        (lambda problem, x0: -x0, "positive definite"),
        (lambda problem, x0: None, "not None"),
        (lambda problem, x0: 1 / 0, "raised ZeroDivisionError"),
        (lambda problem, x0: sys.exit(), "raised SystemExit"),
        (stubborn, "overran the time limit"),
    ],
)
def test_a_bad_solver_loses_with_its_reason_and_the_race_goes_on(solver, reason):
    limit = 0.3 if solver is stubborn else 60
    runs = runs_of(
        {"bad": solver, "good": lambda *_: np.eye(4) * np.exp(0.5**0.5 / 4)}, time_limit=limit
    )
    assert list(runs["solved"]) == [False, True]
    assert reason in runs.loc["bad", "reason"]


def quadratic(curvatures, center):
    weights, center = np.array(curvatures, dtype=float), np.array(center, dtype=float)
    return Term(
        lambda x: weights @ (x - center) ** 2 / 2,
        euclidean_gradient=lambda x: weights * (x - center),
    )


BOWL, BALL = quadratic([1, 1], [3, 0.5]), PoincareBall(2)
# The terms, a start, a local minimiser by hand, and a point near it that is none.
KNOWN = {
    "valley": (PLANE, {"g2": quadratic([1, 1e8], [1, 0])}, [0, 1], [1, 0], [0.99, 1e-9]),
    "smooth g1": (PLANE, {"g1": BOWL}, [0, 0], [3, 0.5], [3, 0.49]),
    "l1": (PLANE, {"g1": terms.l1(PLANE), "g2": BOWL}, [5, 5], [2, 1e-9], [2, 0.01]),
    "l0, not global": (PLANE, {"g1": terms.l0(PLANE), "g2": BOWL}, [5, 5], [3, 0.5], [2.99, 0]),
    "constraint": (
        PLANE,
        {"g1": terms.ball(PLANE, [0, 0.5], 1), "g2": BOWL},
        [0, 0],
        [1, 0.5],
        [np.cos(0.01), 0.5 + np.sin(0.01)],
    ),
    "lone g1": (BALL, {"g1": terms.distance(BALL, [0.3, 0])}, [0, 0.5], [0.3, 1e-9], [0.3, 0.01]),
}


@pytest.mark.parametrize(("scale", "constant"), [(1, 0), (1e-8, 0), (1e8, 0), (1, 1e12)])
@pytest.mark.parametrize("name", KNOWN)
def test_the_measure_is_free_of_scale(name, scale, constant):
    manifold, parts, *points = KNOWN[name]
    shift = Term(lambda x: -constant, euclidean_gradient=np.zeros_like)
    problem = Problem(manifold, **{key: scale * term for key, term in parts.items()}, h=shift)
    start, minimiser, near = (np.array(point, dtype=float) for point in points)
    assert remaining(problem, start, minimiser) < ACCURACY / 100
    assert remaining(problem, start, near) > ACCURACY
    assert remaining(problem, start, start) > ACCURACY
    assert remaining(problem, near, near) > ACCURACY


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_the_measure_is_free_of_the_unit(unit):
    problem = Problem(PLANE, g2=quadratic([1, 30], [unit, unit]))
    assert remaining(problem, np.zeros(2), unit * np.array([1, 1 + 1e-7])) < ACCURACY
    assert remaining(problem, np.zeros(2), unit * np.array([1, 1.01])) > ACCURACY


@pytest.mark.parametrize("far", [1.0, 1e9, 1e200])
def test_an_unbounded_problem_is_never_solved(far):
    slope = Term(lambda x: x[0], euclidean_gradient=lambda x: np.array([1.0, 0.0]))
    case = Case("slope", Problem(PLANE, g2=slope), np.zeros(2))
    assert not runs_of({"far": lambda problem, x0: [-far, 0]}, [case])["solved"].item()


def test_a_product_and_a_case_with_its_own_test():
    both = Product([PLANE, BALL])
    pull = terms.squared_distance(both, [np.ones(2), np.array([0.1, 0.2])])
    case = Case("product", Problem(both, g2=pull), [np.zeros(2), np.zeros(2)], minimum=0.0)
    strict = dataclasses.replace(case, name="strict", solved=lambda point: False)
    runs = runs_of({"CG": conjugate_gradient}, [case, strict])
    assert list(runs["solved"]) == [True, False]
    assert runs["gap"].max() < 1e-10


@pytest.mark.parametrize("order", [1, -1])
def test_every_solver_gets_the_same_number_of_timings(order):
    solvers = dict([("idle", lambda problem, x0: x0), ("busy", rppm.dca)][::order])
    case = dataclasses.replace(F3, solved=lambda point: True)
    times = race([case], solvers, 1, close_repeats=2)["times"]
    assert list(times.groupby("method").size()) == [3, 3]


def test_a_solver_pays_for_its_child_processes():
    spin = "import time\nwhile time.process_time() < 0.2: pass"

    def wrapper(problem, x0):
        subprocess.run([sys.executable, "-c", spin], check=True)
        return x0

    assert runs_of({"wrapper": wrapper})["seconds"].item() >= 0.2


@pytest.mark.parametrize("method", ["fork", "forkserver"])
def test_a_solver_pays_for_a_pool_that_it_keeps_alive_and_no_other_does(method):
    spin = "import time; t = time.process_time()\nwhile time.process_time() < t + 0.1: pass"
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        solvers = {"pool": lambda problem, x0: pool.submit(exec, spin, {}).result() or x0}
        pooled, idle = runs_of(solvers | {"idle": lambda problem, x0: x0})["seconds"]
    assert idle < 0.05 and pooled >= 0.1


def test_waiting_that_the_race_cannot_charge_is_named():
    case = dataclasses.replace(F3, solved=lambda point: True)
    with pytest.warns(UserWarning, match="client took .* on the clock for f3"):
        race([case], {"client": lambda problem, x0: time.sleep(0.2) or x0}, 1)


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs Linux")
@pytest.mark.parametrize("naps", [0, 1])
def test_a_busy_machine_is_not_taken_for_waiting(naps):
    """Ten loops share the solver's core, so it takes about ten times its CPU time on the clock."""

    def crowded(problem, x0):
        for _ in range(naps):
            time.sleep(1e-4)
        end = time.thread_time() + 0.04
        while time.thread_time() < end:
            pass
        return x0

    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(cores)])
    # The shell ends at once, so that the loops are no children whose time the solver pays for.
    loops = "for i in 0 1 2 3 4 5 6 7 8 9; do (while :; do :; done) & done"
    shell = subprocess.Popen(["sh", "-c", loops], start_new_session=True)
    try:
        shell.wait()
        with warnings.catch_warnings(action="error"):
            case = dataclasses.replace(F3, solved=lambda point: True)
            race([case], {"crowded": crowded}, 1, target_gap=None)
    finally:
        os.killpg(shell.pid, signal.SIGKILL)
        os.sched_setaffinity(0, cores)


@pytest.mark.parametrize(("limit", "solved"), [(60, True), (1e-6, False)])
def test_the_time_limit_works_off_the_main_thread(limit, solved):
    with ThreadPoolExecutor(1) as pool:
        runs = pool.submit(runs_of, {"DCA": rppm.dca}, time_limit=limit).result()
    assert runs["solved"].item() is solved
    assert solved or "overran the time limit" in runs["reason"].item()


def test_a_solvers_overflow_is_no_warning():  # pytest makes a RuntimeWarning an error
    def careless(problem, x0):
        np.zeros(1) / 0
        return rppm.dca(problem, x0)

    assert runs_of({"careless": careless})["solved"].item()


def test_a_race_that_nobody_solves_is_loud(tmp_path, capsys):
    with pytest.warns(UserWarning, match="NO SOLVER SOLVED ANY CASE"):
        records = race([F3], {"idle": lambda problem, x0: x0, "broken": lambda: 0}, 1)
    figure, table = figures.default(recorded(tmp_path / "job", "e", records.save, {})["e"])
    assert "NO SOLVER" in capsys.readouterr().err
    assert "solved any case" in figure.axes[0].texts[0].get_text()
    assert list(table["solved"]) == [0, 0]


@pytest.mark.filterwarnings("error:Glyph")
def test_the_default_figure_shows_coinciding_curves_and_awkward_labels(tmp_path):
    plotting.use_style()
    records = race([F3], {"_first": rppm.dca, "λ₀": rppm.dca}, 1)
    figure, table = figures.default(recorded(tmp_path / "job", "e", records.save, {})["e"])
    assert list(table["method"]) == ["_first", "λ₀"]
    under, over = figure.axes[1].lines
    assert under.get_linewidth() > over.get_linewidth() + 1
    labels = [text.get_text().strip("\N{ZERO WIDTH SPACE}") for text in figure.legends[0].texts]
    assert labels == ["_first", "λ₀"]
    figure.savefig(tmp_path / "figure.png", dpi=50)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: race([F3, F3], {"a": rppm.dca}), "2 cases are named 'f3'"),
        (lambda: race([], {"a": rppm.dca}), "at least one Case"),
        (lambda: race([F3], [rppm.dca]), "must be a dict"),
        (lambda: race([F3], {"a": rppm.dca}, -1), "repeats"),
        (lambda: Case("c", F3.problem, np.eye(2)), "case 'c', at x0"),
    ],
)
def test_a_slip_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_race_on_a_sum_counts_its_proxes_and_judges_its_kinks():
    def nearly(problem, x0):
        return 0.001 * x0 + 0.999 * rppm.minimize(problem, x0).point

    cases = problems.collection("noisy chain", [8])
    runs = runs_of({"minimize": rppm.minimize, "nearly": nearly}, cases)
    assert list(runs["solved"]) == [True, False]
    direct = rppm.minimize(cases[0].problem, cases[0].x0)
    assert runs["prox_evaluations"].iloc[0] == direct.prox_evaluations > 0
