"""A user's prox that does not minimise is blamed, and one that does is not."""

import numpy as np
import pytest
from pymanopt.manifolds import Euclidean, PoincareBall, SymmetricPositiveDefinite

import rppm
from rppm import Problem, Status, Term, terms

RNG = np.random.default_rng(0)
DISC, SPD, SPACE = PoincareBall(2), SymmetricPositiveDefinite(2), Euclidean(30)
CLOUD = np.array([0.6, 0.45]) + 0.06 * RNG.normal(size=(50, 2))
IN_DISC = DISC, terms.sum_of_squared_distances(DISC, CLOUD), [0.1, 0]
ON_SPD = SPD, terms.squared_distance(SPD, [[6, 2], [2, 1]]), np.eye(2) / 2
FLAT = SPACE, terms.squared_distance(SPACE, RNG.normal(size=30)), np.ones(30) / 4
L1 = terms.l1(SPACE)


def region(contains, projection):
    return Term(lambda x: 0 if contains(x) else np.inf, prox=lambda z, lam: projection(z))


def own(term):
    return Term(term.cost, prox=term.prox)


WALL = region(lambda x: x[0] <= 0.3 + 1e-12, lambda z: z.clip(None, [0.3, 1]))
WRONG = {
    "a clip in the disc": (WALL, *IN_DISC),
    "a clip in a sum": (terms.ball(DISC, [0, 0], 3) + WALL, *IN_DISC),
    "a rescaled trace": (
        region(lambda x: x.trace() <= 2 + 1e-12, lambda z: z * min(1, 2 / z.trace())),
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
    "a bound": (own(terms.upper_bound(SPD, [[2, -1], [-1, 2]])), *ON_SPD),
    "a count": (own(terms.eigenvalue_count(SPD)), *ON_SPD),
    "a strict box": (region(lambda x: abs(x).max() <= 0.3, lambda z: z.clip(-0.3, 0.3)), *FLAT),
    "l0": (own(terms.l0(SPACE)), *FLAT),
    "a large constant": (Term(lambda x: 1e9 + L1.cost(x), prox=L1.prox), *FLAT),
    "single precision": (Term(L1.cost, prox=lambda z, lam: np.float32(L1.prox(z, lam))), *FLAT),
}


@pytest.mark.parametrize(("g1", "manifold", "g2", "x0"), WRONG.values(), ids=WRONG)
def test_a_wrong_prox_is_blamed(g1, manifold, g2, x0):
    problem = Problem(manifold, g1=g1, g2=g2)
    with pytest.raises(ValueError, match=r"the prox of (part 2 of )?g1 is wrong"):
        rppm.check_gradients(problem, x0)
    assert rppm.minimize(problem, x0).status is Status.WRONG_PROX
    # With so large a λ the run is far from its end when it is blamed, and the error is slight.
    assert rppm.adap_rppm(problem, x0, lambda0=500).status is Status.WRONG_PROX


@pytest.mark.parametrize(("g1", "manifold", "g2", "x0"), RIGHT.values(), ids=RIGHT)
def test_a_right_prox_is_not(g1, manifold, g2, x0):
    problem = Problem(manifold, g1=g1, g2=g2)
    assert rppm.check_gradients(problem, x0)["g2"] < 1e-6
    assert rppm.minimize(problem, x0).converged and rppm.adap_rppm(problem, x0).converged


def test_the_gradients_in_a_sum_with_a_constraint_are_checked_too():
    flipped = Term(lambda x: x @ x, euclidean_gradient=lambda x: -2 * x)
    problem = Problem(DISC, g1=terms.ball(DISC, [0, 0], 1) + flipped)
    with pytest.raises(ValueError, match=r"gradient of g1 is wrong.*sign is flipped"):
        rppm.check_gradients(problem, [0.1, 0.2])
