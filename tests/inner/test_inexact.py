"""`subsolver="inexact"` saves inner work, and its runs end where those of "auto" do."""

from functools import partial

import numpy as np
import pytest

import battery
import rppm
from rppm.inner import Model, Sample, newton_cg
from rppm.run.iterate import Iterate
from rppm.run.objective import Objective
from rppm.study import problems
from rppm.study.race.solved import ACCURACY, remaining
from spaces import locate

METHODS = [rppm.adap_rppm, rppm.dca, rppm.dcppa, partial(rppm.r_ppm, lipschitz=4)]
# Between them they need Newton's method, an inner run with a prox, and the splitting.
FAMILIES = ["dense traces", "bounded covariance", "noisy chain"]


@pytest.mark.parametrize("solve", METHODS)
@pytest.mark.parametrize("family", [*FAMILIES, "spiked covariance", "trimmed mean"])
def test_it_converges_at_a_critical_point(family, solve):
    (case,) = problems.collection([family], [3])
    result = solve(case.problem, case.x0, subsolver="inexact")
    assert result.converged and remaining(case.problem, case.x0, result.point) < ACCURACY


@pytest.mark.parametrize("family", FAMILIES)
def test_an_iteration_takes_less_work(family):
    (case,) = problems.collection([family], [6])
    exact, inexact = (
        rppm.dcppa(case.problem, case.x0, max_iterations=3, subsolver=name)
        for name in ("auto", "inexact")
    )
    work = [r.gradient_evaluations + r.prox_evaluations for r in (exact, inexact)]
    assert work[1] < 0.8 * work[0] and (np.diff(inexact.history.costs) < 0).all()


def test_newtons_method_stops_soon_after_a_tenth_of_its_first_gradient():
    (case,) = problems.collection(["dense traces"], [6])
    x = Iterate(Objective(case.problem, np.inf), locate(case.problem.manifold, case.x0))
    model = Model([x.objective.g1, x.objective.g2], share=0.1)
    end = newton_cg(model, x.point, 1e-10, lambda: None)
    assert 1e-4 < Sample(model, end).gradient_norm / Sample(model, x.point).gradient_norm <= 0.1


@pytest.mark.parametrize("seed", range(len(battery.FAMILIES)))
def test_no_status_of_the_battery_is_false(seed):
    case = battery.draw_case(seed)
    result = rppm.dca(case.problem, case.x0, case.tolerance, 30, subsolver="inexact")
    assert battery.judge(case, result) not in battery.FAULTS, result
