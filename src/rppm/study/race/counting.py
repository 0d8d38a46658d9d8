"""A copy of a problem that counts the calls of its terms, whichever solver makes them."""

import copy
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from rppm import Problem, Term
from rppm.term import ZERO, Oracle

KINDS = ("cost", "gradient", "prox")
_FUNCTIONS = ("cost", "euclidean_gradient", "riemannian_gradient", "prox")
Observer = Callable[[Any], None]


def counted_problem(
    problem: Problem,
    counts: Counter[str],
    see: Observer | None = None,
    used: set[str] | None = None,
) -> Problem:
    """The same problem, whose terms add each call to `counts` under its kind.

    Args:
        see: Receives each point at which a cost or a gradient is taken, and each result of a prox.
            Of a sum's parts only the last reports, since `see` may take as long as all of them.
        used: Receives the name of each term whose gradient or prox is called.
    """
    return replace(
        problem,
        **{
            n: _counted(n, t, counts, see, set() if used is None else used)
            for n, t in problem.terms.items()
        },
    )


def _counted(
    name: str, term: Term, counts: Counter[str], see: Observer | None, used: set[str]
) -> Any:
    def count(kind: str, function: Callable[..., Any], see: Observer | None) -> Callable[..., Any]:
        def counted(*arguments: Any, **options: Any) -> Any:
            if see and arguments and kind != "prox":
                see(arguments[0])
            counts[kind] += 1
            if kind != "cost":
                used.add(name)
            value = function(*arguments, **options)
            if see and kind == "prox":
                see(value)
            return value

        return counted

    def counting(owner: Any, names: Iterable[str], see: Observer | None) -> dict[str, Any]:
        functions = {key: getattr(owner, key) for key in names}
        return {key: f and count(key.split("_")[-1], f, see) for key, f in functions.items()}

    def counted_oracle(oracle: Oracle, see: Observer | None) -> Oracle:
        counted = counting(oracle, KINDS, see)
        if hessian := oracle.hessian:
            counted["hessian"] = lambda x: count("gradient", hessian(x), None)
        parts = (counted_oracle(p, see if p is oracle.parts[-1] else None) for p in oracle.parts)
        return replace(oracle, parts=tuple(parts), **counted)

    twin = copy.copy(term)  # a solver may call a term's functions or its oracle
    vars(twin).update(counting(twin, _FUNCTIONS, see))
    if twin.oracle is not ZERO:
        twin.oracle = counted_oracle(twin.oracle, see)
    return twin
