"""Fair timing: one BLAS thread, a warm-up, and repeats with the contenders interleaved."""

import gc
import math
import os
import resource
import signal
import threading
import time
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import psutil
from threadpoolctl import ThreadpoolController

Key = TypeVar("Key", bound=Hashable)
Outcome = TypeVar("Outcome")

_THREAD_POOLS = ThreadpoolController()
_NAP = 0.01  # seconds of sleep that no comparison would notice


def time_interleaved(
    tasks: Mapping[Key, Callable[[], Outcome]],
    repeats: int,
    *,
    warm_up: bool = True,
    waits: dict[Key, float] | None = None,
) -> tuple[dict[Key, Outcome], dict[Key, list[float]]]:
    """Each task's outcome, and its CPU seconds in each repeat.

    The order rotates between repeats, so that no task always runs first. `waits` receives the least
    number of seconds that each task spent asleep, as it does while a server works for it.
    """
    names, waits = list(tasks), {} if waits is None else waits
    outcomes: dict[Key, Outcome] = {}
    seconds: dict[Key, list[float]] = {name: [] for name in names}
    with _THREAD_POOLS.limit(limits=1):
        for name in names if warm_up else []:
            tasks[name]()
        for repeat in range(repeats):
            shift = repeat % len(names)
            for name in names[shift:] + names[:shift]:
                # Reading the clocks takes a millisecond, and one run without a sleep settles it.
                before = _Clocks.now() if waits.get(name, math.inf) > _NAP else None
                outcomes[name], elapsed = _timed(tasks[name])
                seconds[name].append(elapsed)
                if before:
                    waits[name] = min(waits.get(name, math.inf), before.asleep_since(elapsed))
    return outcomes, seconds


class _Clocks(NamedTuple):
    """`queued` is how long our threads and children have stood in line for a core, on Linux."""

    wall: float
    queued: float
    sleeps: int

    @classmethod
    def now(cls) -> "_Clocks":
        queued = 0
        for process in [psutil.Process(), *_children()]:
            with suppress(OSError):  # it has just ended
                for thread in Path(f"/proc/{process.pid}/task").glob("*/schedstat"):
                    queued += int(thread.read_bytes().split()[1])
        usage = resource.getrusage(getattr(resource, "RUSAGE_THREAD", resource.RUSAGE_SELF))
        return cls(time.perf_counter(), queued / 1e9, usage.ru_nvcsw)

    def asleep_since(self, cpu_seconds: float) -> float:
        """The time on the clock that neither work nor a busy machine explains."""
        if time.perf_counter() - self.wall - cpu_seconds <= _NAP:
            return 0.0
        now = self.now()
        unexplained = now.wall - self.wall - cpu_seconds - (now.queued - self.queued)
        return unexplained if now.sleeps > self.sleeps else 0.0


def _children() -> list[psutil.Process]:
    return psutil.Process().children(recursive=True) if _may_have_children() else []


def _children_time() -> float:
    """The CPU time of all descendants: those that have ended, and those alive, as in a pool."""
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds = ended.ru_utime + ended.ru_stime
    for child in _children():
        with suppress(psutil.Error, OSError):  # it has just ended
            times = child.cpu_times()
            seconds += times.children_user + times.children_system
            # psutil counts in ticks of 10 ms, longer than many a solve. Linux has an exact clock.
            clock = ~child.pid << 3 | 2
            seconds += time.clock_gettime(clock) if psutil.LINUX else times.user + times.system
    return seconds


def _may_have_children() -> bool:
    """A quick test, since listing them reads the whole table of processes."""
    try:
        if psutil.LINUX:
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


def _timed(task: Callable[[], Outcome]) -> tuple[Outcome, float]:
    # One full collection in a notebook's process takes longer than a small solve.
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        children, start = _children_time(), time.process_time()
        outcome, own = task(), time.process_time() - start
        return outcome, own + max(_children_time() - children, 0.0)
    finally:
        if was_enabled:
            gc.enable()


class OutOfTime(BaseException):
    """Not an Exception, so that a solver's own `except Exception` cannot swallow it."""


@contextmanager
def time_limit(seconds: float, excused: Callable[[], float] = float) -> Iterator[None]:
    """Raise OutOfTime in the block after `seconds` on the clock, and again until the block ends.

    A call into compiled code is interrupted when it returns to Python. Only the main thread can be
    interrupted, so elsewhere the block runs to its end, and fails then if it was late. `excused`
    gives the seconds so far that do not count.
    """
    start = time.perf_counter()
    if seconds == math.inf or threading.current_thread() is not threading.main_thread():
        yield
        if time.perf_counter() - start - excused() > seconds:
            raise OutOfTime
        return
    is_running = True

    def interrupt(*_: Any) -> None:
        if is_running and time.perf_counter() - start - excused() >= seconds:
            raise OutOfTime

    handler = signal.signal(signal.SIGALRM, interrupt)
    timer = signal.setitimer(signal.ITIMER_REAL, seconds, 0.1)
    try:
        yield
    finally:
        is_running = False
        signal.setitimer(signal.ITIMER_REAL, *timer)
        signal.signal(signal.SIGALRM, handler)
