"""Race any solvers on any cases, with the same timing, counting and judging for all."""

import contextlib
import copy
import math
import statistics
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rppm import Problem, validation
from rppm.study.race import timing
from rppm.study.race.case import Case
from rppm.study.race.counting import KINDS, counted_problem
from rppm.study.race.curve import Curve
from rppm.study.race.solved import ACCURACY, remaining
from rppm.study.records import Records, describe, progress
from rppm.study.records.outcome import Outcome, outcome_of

__all__ = ["Case", "Solver", "race"]

Solver = Callable[[Problem, Any], Any]
Measure = Callable[[Any], Mapping[str, Any]]

_WATCHING_FACTOR = 20
_WAITING_FACTOR, _WAITING_SECONDS = 4, 0.05  # a shorter sleep changes no comparison much


def race(
    cases: Iterable[Case],
    solvers: Mapping[str, Solver],
    repeats: int = 3,
    *,
    time_limit: float = 60.0,
    accuracy: float = ACCURACY,
    target_gap: float | None = 1e-6,
    close_repeats: int = 0,
    measure: Measure | None = None,
    records: Records | None = None,
    **labels: Any,
) -> Records:
    """Run every solver on every case. `runs` gets a row for each pair, `times` for each repeat.

    A run is `solved` if a descent from its end point covers at most `accuracy` of the way from the
    start (see rppm.study.race.solved). Otherwise `reason` says why not. Any critical point that
    costs no more than the start passes. The evaluations are the calls of the problem's terms, and a
    product with a term's own Hessian counts as a gradient.

    `seconds` is the median CPU time on one BLAS thread after a warm-up, with that of child
    processes. The work of a server or a device cannot be seen, so a solver that sleeps for most of
    its time gets a warning. So does one that solves no case.

    Those counts and times depend on when each solver chooses to stop. `evaluations_to_target` and
    `seconds_to_target` do not. The target is f − f* ≤ `target_gap`·(f(x0) − f*), where f* is the
    case's `minimum` or else the lowest cost that any solver of this race finds. A run that fails or
    stays in a worse local minimum has neither value. If no solver solves a case whose minimum is
    unknown, there is no target.

    After all timings, each solver runs once more while the race evaluates f wherever it calls a
    term. The table `history` holds that curve: the lowest `cost` so far and its relative `gap`, by
    `seconds` and by `evaluations` of all kinds.

    Args:
        cases: From `problems.collection`, or your own `Case(name, problem, x0)`.
        solvers: By name, functions of a problem and a start that return a Result, a pymanopt
            result or a point. One that raises loses the case. An optimiser of pymanopt enters as
            `lambda problem, x0: optimiser.run(problem.to_pymanopt(), initial_point=x0)`.
        repeats: How often each run is timed.
        time_limit: Seconds on the clock, after which a run is stopped and loses the case. Off the
            main thread it is not interrupted, and loses once it returns.
        target_gap: None spares the further run, and records no curve and no target.
        close_repeats: Added to `repeats`, for every case and solver alike. To time only close
            cases again would give the one that is behind a second chance.
        measure: Gives further columns of `runs` for an end point.
        records: Records to add to, so that a notebook can hold several races.
        labels: Columns that tell this race from those others.

    >>> import rppm
    >>> from rppm.study import problems
    >>> cases = problems.collection(["f1"], sizes=[3], starts=1, seed=0)
    >>> runs = race(cases, {"minimize": rppm.minimize, "mine": rppm.dca}, repeats=1)["runs"]
    >>> runs["solved"].tolist()
    [True, True]
    """
    cases, repeats = list(cases), validation.count("repeats", repeats)
    repeats += int(validation.number("close_repeats", close_repeats, at_least=0))
    time_limit = validation.number("time_limit", time_limit, above=0, infinite=True)
    accuracy = validation.number("accuracy", accuracy, above=0)
    if target_gap is not None:
        target_gap = validation.number("target_gap", target_gap, above=0)
    _check_field(cases, solvers)
    records = Records() if records is None else records
    warm: set[str] = set()
    heats = []
    for turn, case in enumerate(progress(cases, "cases")):
        entries = {name: _Entry(solver, case, time_limit) for name, solver in solvers.items()}
        names = deque(entries)
        names.rotate(turn)  # so that even with one repeat, no solver always runs first
        in_turn = {name: entries[name] for name in names}
        _time(in_turn, repeats, warm_up=not case.family or case.family not in warm)
        warm.add(case.family)
        heats.append((case, entries, {n: _judge(e, accuracy, measure) for n, e in entries.items()}))
    reasons: dict[str, list[str]] = {name: [] for name in solvers}
    waiting: dict[str, _Entry] = {}
    for case, entries, judged in progress(heats, "curves"):
        curves = _curves(case, entries, target_gap) if target_gap else {}
        has_best = case.minimum is not None or any(row["solved"] for _, row in judged.values())
        for name, entry in entries.items():
            outcome, measured = judged[name]
            row = labels | {"case": case.name, "method": name}
            row |= {"family": case.family} if case.family else {}
            for point in curves.get(name, []):
                records.add("history", **{"run": describe(row)} | row | point)
            if target_gap:
                measured |= _to_target(curves.get(name, []) if has_best else [], target_gap)
            records.add_run(outcome, measured=measured, history=False, **row)
            solved = measured["solved"]
            for repeat, seconds in enumerate(entry.seconds or [math.nan]):
                records.add("times", **row, repeat=repeat, seconds=seconds, solved=solved)
            reasons[name].append(measured["reason"])
            if entry.asleep > _WAITING_FACTOR * entry.median + _WAITING_SECONDS:
                waiting.setdefault(name, entry)
    _warn_of_losers(reasons)
    for name, entry in waiting.items():
        warnings.warn(
            f"{name} took {entry.asleep + entry.median:.2g} s on the clock for {entry.case.name}, "
            f"but only {entry.median:.2g} s of CPU time that the race can see. If it waits for a "
            "server or a device, its times are too low.",
            stacklevel=2,
        )
    return records


def _check_field(cases: list[Case], solvers: Mapping[str, Solver]) -> None:
    if not cases or not all(isinstance(case, Case) for case in cases):
        raise ValueError("cases must be a list of at least one Case(name, problem, x0)")
    if not (isinstance(solvers, Mapping) and solvers and all(map(callable, solvers.values()))):
        raise ValueError('solvers must be a dict such as {"name": lambda problem, x0: ...}')
    name, count = Counter(case.name for case in cases).most_common(1)[0]
    if count > 1:
        raise ValueError(f"{count} cases are named {name!r}; give each its own name")


@dataclass
class _Entry:
    """One solver on one case. Calling it runs the solver, unless that has already failed."""

    solver: Solver
    case: Case
    time_limit: float
    returned: Any = None
    failure: tuple[str, str] | None = None
    seconds: list[float] = field(default_factory=list)
    asleep: float = 0.0  # the least seconds of any timed run
    counts: Counter[str] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        self.problem = counted_problem(self.case.problem, self.counts)

    @property
    def median(self) -> float:
        return statistics.median(self.seconds or [math.nan])

    def __call__(self) -> None:
        if self.failure:
            return
        self.counts.clear()
        try:
            # The end point is judged, so overflows on the way to it are the solver's own affair.
            with timing.time_limit(self.time_limit), np.errstate(all="ignore"):
                self.returned = self.solver(self.problem, copy.deepcopy(self.case.x0))
        except timing.OutOfTime:
            self.failure = "max_time", f"overran the time limit of {self.time_limit:g} s"
        except (Exception, SystemExit) as error:
            self.failure = "raised", f"raised {type(error).__name__}: {error}"

    def watched(self) -> Curve:
        """The curve of one further run. Watching takes time, so its limit is more generous."""
        again = _Entry(self.solver, self.case, _WATCHING_FACTOR * self.time_limit)
        again.problem = counted_problem(self.case.problem, again.counts, lambda x: curve.see(x))
        curve = Curve(self.case, again.counts)
        timing.time_interleaved({"": again}, 1, warm_up=False)
        if again.failure:
            message = f"A curve on {self.case.name} is cut short: the solver {again.failure[1]}"
            warnings.warn(message, stacklevel=2)
        with contextlib.suppress(Exception):  # `_judge` reports what is wrong with such a value
            curve.see(outcome_of(again.returned).point)
        return curve


def _curves(case: Case, entries: Mapping[str, _Entry], target_gap: float) -> dict[str, list[dict]]:
    """By solver, the rows of `history`."""
    curves = {name: entry.watched() for name, entry in entries.items() if not entry.failure}
    lowest = min((curve.lowest for curve in curves.values()), default=math.nan)
    best = lowest if case.minimum is None else case.minimum
    return {
        name: curve.rows(best, target_gap, entries[name].median).to_dict("records")
        for name, curve in curves.items()
    }


def _to_target(curve: list[dict], target_gap: float) -> dict[str, float]:
    """A solver that calls no term has formulas of its own, so its work is unknown."""
    first = next((point for point in curve if point["gap"] <= target_gap), {})
    work = first["evaluations"] if first and curve[-1]["evaluations"] else math.nan
    seconds = first.get("seconds", math.nan)
    return {"evaluations_to_target": work, "seconds_to_target": seconds, "target_gap": target_gap}


def _time(entries: Mapping[str, _Entry], repeats: int, warm_up: bool) -> None:
    waits: dict[str, float] = {}
    _, seconds = timing.time_interleaved(entries, repeats, warm_up=warm_up, waits=waits)
    for name, entry in entries.items():
        entry.seconds, entry.asleep = [] if entry.failure else seconds[name], waits[name]


def _judge(entry: _Entry, accuracy: float, measure: Measure | None) -> tuple[Outcome, dict]:
    """The run with the race's own cost and counts, and the columns that the race adds."""
    case, outcome = entry.case, Outcome(None, {"status": "returned"})
    found: dict[str, Any] = {"cost": math.nan}
    columns: dict[str, Any] = {}
    if entry.failure:
        found["status"], reason = entry.failure
    else:
        try:
            outcome = outcome_of(entry.returned)
            found["cost"] = case.problem.cost(outcome.point)
            if not math.isfinite(found["cost"]):
                raise ValueError(f"the cost at the end point is {found['cost']}")
            if not case.solved:
                columns["remaining"] = remaining(case.problem, case.x0, outcome.point, accuracy)
            reason = ""
        except Exception as error:  # the user's terms may raise anything at a wild point
            reason = str(error) or type(error).__name__
    if measure and math.isfinite(found["cost"]):
        columns |= measure(outcome.point)
    if not reason and case.solved and not case.solved(outcome.point):
        reason = "the end point fails the case's own test"
    if columns.get("remaining", 0.0) > accuracy:
        reason = "a descent from the end point still goes on"
    if case.minimum is not None:
        columns["gap"] = found["cost"] - case.minimum
    found |= {f"{kind}_evaluations": entry.counts[kind] for kind in KINDS}
    measured = {"solved": not reason, "seconds": entry.median, **columns, "reason": reason}
    return replace(outcome, summary=outcome.summary | found), measured


def _warn_of_losers(reasons: Mapping[str, list[str]]) -> None:
    losers = [
        f"\n  {name}: {Counter(why).most_common(1)[0][0]}"
        for name, why in reasons.items()
        if all(why)
    ]
    if losers:
        who = "NO SOLVER SOLVED ANY CASE" if len(losers) == len(reasons) else "Solved no case"
        warnings.warn(f"{who}. The commonest reasons:{''.join(losers)}", stacklevel=3)
