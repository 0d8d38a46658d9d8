"""A slice of tests/battery.py: each family with each solver, cut off early to keep it quick."""

import dataclasses

import pytest

import battery
from battery import FAMILIES, FAULTS, SOLVERS, draw_case, judge, run
from battery_problems import l1_minus_l2, s_divergence, sloping_valley, unattained
from rppm import Status


@pytest.mark.parametrize("family", range(len(FAMILIES)), ids=[f.__name__ for f in FAMILIES])
def test_no_run_of_a_family_ends_wrongly(family, monkeypatch):
    monkeypatch.setattr(battery, "CAP", 15)
    for index, solver in enumerate(SOLVERS):
        verdict, result = run(draw_case(family + index * len(FAMILIES)), solver)
        assert verdict not in FAULTS, (solver, result)


@pytest.mark.parametrize(
    ("seed", "family", "solver"),
    [
        pytest.param(
            105331, l1_minus_l2, "spectral", id="a step back onto the kink of h at the origin"
        ),
        pytest.param(103487, s_divergence, "dca", id="a Newton step to a singular matrix"),
        pytest.param(108809, unattained, "dca", id="gradients too coarse for short differences"),
    ],
)
def test_rare_cases_are_solved(seed, family, solver):
    assert run(draw_case(seed, family), solver)[0] == "solved"


def test_a_constant_does_not_hide_that_the_slope_persists():
    assert run(draw_case(632013, sloping_valley), "minimize")[0] == "unbounded"


def test_the_judge_notices_a_wrong_point_and_a_wrong_status():
    case = draw_case(0, scale=1.0, constant=0.0)
    result = SOLVERS["dca"](case)
    assert judge(case, result) == "solved"
    assert judge(case, dataclasses.replace(result, point=case.x0)) == "false convergence"
    for status in (Status.STALLED, Status.UNBOUNDED, Status.OVERFLOW):
        assert judge(case, dataclasses.replace(result, status=status)) == "wrong status"
