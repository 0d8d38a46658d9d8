"""Seeded runs on problems with known answers, each judged without rppm.

    python tests/battery.py [--runs N] [--first SEED] [--solvers NAME ...]

A seed fixes the family, the data, the units, the start, λ and ε. To judge another solver, add it
to SOLVERS. The exit status is 1 after a false convergence, an exception or 1% of wrong statuses.

    the condition number    1 to 1e8, or to 1e4 for gradients with explicit inverses
    the scale of the cost   1e-8 to 1e8, with an added constant of up to 1e12
    the unit of the data    1e-10 to 1e10
    ε                       1e-10 to 1e-4

A convergence is false if its relative error is above 1000·ε, a limit that stays within 1e-5 and
1e-3. A status is wrong if it is a failure where the run should have converged or been unbounded.
"""

import argparse
import sys
import warnings
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

import rppm
from battery_problems import EVERY_FAMILY, FAMILIES, Draw, Instance
from rppm import Problem, Status, Term

CAP = 200  # iterations of the methods without an adaptive λ, whose slow runs would take hours
SOLVERS = {
    "doubling": lambda c: rppm.adap_rppm(c.problem, c.x0, c.lambda0, c.tolerance),
    "spectral": lambda c: rppm.adap_rppm(
        c.problem, c.x0, c.lambda0, c.tolerance, update="spectral"
    ),
    "r_ppm": lambda c: rppm.r_ppm(c.problem, c.x0, c.lipschitz, None, c.tolerance, CAP),
    "dcppa": lambda c: rppm.dcppa(c.problem, c.x0, c.fixed_lambda, c.tolerance, CAP),
    "dca": lambda c: rppm.dca(c.problem, c.x0, c.tolerance, CAP),
    "minimize": lambda c: rppm.minimize(c.problem, c.x0),
}
FAULTS = ("wrong status", "false convergence", "exception")


@dataclass
class Case:
    family: str
    instance: Instance
    problem: Problem
    x0: object
    curvature: float
    lambda0: float
    lipschitz: float
    fixed_lambda: float
    tolerance: float
    relative_tolerance: float


def draw_case(seed, family=None, **overrides):
    """The case of a seed. `scale`, `constant` and `unit` may be overridden, to make its twin."""
    rng = np.random.default_rng(seed)

    def power(low, high, chance=1.0, otherwise=1.0):
        value, is_varied = 10 ** rng.uniform(low, high), rng.random() < chance
        return value if is_varied else otherwise

    drawn = {
        "scale": power(-8, 8, 0.8),
        "constant": power(0, 12, 0.4, 0.0) * rng.choice([-1, 1]),
        "unit": power(-10, 10, 0.7),
    }
    scale, constant, unit = (drawn | overrides).values()
    condition, distance, own = power(0, 8), power(-2, 0.8), rng.random() < 0.4
    tolerance, lambda_ratio, fixed_ratio = power(-10, -4), power(-8, 2), power(-0.5, 1)
    # A user who leaves ε or λ0 alone has no twin, since those have units.
    keeps_tolerance, keeps_lambda0, is_huge = rng.random(3) < [0.15, 0.2, 0.03]
    keeps_tolerance, keeps_lambda0 = (
        keeps_tolerance and not overrides,
        keeps_lambda0 and not overrides,
    )
    family = family or FAMILIES[seed % len(FAMILIES)]
    instance = family(Draw(rng, unit, condition, distance, own))
    parts = {name: scale * term for name, term in instance.terms.items()}
    if constant:
        flat = Term(lambda x: constant, riemannian_gradient=_zeros_like)
        parts["g2"] = parts["g2"] + flat if "g2" in parts else flat
    curvature, length = scale * instance.curvature, instance.length
    relative = max(tolerance / length, 1e-10) if keeps_tolerance else tolerance
    return Case(
        family.__name__,
        instance,
        Problem(instance.manifold, **parts),
        instance.x0,
        curvature,
        lambda0=1e-4 if keeps_lambda0 else curvature * (1e14 if is_huge else lambda_ratio),
        lipschitz=scale * instance.lipschitz,
        fixed_lambda=curvature * (1e14 if is_huge else fixed_ratio),
        tolerance=relative * length,
        relative_tolerance=relative,
    )


def in_turn(seed, solvers=tuple(SOLVERS), families=FAMILIES):
    """The solver of a seed. It changes after each round of the families, so each meets them all."""
    return solvers[seed // len(families) % len(solvers)]


def _zeros_like(x):
    return [0 * part for part in x] if isinstance(x, list) else 0 * x


def judge(case, result):
    """ "solved", "unbounded", "slow", "held back" (by a huge λ), or one of FAULTS."""
    kind, status, history = case.instance.kind, result.status, result.history
    if status is Status.UNBOUNDED and kind != "solvable":
        return "unbounded"  # its end point may be too singular to have an error
    with np.errstate(all="ignore"):
        error = np.inf if kind == "unbounded" else case.instance.error(result.point)
    if status is Status.CONVERGED:
        allowed = np.clip(1e3 * case.relative_tolerance, 1e-5, 1e-3)
        rise = history.costs[-1] - history.costs[0]
        has_risen = (
            rise > 1e-13 * abs(history.costs[0]) + 1e-6 * case.curvature * case.instance.length**2
        )
        return "solved" if error <= allowed and not has_risen else "false convergence"
    is_optimal = kind == "solvable" and error < 1e-3 * min(case.relative_tolerance, 1e-8)
    if status is Status.MAX_ITERATIONS and not is_optimal and not _is_at_edge(result.point):
        return "slow"
    is_huge = len(history.lambdas) and history.lambdas[-1] > 1e5 * case.curvature
    # A λ that rounding inflated next to the answer is no excuse.
    was_huge = is_huge and (history.lambdas[0] > 1e5 * case.curvature or error > 1e-2)
    if status is Status.STALLED and was_huge and not is_optimal and not _is_at_edge(result.point):
        return "held back"
    return "wrong status"


def _is_at_edge(point):
    if isinstance(point, list) or point.ndim != 2 or point.shape[0] != point.shape[1]:
        return False
    values = np.linalg.eigvalsh(point)
    return values[0] > 0 and not max(1e-14 * values[-1], 1e-290) < values[0] <= values[-1] < 1e290


def run(case, solver):
    """The verdict, and the result or the exception."""
    try:
        with warnings.catch_warnings(action="error"):
            result = SOLVERS[solver](case)
    except Exception as error:
        return "exception", error
    return judge(case, result), result


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=600 * len(EVERY_FAMILY))
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    options = parser.parse_args()
    counts = defaultdict(Counter)
    for seed in range(options.first, options.first + options.runs):
        case = draw_case(seed, EVERY_FAMILY[seed % len(EVERY_FAMILY)])
        solver = in_turn(seed, options.solvers, EVERY_FAMILY)
        verdict, result = run(case, solver)
        for row in (case.family, solver, "all"):
            counts[row][verdict] += 1
        if verdict in FAULTS:
            print(f"{verdict}: seed {seed}, {case.family}, {solver}: {result!r:.130}", flush=True)
    columns = ("solved", "unbounded", "slow", "held back", *FAULTS)
    print(f"{'':22}", *columns, sep="  ")
    for row in (*(family.__name__ for family in EVERY_FAMILY), *options.solvers, "all"):
        print(f"{row:22}", *(f"{counts[row][name]:{len(name)}}" for name in columns), sep="  ")
    wrong, false, raised = (counts["all"][fault] for fault in FAULTS)
    return int(false + raised > 0 or wrong >= options.runs / 100)


if __name__ == "__main__":
    sys.exit(main())
