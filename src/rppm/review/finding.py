"""What a check returns, and the phrases that the checks share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from rppm.study.records.estimates import Estimate

MIN_SAMPLE = 5  # fewer cases decide nothing
TIE = "a tie"
SPLIT = "inconclusive, since it depends on the set-up"
NEARLY = "nearly holds"


@dataclass(frozen=True)
class Finding:
    """What a check found.

    Attributes:
        holds: None if the records cannot decide.
        margin: How near the measurement came to the other verdict.
        numbers: The measured values by name, for the prose of the README and the report.
        table: Rows of measured values, such as those beside the published ones.
        reading: TIE, SPLIT or NEARLY, which tell a reader more than the verdict does.
        also: The range or the count of each column that the claim lists under `also`.
    """

    holds: bool | None
    published: str
    measured: str
    margin: str = ""
    numbers: Mapping[str, Any] = field(default_factory=dict)
    table: Sequence[Sequence[str]] = ()
    reading: str = ""
    also: Mapping[str, Any] = field(default_factory=dict)


def decide(holds: bool, fails: bool) -> bool | None:
    """True or False where the evidence shows it, and None where it shows neither."""
    return True if holds else False if fails else None


def interval_margin(estimate: Estimate, limit: float) -> str:
    """A sentence on how far the confidence interval is from the limit, and on which side."""
    if estimate.low <= limit <= estimate.high:
        return f"the interval covers the limit of {limit:g}"
    gap, side = max((estimate.low - limit, "above"), (limit - estimate.high, "below"))
    return f"the interval lies {gap:.2g} {side} the limit of {limit:g}"
