"""A slice of tests/battery.py: each family with each solver, cut off early to keep it quick."""

import dataclasses
from math import inf

import pandas as pd
import pytest

import battery
import battery_harsh
from battery import EVERY_FAMILY, FAMILIES, FAULTS, SOLVERS, draw_case, judge, run
from battery_problems import (
    frobenius_fit,
    l0,
    l1_minus_l2,
    mean,
    quadratic,
    s_divergence,
    singular_likelihood,
    sloping_valley,
    squared_hinge,
    unattained,
    wrong_sign,
)
from project import ROOT
from rppm import Status

HARSH = list(pd.read_csv(ROOT / "tests/data/safeguards.csv").itertuples())


@pytest.mark.parametrize("family", EVERY_FAMILY, ids=lambda family: family.__name__)
def test_no_run_of_a_family_ends_wrongly(family, monkeypatch):
    monkeypatch.setattr(battery, "CAP", 15)
    for index, solver in enumerate(SOLVERS):
        seed = EVERY_FAMILY.index(family) + index * len(FAMILIES)
        verdict, result = run(draw_case(seed, family), solver)
        assert verdict not in FAULTS, (solver, result)


# By what a safeguard prevents: a case that needs it, and the most gradients that it may then take.
NEEDS_A_SAFEGUARD = {
    "a step back onto the kink of h at the origin": (
        105331,
        l1_minus_l2,
        "spectral",
        "solved",
        inf,
    ),
    "a Newton step to a singular matrix": (103487, s_divergence, "dca", "solved", inf),
    "gradients too coarse for short differences": (108809, unattained, "dca", "solved", inf),
    "a smooth bend is taken for noise": (3002725, squared_hinge, "doubling", "solved", inf),
    "rounding fails Step 4": (3002737, quadratic, "spectral", "solved", inf),
    "cancellation in a term fails Step 4": (3001698, mean, "doubling", "solved", inf),
    "a step within rounding fails Step 4": (3005004, frobenius_fit, "spectral", "solved", inf),
    "a long unstable step passes Step 4": (3001017, l0, "dcppa", "solved", 100),
    "λ follows the curvature of noise": (3002703, sloping_valley, "minimize", "unbounded", inf),
    "λ puts z beyond accuracy": (3001481, singular_likelihood, "spectral", "unbounded", 45),
    "a run goes on without digits": (3003875, singular_likelihood, "spectral", "unbounded", 40),
    "a subsolver follows a fall for ever": (3001041, wrong_sign, "dca", "unbounded", 200),
    "a search that rounding ends is a failure": (3002406, wrong_sign, "dcppa", "unbounded", inf),
    "CG chases rounding along a valley": (3001695, sloping_valley, "minimize", "unbounded", inf),
    "ρ is too small for a concave rest": (9033, l1_minus_l2, "minimize", "solved", 8000),
    "the splitting circles a saddle": (9032, l1_minus_l2, "minimize", "solved", 4000),
}


@pytest.mark.parametrize("failure", NEEDS_A_SAFEGUARD)
def test_a_safeguard_prevents_its_failure(failure):
    seed, family, solver, expected, most_gradients = NEEDS_A_SAFEGUARD[failure]
    verdict, result = run(draw_case(seed, family), solver)
    assert verdict == expected, result
    assert result.gradient_evaluations <= most_gradients


@pytest.mark.parametrize(
    ("seed", "solver", "overrides"),
    [
        (35, "minimize", {"constant": 1e28}),
        (103, "minimize", {"constant": 1e28}),
        (107, "dca", {"constant": 1e40}),
        (46, "dca", {"constant": 1e20}),
        (632013, "minimize", {}),
    ],
)
def test_a_constant_does_not_hide_that_a_slope_persists(seed, solver, overrides):
    assert run(draw_case(seed, sloping_valley, **overrides), solver)[0] == "unbounded"


@pytest.mark.parametrize("case", HARSH, ids=lambda case: case.failure)
def test_a_rarer_safeguard_prevents_its_failure(case):
    """Each seed was found by taking out one safeguard. Its limit allows for other rounding."""
    verdict, *results = getattr(battery_harsh, case.kind)(case.seed)
    work = sum(r.cost_evaluations + r.gradient_evaluations + r.prox_evaluations for r in results)
    assert verdict == case.verdict and work <= case.most_evaluations, results


def test_the_judge_accepts_an_unbounded_run_that_ends_at_a_singular_matrix():
    case = draw_case(9308099)
    result = SOLVERS["dca"](case)
    result = dataclasses.replace(result, point=0 * result.point, status=Status.UNBOUNDED)
    assert judge(case, result) == "unbounded"


@pytest.mark.parametrize(("seed", "kind"), [(9404037, unattained), (9810002, singular_likelihood)])
def test_noise_in_a_nearly_singular_matrix_is_no_sign_that_f_turns_back(seed, kind):
    case = draw_case(seed, kind)
    assert SOLVERS["dca"](case).status is Status.UNBOUNDED


def test_a_run_does_not_wander_on_in_the_noise_of_a_singular_matrix():
    cases = (draw_case(seed, singular_likelihood) for seed in (9601848, 9400812))
    results = [SOLVERS["spectral"](case) for case in cases]
    assert {result.status for result in results} == {Status.UNBOUNDED}
    assert sum(result.iterations for result in results) < 150  # they need 42, and wander for 282


def test_the_judge_notices_a_wrong_point_and_a_wrong_status():
    case = draw_case(0, scale=1.0, constant=0.0)
    result = SOLVERS["dca"](case)
    assert judge(case, result) == "solved"
    assert judge(case, dataclasses.replace(result, point=case.x0)) == "false convergence"
    for status in (Status.STALLED, Status.UNBOUNDED, Status.OVERFLOW):
        assert judge(case, dataclasses.replace(result, status=status)) == "wrong status"
