"""Race any solvers on any cases, with the same timing, counting and judging for all."""

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from rppm import Problem, validation
from rppm.study.race import soundness, timing
from rppm.study.race.case import Case
from rppm.study.race.counting import KINDS
from rppm.study.race.entry import Entry
from rppm.study.race.solved import ACCURACY, remaining
from rppm.study.records import Records, describe, progress
from rppm.study.records.outcome import Outcome, outcome_of

__all__ = ["Case", "Solver", "race"]

Solver = Callable[[Problem, Any], Any]
Measure = Callable[[Any], Mapping[str, Any]]

_CURVE_IDS = itertools.count()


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

    A row describes the solver's first run on the case. Further runs only give times.

    A run is `solved` if a descent from its end point covers at most `accuracy` of the way from the
    start (see rppm.study.race.solved). Otherwise `reason` says why not. Any critical point that
    costs no more than the start passes. The evaluations are the calls of the problem's terms, and a
    product with a term's own Hessian counts as a gradient. `seconds` is the median CPU time on one
    BLAS thread after a warm-up, with that of child processes.

    Those counts and times depend on when each solver chooses to stop, and the work to the target
    does not. A run has `reached_target` if the point that it returns has a `relative_gap`
    (f − f*)/(f(x0) − f*) of at most `target_gap`. f* is the case's `minimum`, or else the lowest
    cost that any run of the experiment returns on that case, provided that some run solves it.
    `evaluations_to_target` counts all calls, and `gradients_to_target` only gradients, Hessian
    products and proxes. Like `seconds_to_target`, they are empty after a miss, or if the solver
    called no gradient or prox. The table `history` has the curve behind them: the lowest `cost`
    so far, down to that of the end point, by `seconds`, `evaluations` and `gradients`.

    A warning names a solver that fails with an error, varies between repeats, ends below a stated
    minimum, bypasses a term's gradient, mostly sleeps, or solves no case.

    Args:
        cases: From `problems.collection`, or your own `Case(name, problem, x0)`.
        solvers: By name, functions of a problem and a start that return a Result, a pymanopt
            result or a point. One that raises loses the case. An optimiser of pymanopt enters as
            `lambda problem, x0: optimiser.run(problem.to_pymanopt(), initial_point=x0)`.
        repeats: How often each run is timed. With 0 the race only counts.
        time_limit: Seconds on the clock, after which a run is stopped and loses the case. Off the
            main thread it is not interrupted, and loses once it returns.
        target_gap: None records no curve and no target, which spares f at each point of a run.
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
    for name, count in {"repeats": repeats, "close_repeats": close_repeats}.items():
        if count != 0:
            validation.count(name, count)
    cases, repeats = list(cases), int(repeats + close_repeats)
    time_limit = validation.number("time_limit", time_limit, above=0, infinite=True)
    accuracy = validation.number("accuracy", accuracy, above=0)
    if target_gap is not None:
        target_gap = validation.number("target_gap", target_gap, above=0)
    soundness.check_field(cases, solvers)
    soundness.check_labels(labels, solvers)
    records, heats, warm = Records() if records is None else records, [], set()
    for turn, case in enumerate(progress(cases, "cases")):
        entries = {n: Entry(f, case, time_limit, bool(target_gap)) for n, f in solvers.items()}
        names = deque(entries)
        names.rotate(turn)  # so that even with one repeat, no solver always runs first
        # The first run is timed too, unless it is watched or has to warm its family up.
        is_timed = repeats and not target_gap and case.family and case.family in warm
        _time({name: entries[name] for name in names}, repeats, warm_up=not is_timed)
        warm.add(case.family)
        judged = {name: _judge(entry, accuracy, measure, labels) for name, entry in entries.items()}
        costs = {name: outcome.summary["cost"] for name, (outcome, _) in judged.items()}
        lowest = min(filter(math.isfinite, costs.values()), default=math.nan)
        best = lowest if case.minimum is None else case.minimum
        case_id = case.fingerprint() if target_gap and case.minimum is None else ""
        for name, (outcome, measured) in judged.items():
            row, entry = labels | {"case": case.name, "method": name}, entries[name]
            row |= {"family": case.family} if case.family else {}
            if target_gap and entry.curve:
                link, cost = {"curve_id": next(_CURVE_IDS)}, costs[name]
                for point in entry.curve.rows(cost, best, target_gap, entry.median):
                    records.add("history", **{"run": describe(row)} | row | point | link)
                measured |= {"target_gap": target_gap, "case_id": case_id, **link}
            records.add_run(outcome, measured=measured, history=False, **row)
            for repeat, seconds in enumerate(entry.seconds or [math.nan] * bool(repeats)):
                records.add(
                    "times", **row, repeat=repeat, seconds=seconds, solved=measured["solved"]
                )
            heats.append((entry, row | measured | {"cost": costs[name]}))
    records.settle_targets()
    soundness.warn(heats)
    soundness.check_pairing(records["runs"], labels)
    return records


def _time(entries: Mapping[str, Entry], repeats: int, warm_up: bool) -> None:
    waits: dict[str, float] = {}
    _, seconds = timing.time_interleaved(entries, repeats, warm_up=warm_up, waits=waits)
    for name, entry in entries.items():
        entry.seconds, entry.asleep = [] if entry.error else seconds[name], waits.get(name, 0.0)


def _judge(
    entry: Entry, accuracy: float, measure: Measure | None, labels: Mapping[str, Any]
) -> tuple[Outcome, dict]:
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
        own = measure(outcome.point)
        soundness.check_measured(own, [*labels, *["family"] * bool(case.family)])
        columns |= own
    if not reason and case.solved and not case.solved(outcome.point):
        reason = "the end point fails the case's own test"
    if columns.get("remaining", 0.0) > accuracy:
        reason = "a descent from the end point still goes on"
    if case.minimum is not None:
        columns["gap"] = found["cost"] - case.minimum
    found |= {f"{kind}_evaluations": entry.counts[kind] for kind in KINDS}
    measured = {"solved": not reason, "seconds": entry.median, **columns, "reason": reason}
    return replace(outcome, summary=outcome.summary | found), measured
