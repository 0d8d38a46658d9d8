"""Fair timing: one BLAS thread, a warm-up, and repeats with the contenders interleaved."""

import gc
import time
from collections.abc import Callable, Hashable, Mapping
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Key = TypeVar("Key", bound=Hashable)
Outcome = TypeVar("Outcome")

_THREAD_POOLS = ThreadpoolController()


def time_interleaved(
    tasks: Mapping[Key, Callable[[], Outcome]], repeats: int, *, warm_up: bool = True
) -> tuple[dict[Key, Outcome], dict[Key, list[float]]]:
    """Each task's outcome, and its CPU seconds in each repeat.

    The order rotates between repeats, so that no task always runs first.
    """
    names = list(tasks)
    outcomes: dict[Key, Outcome] = {}
    seconds: dict[Key, list[float]] = {name: [] for name in names}
    with _THREAD_POOLS.limit(limits=1):
        for name in names if warm_up else []:
            tasks[name]()
        for repeat in range(repeats):
            shift = repeat % len(names)
            for name in names[shift:] + names[:shift]:
                outcomes[name], elapsed = _timed(tasks[name])
                seconds[name].append(elapsed)
    return outcomes, seconds


def _timed(task: Callable[[], Outcome]) -> tuple[Outcome, float]:
    # One full collection in a notebook's process takes longer than a small solve.
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        start = time.process_time()
        return task(), time.process_time() - start
    finally:
        if was_enabled:
            gc.enable()
