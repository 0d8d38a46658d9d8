"""Units that `minimize` measures far from the minimum, where f is nothing like a quadratic."""

import numpy as np
import pytest
from pymanopt.manifolds import Euclidean

import rppm
from rppm import Problem, Status, Term, terms
from rppm.auto.minimize import _detour
from rppm.run.units import hidden_step
from states import in_units, visit

SPACE = Euclidean(3)


WELLS_AT_ONE = {
    "barrier": (lambda y: y - np.log(y) - 1, lambda y: 1 - 1 / y),
    "entropy": (lambda y: y * np.log(y) - y + 1, np.log),
    "quartic": (lambda y: (y - 1) ** 4 + (y - 1) ** 2, lambda y: 4 * (y - 1) ** 3 + 2 * (y - 1)),
}


@pytest.mark.parametrize("seed", [0, 2, 4, 12])
@pytest.mark.parametrize("well", WELLS_AT_ONE)
def test_units_that_change_on_the_way_leave_each_variable_accurate(well, seed):
    """The start is up to 1e9 times the answer, so in the last units it must not set ε."""
    (cost, slope), answer = WELLS_AT_ONE[well], 10 ** np.random.default_rng(seed).uniform(-9, 1, 4)
    g2 = Term(
        lambda x: sum(cost(x / answer)), euclidean_gradient=lambda x: slope(x / answer) / answer
    )
    result = rppm.minimize(Problem(Euclidean(4), g2=g2), np.ones(4))
    assert result.converged and result.point == pytest.approx(answer, rel=1e-5, abs=0)


@pytest.mark.parametrize("with_kinks", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_an_exponential_far_above_its_minimum_makes_no_variable_leap(seed, with_kinks):
    """f(x0) is up to 1e43, and hides whatever happens to the other variables."""
    space, units = Euclidean(5), 10 ** np.random.default_rng(seed).uniform(-2, 0.5, 5)
    g2 = in_units(lambda u: np.sum(np.exp(u) - 3 * u), lambda u: np.exp(u) - 3, units)
    g1 = terms.l1(space, 1 / units) if with_kinks else None
    result = rppm.minimize(Problem(space, g1=g1, g2=g2), np.ones(5))
    assert result.converged and result.point == pytest.approx(units * np.log(3 - with_kinks))


@pytest.mark.parametrize("seed", range(8))
def test_a_steep_start_in_a_box_does_not_pass_as_converged(seed):
    """A bound hides how steep its variable is, and so makes that one's unit far too long."""
    units = 10 ** np.random.default_rng(seed).uniform(-9, 1, 3)
    g1 = terms.box(SPACE, units / 100, [0.7 * units[0], np.inf, np.inf])
    g2 = in_units(lambda u: np.sum((u - 1) ** 4), lambda u: 4 * (u - 1) ** 3, units)
    result = rppm.minimize(Problem(SPACE, g1=g1, g2=g2), np.ones(3), max_iterations=200)
    assert result.cost == pytest.approx(0.3**4)


def test_units_that_overflow_while_they_are_measured_do_not_end_the_run():
    units = np.array([0.015, 0.05, 0.3])
    g2 = in_units(lambda u: np.sum(np.exp(u) - 3 * u), lambda u: np.exp(u) - 3, units)
    g1 = terms.box(SPACE, units / 100, [np.inf, np.inf, 0.2])
    result = rppm.minimize(Problem(SPACE, g1=g1, g2=g2), [1, 1, 0.2])
    assert result.converged and result.point == pytest.approx([*units[:2] * np.log(3), 0.2])


def from_far_up_an_exponential(seed):
    """The status, and whether the run reached the minimiser."""
    rng = np.random.default_rng(seed)
    units = 10 ** rng.uniform(-9, 2, 9)
    g2 = in_units(lambda u: np.sum(np.exp(u) - 3 * u), lambda u: np.exp(u) - 3, units)
    result = rppm.minimize(Problem(Euclidean(9), g2=g2), units * rng.uniform(25, 100, 9))
    return result.status, result.point / units == pytest.approx(np.log(3))


@pytest.mark.parametrize("seed", range(6))
def test_a_variable_on_the_level_side_of_an_exponential_hides_no_steep_one(seed):
    """Its slope hardly changes, so its unit grows until a probe overflows."""
    assert from_far_up_an_exponential(seed) == (Status.CONVERGED, True)


@pytest.mark.parametrize("seed", [90, 289, 299])
def test_the_wall_of_an_exponential_does_not_freeze_the_second_look(seed):
    assert from_far_up_an_exponential(seed) in [(Status.CONVERGED, True), (Status.STALLED, False)]


def exponential_in_a_box(units, upper):
    space = Euclidean(len(units))
    g2 = in_units(lambda u: np.sum(np.exp(u) - 3 * u), lambda u: np.exp(u) - 3, units)
    return Problem(space, g1=terms.box(space, units / 100, upper * units), g2=g2)


@pytest.mark.parametrize("seed", [96, 144, 283])
def test_a_wall_that_only_the_probe_of_curvature_meets_does_not_set_lambda(seed):
    rng = np.random.default_rng(seed)
    units, upper = 10 ** rng.uniform(-9, 2, 5), np.where(rng.random(5) < 0.5, 0.8, np.inf)
    x0 = np.minimum(1, units * rng.uniform(5, 80, 5).clip(max=upper))
    result = rppm.minimize(exponential_in_a_box(units, upper), x0)
    assert result.converged and result.point / units == pytest.approx(upper.clip(max=np.log(3)))


def test_the_second_look_does_not_take_most_of_f_for_the_noise_of_its_own_units():
    units, upper = np.array([6e-5, 1e-8, 3e-9, 5e-6, 4e-2]), np.r_[0.8, np.inf, np.inf, 0.8, 0.8]
    start, point = (
        units * upper.clip(max=[1, 45, 76, 1, 1]),
        units * upper.clip(max=[1, 45, 74, 1, 1]),
    )
    with np.errstate(all="ignore"):
        x = visit(exponential_in_a_box(units, upper), start, point)
        assert hidden_step(x).iterate.cost < x.cost / 2


def entropy_with_kinks(seed, n, *powers):
    """Runs from ones on Σ y·log y − y with y = A·u, in units of 10^powers and then without."""
    rng, space = np.random.default_rng(seed), Euclidean(n)
    a = abs(rng.normal(size=(3 * n, n))) / n
    for units in (10 ** rng.uniform(*powers, n), np.ones(n)):
        g2 = in_units(lambda u: a @ u @ (np.log(a @ u) - 1), lambda u: np.log(a @ u) @ a, units)
        yield rppm.minimize(Problem(space, g1=terms.l1(space, 0.2 / units), g2=g2), np.ones(n))


@pytest.mark.parametrize("seed", [2, 7, 12])
def test_units_are_not_held_back_at_kinks_unless_f_is_very_steep(seed):
    result, without_units = entropy_with_kinks(seed, 5, -9, 2)
    assert result.converged and result.cost == pytest.approx(without_units.cost)


@pytest.mark.parametrize(("seed", "n"), [(15, 2), (101, 5), (117, 2)])
def test_a_run_that_its_units_trap_at_the_edge_of_the_domain_goes_round(seed, n):
    result, without_units = entropy_with_kinks(seed, n, -5, 1)
    assert result.converged and result.cost == pytest.approx(without_units.cost)
    assert np.diff(result.history.costs).max() < 1e-9


@pytest.mark.parametrize(("seed", "n"), [(97, 5), (101, 5), (117, 2)])
def test_a_run_that_went_round_keeps_its_units_if_it_can_measure_no_others(seed, n, monkeypatch):
    def blinding(*arguments):
        monkeypatch.setattr("rppm.run.units.own_units", lambda x: None)
        return _detour(*arguments)

    monkeypatch.setattr("rppm.auto.minimize._detour", blinding)
    runs = entropy_with_kinks(seed, n, -9, 2)
    result = next(runs)
    monkeypatch.undo()
    assert result.converged and result.cost == pytest.approx(next(runs).cost)


@pytest.mark.parametrize("seed", [9, 183, 249])
def test_a_variable_along_which_f_is_level_does_not_make_the_units_overflow(seed):
    rng, space = np.random.default_rng(seed), Euclidean(9)
    units = 10 ** rng.uniform(-9, 2, 9)
    upper = np.where(rng.random(9) < 0.4, 0.8, np.inf) * units

    def excess(u):
        return u - u.clip(0.7, 1.3)

    g2 = in_units(lambda u: excess(u) @ excess(u), lambda u: 2 * excess(u), units)
    result = rppm.minimize(
        Problem(space, g1=terms.box(space, units / 100, upper), g2=g2), np.ones(9)
    )
    assert result.converged and result.cost < 1e-10


@pytest.mark.parametrize("seed", [9, 246])
def test_a_run_that_the_second_look_sends_on_forgets_its_distant_start(seed):
    """Differences over the start's length are so coarse that the next steps would climb again."""
    rng, space = np.random.default_rng(seed), Euclidean(2)
    a, units = abs(rng.normal(size=(6, 2))) / 2, 10 ** rng.uniform(-9, -5, 2)
    g2 = in_units(
        lambda u: np.sum(np.logaddexp(0, a @ u) - 0.7 * a @ u),
        lambda u: (np.tanh(a @ u / 2) / 2 - 0.2) @ a,
        units,
    )
    problem = Problem(space, g1=terms.box(space, units / 100), g2=g2)
    result = rppm.minimize(problem, np.ones(2), max_iterations=100)
    assert result.converged and result.cost == pytest.approx(rppm.minimize(problem, units).cost)


def solves_huber_from_far_out(seed):
    rng = np.random.default_rng(seed)
    a, units = abs(rng.normal(size=(9, 3))), 10 ** rng.uniform(-9, 2, 3)
    g2 = in_units(
        lambda u: np.hypot(1, a @ (u - 1)).sum(),
        lambda u: a @ (u - 1) / np.hypot(1, a @ (u - 1)) @ a,
        units,
    )
    result = rppm.minimize(Problem(SPACE, g2=g2), np.ones(3), max_iterations=150)
    return result.converged and result.cost == pytest.approx(9)


def test_far_out_on_hubers_loss_few_variables_leap_to_cancel_another():
    """There the loss has all but kinks, and a run that has leapt zigzags back along them."""
    assert sum(map(solves_huber_from_far_out, range(20, 40))) >= 11
