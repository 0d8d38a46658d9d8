"""Experiments that build on each other's outputs."""

import graphlib
import os
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from pathlib import Path

from rppm.study.files.yaml_values import ConfigError


def outputs_named(root: Path, pattern: str, outputs: Iterable[str]) -> list[str]:
    """The outputs that match a path or a glob pattern, lie inside it, or contain it."""
    wanted = Path(os.path.abspath(root / pattern)).parts  # noqa: PTH100 (it need not exist yet)

    def is_named(output: str) -> bool:
        parts = Path(os.path.abspath(output)).parts  # noqa: PTH100
        return all(a == b or fnmatchcase(a, b) for a, b in zip(parts, wanted, strict=False))

    return list(filter(is_named, outputs))


def refuse_circles(builds_on: Mapping[str, Iterable[str]]) -> None:
    try:
        graphlib.TopologicalSorter(builds_on).prepare()
    except graphlib.CycleError as error:
        circle = " needs ".join(reversed(error.args[1]))
        raise ConfigError(f"the experiments' inputs form a circle: {circle}") from None
