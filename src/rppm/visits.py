"""What an exception from a user's function means, which depends on why we visit the point.

At a trial point of a run, a LinAlgError means a step too far. At a point that we visit only to
diagnose a run, any exception stands for NaN, as when `math.log` is called outside its domain.
"""

import functools
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

from numpy.linalg import LinAlgError

from rppm.result import Status, StepFailure

P = ParamSpec("P")
R = TypeVar("R")
FAILED = object()
_PURPOSE = ContextVar("purpose", default="")


def call(function: Callable[..., Any], *arguments: Any) -> Any:
    """The value of a user's function, or FAILED if it raised during a diagnosis."""
    try:
        return function(*arguments)
    except Exception as error:
        if _PURPOSE.get() == "diagnosis":
            return FAILED
        if _PURPOSE.get() == "trials" and isinstance(error, LinAlgError):
            raise StepFailure(Status.OVERFLOW) from error
        raise


def visiting(function: Callable[P, R], purpose: str = "diagnosis") -> Callable[P, R]:
    """The function, whose visits now have the purpose "trials" or "diagnosis"."""

    @functools.wraps(function)  # a context manager would add 5% to an inner solve
    def marked(*arguments: P.args, **options: P.kwargs) -> R:
        token = _PURPOSE.set(purpose)
        try:
            return function(*arguments, **options)
        finally:
            _PURPOSE.reset(token)

    return marked


diagnostic = visiting
