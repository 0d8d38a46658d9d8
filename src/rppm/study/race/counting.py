"""A copy of a problem that counts the calls of its terms, whichever solver makes them."""

import copy
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from rppm import Problem, Term
from rppm.term import ZERO, Oracle

KINDS = ("cost", "gradient", "prox")


def counted_problem(problem: Problem, counts: Counter[str]) -> Problem:
    """The same problem, whose terms add each call to `counts` under its kind."""
    terms: dict[str, Any] = {name: _counted_term(t, counts) for name, t in problem.terms.items()}
    return replace(problem, **terms)


def _counted_term(term: Term, counts: Counter[str]) -> Term:
    """A copy that counts calls, whether they come through its oracle or its functions."""

    def counting(owner: Any, names: Iterable[str]) -> dict[str, Any]:
        functions = {name: getattr(owner, name) for name in names}
        return {name: f and count(name.split("_")[-1], f) for name, f in functions.items()}

    def count(kind: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def counted(*arguments: Any, **options: Any) -> Any:
            counts[kind] += 1
            return function(*arguments, **options)

        return counted

    def counted_oracle(oracle: Oracle) -> Oracle:
        counted = counting(oracle, KINDS)
        if hessian := oracle.hessian:
            counted["hessian"] = lambda x: count("gradient", hessian(x))
        return replace(oracle, parts=tuple(map(counted_oracle, oracle.parts)), **counted)

    twin = copy.copy(term)
    names = ("cost", "euclidean_gradient", "riemannian_gradient", "prox")
    vars(twin).update(counting(term, names))
    if term.oracle is not ZERO:
        twin.oracle = counted_oracle(term.oracle)
    return twin
