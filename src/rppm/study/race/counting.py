"""A copy of a problem that counts the calls of its terms, whichever solver makes them."""

import copy
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from rppm import Problem
from rppm.term import ZERO, Oracle

KINDS = ("cost", "gradient", "prox")
_FUNCTIONS = ("cost", "euclidean_gradient", "riemannian_gradient", "prox")
Observer = Callable[[Any], None]


def counted_problem(problem: Problem, counts: Counter[str], see: Observer | None = None) -> Problem:
    """The same problem, whose terms add each call to `counts` under its kind.

    Args:
        see: Receives each point at which a cost or a gradient is taken, and each result of a prox.
            Of a sum's parts only the last reports, since `see` may take as long as all of them.
    """

    def count(kind: str, function: Callable[..., Any], see: Observer | None) -> Callable[..., Any]:
        def counted(*arguments: Any, **options: Any) -> Any:
            if see and arguments and kind != "prox":
                see(arguments[0])
            counts[kind] += 1
            value = function(*arguments, **options)
            if see and kind == "prox":
                see(value)
            return value

        return counted

    def counting(owner: Any, names: Iterable[str], see: Observer | None) -> dict[str, Any]:
        functions = {name: getattr(owner, name) for name in names}
        return {name: f and count(name.split("_")[-1], f, see) for name, f in functions.items()}

    def counted_oracle(oracle: Oracle, see: Observer | None) -> Oracle:
        counted = counting(oracle, KINDS, see)
        if hessian := oracle.hessian:
            counted["hessian"] = lambda x: count("gradient", hessian(x), None)
        parts = (counted_oracle(p, see if p is oracle.parts[-1] else None) for p in oracle.parts)
        return replace(oracle, parts=tuple(parts), **counted)

    twins: dict[str, Any] = {name: copy.copy(term) for name, term in problem.terms.items()}
    for twin in twins.values():  # a solver may call a term's functions or its oracle
        vars(twin).update(counting(twin, _FUNCTIONS, see))
        if twin.oracle is not ZERO:
            twin.oracle = counted_oracle(twin.oracle, see)
    return replace(problem, **twins)
