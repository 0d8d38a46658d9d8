"""Runs and judges the kinds of problem that tests/battery.py does not draw.

    python tests/battery_laws.py [--runs N] [--first SEED]

A run is "right" if it ends as the kind says. It is "false" if it raises, calls a bounded problem
UNBOUNDED, or converges where it should not. Any other run has "failed", and says so.
"""

import argparse
import math
from collections import Counter, defaultdict
from functools import partial

import numpy as np

import rppm
from battery_kinds import KINDS, Case
from rppm import Status
from rppm.study import problems


@rppm.method
def halving(x, lam=1.0):
    while True:
        x = x.adaptive_step(lam / 2)
        lam = x.lam
        yield x


SOLVERS = {
    "minimize": rppm.minimize,
    "doubling": partial(rppm.adap_rppm, max_iterations=150),
    "spectral": partial(rppm.adap_rppm, max_iterations=150, update="spectral"),
    "method": partial(halving, max_iterations=150),
    "dcppa": partial(rppm.dcppa, max_iterations=30),
    "dca": partial(rppm.dca, max_iterations=30),
}


def from_afar(family, exponent, seed=0):
    """A case of the collection from 10^exponent·x0, or None if that is outside the domain."""
    (case,) = problems.collection([family], [4], seed=seed)
    x0 = 10.0**exponent * case.x0
    try:
        is_inside = math.isfinite(case.problem.cost(x0))
    except ValueError:
        return None

    def is_answer(result):
        """Several families have other critical points, so the solver is run again from there."""
        if case.minimum is not None and result.cost - case.minimum <= 1e-7:
            return True
        return (
            rppm.adap_rppm(case.problem, result.point, 1e3, max_iterations=20).cost
            > result.cost - 1e-7
        )

    return Case(case.problem, x0, is_answer) if is_inside else None


def run(case, solver):
    """The verdict, and the result or the exception."""
    try:
        result = SOLVERS[solver](case.problem, case.x0)
    except Exception as error:
        return "false", error
    if result.status is Status.UNBOUNDED:
        return "false" if case.is_answer else "right", result
    if result.converged:
        return "right" if case.is_answer and case.is_answer(result) else "false", result
    return "failed", result


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=20, help="for each kind and solver")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    options, counts = parser.parse_args(), defaultdict(Counter)
    for kind in KINDS:
        for seed in range(options.first, options.first + options.runs):
            for solver in SOLVERS:
                verdict, result = run(kind(np.random.default_rng(seed)), solver)
                counts[solver][verdict] += 1
                if verdict == "false":
                    print(f"false: seed {seed}, {kind.__name__}, {solver}: {result!r:.90}")
    for row, count in counts.items():
        print(row, dict(count))
    return int(any(count["false"] for count in counts.values()))


if __name__ == "__main__":
    raise SystemExit(main())
