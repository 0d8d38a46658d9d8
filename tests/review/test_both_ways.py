"""Every claim has a real run that passes and one that fails, and no broken solver gets through.

test_recorded_runs.py does this for the claims that are judged on recorded runs.
"""

import dataclasses
import functools
import math
import warnings
from contextlib import ExitStack
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

import rppm
from judging import CLAIMS, CORRECTED, INCONCLUSIVE, NOT_REPRODUCED, REPRODUCED, Run
from rppm import Status
from rppm.geometry import locate
from rppm.result import StepFailure
from rppm.review import checks, comparisons, duels
from rppm.study import imitation, problems
from rppm.study.problems import theorem_instances
from rppm.study.race import contenders
from rppm.study.records.experiment import Experiment

THEOREMS = [name for name, c in CLAIMS.items() if c.experiment == "theory" and c.theorem]
RANKING = [name for name, claim in CLAIMS.items() if claim.experiment == "ranking"]
ADAP_RPPM = rppm.adap_rppm


def step(problem, x, lam):
    g1, g2, h = problem.oracles
    return g1.prox(x.exp((h.gradient(x) - g2.gradient(x)) * (1 / lam)), lam).checked()


def written_out(step=step, share=1 / 4, growth=2, carry=1):
    """Both methods in a few lines, with room for a flaw. Each reports success when it stops."""

    def passes(problem, x, y, lam):
        gain = problem.cost(x.array()) - problem.cost(y.array())
        return gain + 1e-13 >= share * lam * x.dist(y) ** 2

    def solve(problem, x0, lam, adapts, callback, tolerance=1e-8, **_):
        x, status = locate(problem.manifold, x0), Status.MAX_ITERATIONS
        for _ in range(40):
            try:
                y = step(problem, x, lam)
            except StepFailure:
                y = None
            if y is None or (adapts and not passes(problem, x, y, lam)):
                lam *= growth
                continue
            stop = callback(SimpleNamespace(point=y.array(), lam=lam))
            length, x = x.dist(y), y
            if stop or length <= tolerance:
                status = Status.STOPPED if stop else Status.CONVERGED
                break
            lam *= carry if adapts else 1
        done = status is Status.CONVERGED
        return SimpleNamespace(status=status, converged=done, cost=0.0, stationarity=lam * length)

    return {
        "r_ppm": lambda problem, x0, lipschitz, lambdas, **options: solve(
            problem, x0, lambdas, False, **options
        ),
        "adap_rppm": lambda problem, x0, lambda0, **options: solve(
            problem, x0, lambda0, True, **options
        ),
    }


def halved(problem, x, lam):
    return x.exp(x.log(step(problem, x, lam)) * 0.5)


# Each broken solver, and verdicts that it must overturn.
BROKEN = {
    "never moves": (
        written_out(step=lambda problem, x, lam: x),
        ["well_defined", "cluster_points_critical", "kl_convergence", "rppm_is_dcppa"],
    ),
    "halves every step": (written_out(step=halved), ["well_defined", "decrease_rppm"]),
    "accepts every trial": (
        written_out(share=-math.inf),
        ["decrease_adaptive", "complexity_adaptive"],
    ),
    "accepts a fifth too little": (written_out(share=1 / 5), ["decrease_adaptive"]),
    "asks for twice the decrease": (written_out(share=1 / 2), ["well_defined"]),
    "quadruples λ": (written_out(growth=4), ["lambda_bound"]),
    "lets λ fall": (written_out(carry=1 / 2), ["lambda_bound"]),
}


def theory(**changes):
    small = {
        "n": 2,
        "shifts": 2,
        "instances": 1,
        "epsilons": [1e-1, 1e-6],
        "remark_epsilons": [0.2],
    }
    return Run("theory", **small | changes)


def brief_theory(**changes):
    """Half of the instances, so a fault has fewer places to show."""
    draw = theorem_instances.ordinary_instances
    fewer = {"SPACES": ["SPD"], "ordinary_instances": lambda *given: draw(*given)[-2:]}
    with mock.patch.multiple(theorem_instances, **fewer):
        return theory(**changes)


def with_solvers(solvers, run, *arguments, **changes):
    with ExitStack() as stack:
        for name, solver in solvers.items():
            stack.enter_context(mock.patch.object(rppm, name, solver))
            stack.enter_context(mock.patch.object(contenders, name, solver, create=True))
        return run(*arguments, **changes)


def wasting(factor, notebook, **changes):
    """Real runs, in which a solver asks for factor(name, x0) times the gradients that it needs."""

    def ours(name, solver):
        def repeated(problem, x0, *arguments, **options):
            result, x = solver(problem, x0, *arguments, **options), locate(problem.manifold, x0)
            spent = factor(name, x0) * result.gradient_evaluations
            for _ in range(spent - result.gradient_evaluations):  # a race does its own counting
                problem.h.oracle.gradient(x)
            return dataclasses.replace(result, gradient_evaluations=spent)

        return repeated

    def imitated(name, method):
        def repeated(problem, x0, *arguments):
            for _ in range(200 * (factor(name, x0) - 1)):
                problem.h.euclidean_gradient(x0)
            yield from method(problem, x0, *arguments)

        return repeated

    names = ("adap_rppm", "dca", "dcppa")
    with mock.patch.multiple(imitation, **{n: imitated(n, getattr(imitation, n)) for n in names}):
        return with_solvers({n: ours(n, getattr(rppm, n)) for n in names}, Run, notebook, **changes)


def without_the_distance_rule():
    with mock.patch.object(imitation, "are_indistinguishable", np.array_equal):
        return Run("imitation", **IMITATION, sizes=[10])


def with_lambda0(change, notebook, **changes):
    def solver(problem, x0, lam, *rest, **options):
        return ADAP_RPPM(problem, x0, change(lam), *rest, **options)

    return with_solvers({"adap_rppm": solver}, Run, notebook, **changes)


IMITATION = {"n": 3, "lambda0s": [1.0], "rival_sizes": []}
F1 = {"subsolvers": ["auto"]}


def at_equal_accuracy(*spared):
    """One solver under all three names. Under all but the `spared` ones it first wastes calls."""

    def solve(waste, problem, x0, *_, **options):
        for _ in range(waste):
            problem.g2.cost(x0)
        return ADAP_RPPM(problem, x0, 1.0, 1e-3, 20)

    names = ("adap_rppm", "dca", "dcppa")
    solvers = {name: functools.partial(solve, 0 if name in spared else 9) for name in names}
    small = {"n": 2, "starts": 2, "lambdas": [], "gaps": [0.1]}
    with (
        mock.patch.object(problems, "FAMILIES", ["hyperbolic mean"]),
        warnings.catch_warnings(action="ignore"),
    ):
        return with_solvers(solvers, Run, "equal_accuracy", **small)


def from_starts(problem, adap_rppm):
    """A run in which this function stands for Adap-RPPM under both rules for λ."""
    small = {"f1_size": 4, "n": 5, "instances": 1, "lambda0s": [1.0], "gaps": [1e-6]}
    solvers = {"adap_rppm": adap_rppm}
    return with_solvers(
        solvers, Run, "start_sensitivity", problem=problem, scales=[0.01, 1], **small
    )


def spectral(problem, x0, **options):
    return ADAP_RPPM(problem, x0, **options | {"update": "spectral"})


def timid_if_small(problem, x0, **options):
    """It begins with the λ that a steep start would force on it."""
    return ADAP_RPPM(
        problem, x0, **options | {"update": "doubling", "lambda0": max(1, 0.3 / x0[0, 0])}
    )


STARTS = {
    "start_on_f1": "f1",
    "start_with_a_kink": "kink",
    "start_with_lipschitz": "lipschitz",
    "start_with_spectral_rule": "f1",
}
F2 = {"sizes": list(range(10, 50, 5)), "repeats": 1}
F3 = {"sizes": [3], "starts": 2, "lambda0": 0.5, "repeats": 1}
RANKS = {"sizes": [2], "starts": 4, "lambdas": [1.0], "g2_size": 3, "g2_starts": 3, "repeats": 1}
SWEEP = {"n": 4, "points": 6, "smallest": 0.2, "largest": 1.0, "tolerance": 1e-2}
RUNS = {
    "f1 as run": lambda: Run("lambda0_sensitivity", **F1),
    "f1 as printed": lambda: Run(
        "lambda0_sensitivity", **F1, n=10, mu=2.0, tolerance=1e-8, max_iterations=100
    ),
    "f1 from a large λ0": lambda: Run("lambda0_sensitivity", **F1, n=4, lambda0s=[5.0]),
    "sweep": lambda: Run("lambda0_sweep", **SWEEP | {"smallest": 2.0, "largest": 10.0}),
    "f1 from 10·λ0": lambda: with_lambda0(lambda lam: 10 * lam, "lambda0_sensitivity", **F1, n=4),
    "sweep of 1/λ0": lambda: with_lambda0(lambda lam: 2 / lam, "lambda0_sweep", **SWEEP),
    **{f"f2, power {p}": lambda p=p: Run("dimension_scaling", **F2, power=p) for p in (2, 3)},
    "f2, power 2, growing": lambda: wasting(
        lambda name, x0: 1 + (len(x0) // 15) ** 2 * 2, "dimension_scaling", **F2
    ),
    "imitation": lambda: Run("imitation", rival_sizes=[]),
    "imitation, plain distance": without_the_distance_rule,
    "imitation, growing": lambda: wasting(
        lambda name, x0: len(x0) ** 2, "imitation", **IMITATION, sizes=[4, 6, 8, 10]
    ),
    "f3": lambda: Run("performance_profile", **F3 | {"lambda0": 1e-4}),
    "f3, a large λ0": lambda: Run("performance_profile", **F3 | {"lambda0": 10.0}),
    "f3, DCA as slow DCPPA": lambda: with_solvers(
        {"dca": functools.partial(rppm.dcppa, lambdas=6.0)},
        Run,
        "performance_profile",
        **F3,
    ),
    "ranking, wasteful rivals": lambda: wasting(
        lambda name, x0: {"adap_rppm": 1, "dcppa": 2, "dca": 30}[name], "ranking", **RANKS
    ),
    "ranking, wasteful Adap-RPPM": lambda: wasting(
        lambda name, x0: 3 if name == "adap_rppm" else 1, "ranking", **RANKS
    ),
    "equal accuracy, wasteful rivals": lambda: at_equal_accuracy("adap_rppm"),
    "equal accuracy, wasteful Adap-RPPM": lambda: at_equal_accuracy("dca", "dcppa"),
    **{
        f"{problem}, {solver.__name__}": functools.partial(from_starts, problem, solver)
        for problem in STARTS.values()
        for solver in (spectral, timid_if_small)
    },
    "statements": lambda: Run("statements", pairs=3),
    "other statements": lambda: Run(
        "statements",
        pairs=3,
        start_log_dets=[1.0],
        lambda0s=[1.0],
        mus=[1e-3],
        lipschitz_factor=0.1,
    ),
    "theory": lambda: theory(remark_epsilons=[0.2, 0.1, 0.07, 0.05]),
    "L less 5%": lambda: brief_theory(lipschitz_factor=0.95),
    "L over 10": lambda: brief_theory(lipschitz_factor=0.1, max_iterations=20),
    "cut short": lambda: brief_theory(max_iterations=3),
    "a fixed λ in the remark": lambda: theory(
        remark_power=0.0, remark_epsilons=[0.1, 0.03, 0.01, 0.003]
    ),
    **{
        name: functools.partial(with_solvers, solvers, brief_theory)
        for name, (solvers, _) in BROKEN.items()
    },
}
# The run that passes and the one that fails. A number is the right value in place of the paper's.
BOTH_WAYS = {
    "table1": ("f1 as run", "f1 as printed"),
    "table1_printed": ("f1 as run", "f1 as printed"),
    "minimiser_formula": ("f1 as run", "f1 as printed"),
    "table1_imitated": ("imitation", "imitation, plain distance"),
    "figure1_costs": ("f1 as run", "f1 as printed"),
    "unique_critical_point": ("f1 as run", "f1 as printed"),
    "lipschitz_constant": (("f1 from a large λ0", 3.0), ("f1 as run", 3.0)),
    "lambda_constant": ("f1 from a large λ0", "f1 as run"),
    "lambda0_explanation": ("sweep of 1/λ0", "sweep"),
    "lambda0_first_decrease": ("f1 as run", "f1 from 10·λ0"),
    "f2_determinant_as_printed": (("f2, power 3", [1.751]), "f2, power 3"),
    "f2_determinant_as_run": (("f2, power 2", [1.618]), "f2, power 2"),
    "weak_growth_as_run": ("f2, power 2", "f2, power 2, growing"),
    "weak_growth_imitated": ("imitation", "imitation, growing"),
    "growth_beyond_paper": ("f2, power 2", "f2, power 2, growing"),
    "stored_iterations": ("imitation", "imitation, plain distance"),
    "stored_iterations_by_our_solver": (
        ("f2, power 2", {"n": [15, 25], "iterations": [16, 13]}),  # two of the stored counts
        "f2, power 2",
    ),
    "f3_critical_points": ("f3", ("f3", [0.4930686914, 2.0281149816])),
    "fewer_iterations_than_dca": ("f3, DCA as slow DCPPA", "f3"),
    "fewer_iterations_than_dcppa": ("f3", "f3, a large λ0"),
    **dict.fromkeys(RANKING, ("ranking, wasteful rivals", "ranking, wasteful Adap-RPPM")),
    **dict.fromkeys(
        [name for name in CLAIMS if name.startswith("equal_accuracy")],
        ("equal accuracy, wasteful rivals", "equal accuracy, wasteful Adap-RPPM"),
    ),
    **{claim: (f"{name}, spectral", f"{name}, timid_if_small") for claim, name in STARTS.items()},
    "stops_at_solution": ("statements", "other statements"),
    "step3_declares_solution": ("statements", "other statements"),
    "log_det_lipschitz": ("statements", "other statements"),
    **{claim: ("theory", name) for name, (_, overturned) in BROKEN.items() for claim in overturned},
    **dict.fromkeys(
        [
            "decrease_rppm",
            "summable_steps",
            "complexity_rppm",
            "remark_count",
            "acceptance_above_2l",
        ],
        ("theory", "L less 5%"),
    ),
    "remark_criticality": ("a fixed λ in the remark", "theory"),
}
RECORDED = [name for name, claim in CLAIMS.items() if claim.experiment == "recorded_runs"]
CONVEXITY = ["log_det_convexity", "log_det_convexity_flat"]


@functools.cache
def run(name):
    with np.errstate(all="ignore"):
        return RUNS[name]()


@pytest.fixture(autouse=True)
def small_samples(monkeypatch):
    for module in (checks, comparisons, duels):
        monkeypatch.setattr(module, "MIN_SAMPLE", 2)


@pytest.mark.parametrize("claim", [name for name in CLAIMS if name not in CONVEXITY + RECORDED])
def test_a_run_passes_and_a_run_fails(claim):
    found = [
        run(way).holds(claim)
        if isinstance(way, str)
        else run(way[0]).holds(claim, published=way[1])
        for way in BOTH_WAYS[claim]
    ]
    assert found == [True, False]


def test_no_verdict_rests_on_a_time_of_this_machine():
    """Each run that a claim passes or fails by gives the same answer with its times scrambled."""
    rng = np.random.default_rng(0)
    for claim, ways in BOTH_WAYS.items():
        assert not CLAIMS[claim].machine_dependent
        for way in (way for way in ways if isinstance(way, str)):
            read, expected = Experiment.__getitem__, run(way).holds(claim)

            def scrambled(experiment, table, read=read):
                rows = read(experiment, table)
                return rows.assign(seconds=rng.lognormal(0, 3, len(rows)))

            with mock.patch.object(Experiment, "__getitem__", scrambled):
                assert run(way).holds(claim) == expected, claim


def test_the_authors_get_their_due():
    for claim in ("unique_critical_point", "lambda0_first_decrease", "figure1_costs"):
        assert run("f1 as run").verdict(claim) == CORRECTED
    assert run("f1 as run").judge("lambda_constant")["margin"].startswith("4 of 5 are within")
    assert run("statements").judge("stops_at_solution")["reading"] == "consistent once corrected"


def test_convexity_goes_by_the_geometry():
    assert [run("statements").verdict(claim) for claim in CONVEXITY] == [CORRECTED, NOT_REPRODUCED]


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_solver_is_caught(name):
    assert {run(name).verdict(claim) for claim in BROKEN[name][1]} == {NOT_REPRODUCED}


@pytest.mark.parametrize("name", ["never moves", "halves every step", "cut short"])
def test_a_run_that_does_not_converge_supports_nothing(name):
    verdicts = {run(name).verdict(claim) for claim in THEOREMS if claim != "remark_count"}
    assert verdicts == ({INCONCLUSIVE} if name == "cut short" else {INCONCLUSIVE, NOT_REPRODUCED})


def test_no_theorem_that_uses_l_survives_a_tenth_of_it():
    surviving = {claim for claim in THEOREMS if run("L over 10").verdict(claim) == REPRODUCED}
    assert surviving <= {"decrease_adaptive", "complexity_adaptive", "rppm_is_dcppa"}
    assert run("L over 10").verdict("lambda_bound") == NOT_REPRODUCED


def test_margins_say_how_tight_and_how_loose():
    margin = run("theory").judge("complexity_rppm")["margin"]
    assert "99.8" in margin
    assert "over 1000 times" in margin
    near_miss = run("f2, power 3").judge("f2_determinant_as_printed", authors={})
    assert "1.751, off by 0.005" in near_miss["margin"]


def test_settings_that_are_neither_printed_nor_the_authors_decide_nothing():
    assert run("f1 as run").verdict("table1") == CORRECTED
    assert run("f1 as printed").verdict("table1") == NOT_REPRODUCED
    for name, claim in [
        ("f1 from a large λ0", "lambda_constant"),
        ("f1 from a large λ0", "lipschitz_constant"),
        ("sweep", "lambda0_explanation"),
        ("f2, power 2", "weak_growth_as_run"),
    ]:
        row = run(name).judge(claim)
        assert (row["verdict"], "neither the printed" in row["measured"]) == (INCONCLUSIVE, True)
