"""A user's prox that does not minimise is blamed, and one that does is not."""

import numpy as np
import pytest
from pymanopt.manifolds import Euclidean, PoincareBall, Symmetric, SymmetricPositiveDefinite

import rppm
from rppm import Problem, Status, Term, terms
from rppm.study import problems

RNG = np.random.default_rng(0)
DISC, SPD, SPACE = PoincareBall(2), SymmetricPositiveDefinite(2), Euclidean(30)
CLOUD = np.array([0.6, 0.45]) + 0.06 * RNG.normal(size=(50, 2))
IN_DISC = DISC, terms.sum_of_squared_distances(DISC, CLOUD), [0.1, 0]
ON_SPD = SPD, terms.squared_distance(SPD, [[6, 2], [2, 1]]), np.eye(2) / 2
FLAT = SPACE, terms.squared_distance(SPACE, RNG.normal(size=30)), np.ones(30) / 4
L1 = terms.l1(SPACE)
BOUND = [[2, -1], [-1, 2]]
FLAT_BOUND = terms.upper_bound(Symmetric(2), BOUND)


def region(contains, projection):
    return Term(lambda x: 0 if contains(x) else np.inf, prox=lambda z, lam: projection(z))


def own(term):
    return Term(term.cost, prox=term.prox)


WALL = region(lambda x: x[0] <= 0.3 + 1e-12, lambda z: z.clip(None, [0.3, 1]))
WRONG = {
    "a clip in the disc": (WALL, *IN_DISC),
    "a clip that fails far out": (
        Term(WALL.cost, prox=lambda z, lam: WALL.prox(z, lam) * (1 if z @ z < 0.5 else np.nan)),
        *IN_DISC,
    ),
    "a clip in a sum": (terms.ball(DISC, [0, 0], 3) + WALL, *IN_DISC),
    "a rescaled trace": (
        region(lambda x: x.trace() <= 2 + 1e-12, lambda z: z * min(1, 2 / z.trace())),
        *ON_SPD,
    ),
    "a flat bound on SPD": (
        Term(terms.upper_bound(SPD, BOUND).cost, prox=lambda z, lam: FLAT_BOUND.prox(z, lam)),
        *ON_SPD,
    ),
    "λ taken for a step size": (Term(L1.cost, prox=lambda z, lam: L1.prox(z, 1 / lam)), *FLAT),
    "5% too strong": (Term(L1.cost, prox=(1.05 * L1).prox), *FLAT),
    "the identity": (Term(L1.cost, prox=lambda z, lam: z), *FLAT),
}
RIGHT = {
    "a centred disc": (
        region(lambda x: x @ x <= 0.09 + 1e-12, lambda z: z * min(1, 0.3 / np.linalg.norm(z))),
        *IN_DISC,
    ),
    "a capped distance": (own(9 * terms.capped_distance(DISC, [0.5, 0.3], 0.4)), *IN_DISC),
    "a bound": (own(terms.upper_bound(SPD, BOUND)), *ON_SPD),
    "a count": (own(terms.eigenvalue_count(SPD)), *ON_SPD),
    "a strict box": (region(lambda x: abs(x).max() <= 0.3, lambda z: z.clip(-0.3, 0.3)), *FLAT),
    "l0": (own(terms.l0(SPACE)), *FLAT),
    "a large constant": (Term(lambda x: 1e9 + L1.cost(x), prox=L1.prox), *FLAT),
    "a cost in single precision": (
        Term(lambda x: np.float32(99 + L1.cost(x)) - 99, prox=L1.prox),
        *FLAT,
    ),
    "a rounded projection": (
        region(lambda x: x @ x <= 4 + 1e-4, lambda z: (z / max(1, np.linalg.norm(z) / 2)).round(6)),
        *FLAT,
    ),
    "single precision": (Term(L1.cost, prox=lambda z, lam: np.float32(L1.prox(z, lam))), *FLAT),
}


@pytest.mark.parametrize(("g1", "manifold", "g2", "x0"), WRONG.values(), ids=WRONG)
def test_a_wrong_prox_is_blamed(g1, manifold, g2, x0):
    problem = Problem(manifold, g1=g1, g2=g2)
    with pytest.raises(ValueError, match=r"the prox of (part 2 of )?g1 is wrong"):
        rppm.check_gradients(problem, x0)
    result = rppm.minimize(problem, x0)
    assert result.status is Status.WRONG_PROX and result.prox_evaluations < 3000
    # With so large a λ the run is far from its end when it is blamed, and the error is slight.
    assert rppm.adap_rppm(problem, x0, lambda0=500).status is Status.WRONG_PROX


@pytest.mark.parametrize(("g1", "manifold", "g2", "x0"), RIGHT.values(), ids=RIGHT)
def test_a_right_prox_is_not(g1, manifold, g2, x0):
    problem = Problem(manifold, g1=g1, g2=g2)
    assert rppm.check_gradients(problem, x0)["g2"] < 1e-6
    for solve in (rppm.minimize, rppm.adap_rppm):
        assert solve(problem, x0, 1e-6).converged


def test_the_gradients_in_a_sum_with_a_constraint_are_checked_too():
    flipped = Term(lambda x: x @ x, euclidean_gradient=lambda x: -2 * x)
    problem = Problem(DISC, g1=terms.ball(DISC, [0, 0], 1) + flipped)
    with pytest.raises(ValueError, match=r"gradient of g1 is wrong.*sign is flipped"):
        rppm.check_gradients(problem, [0.1, 0.2])


@pytest.mark.parametrize("seed", [0, 2, 11, 20, 34, 43])
def test_a_prox_that_is_nearly_right_is_blamed_soon(seed):
    rng, spd = np.random.default_rng(seed), SymmetricPositiveDefinite(3)
    target, bound = problems.random_spd(3, rng, 0.2, 9), problems.random_spd(3, rng, 1, 3)
    flat = Term(
        terms.upper_bound(spd, bound).cost, prox=terms.upper_bound(Symmetric(3), bound).prox
    )
    g2, x0 = terms.squared_distance(spd, target), np.eye(3) / 2
    result = rppm.minimize(Problem(spd, g1=flat, g2=g2), x0)
    right = rppm.minimize(Problem(spd, g1=terms.upper_bound(spd, bound), g2=g2), x0)
    # If the minimiser is the bound itself, both projections give it.
    is_right = result.converged and np.allclose(result.point, right.point, atol=1e-6)
    assert is_right or result.status is Status.WRONG_PROX
    assert result.prox_evaluations < 10_000
