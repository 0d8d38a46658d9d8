"""What the terms over data share: reading it in chunks, and one pass over it at each point."""

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from rppm import validation

Chunk = TypeVar("Chunk")

_CHUNK_ENTRIES = 2**16  # a chunk and its temporary arrays stay in the processor's cache


def as_sequence(name: str, data: Any) -> Sequence[Any]:
    """An array, a table or any iterable as something that can be sliced, if it is not empty."""
    if hasattr(data, "__array__"):
        data = np.asarray(data)
    elif isinstance(data, Iterable):
        data = list(data)
    if not (isinstance(data, list) or np.ndim(data) > 0) or len(data) == 0:
        raise ValueError(
            f"{name} must be an array or list with at least one entry, not {data!r:.60}"
        )
    return data


def chunks(
    name: str,
    data: Sequence[Any],
    weights: Any,
    entries: int,
    read_all: Callable[[Sequence[Any]], Chunk],
    read_one: Callable[[str, Any], Any],
    join: Callable[[list[Any]], Chunk],
) -> Iterator[tuple[Chunk, np.ndarray]]:
    """Copies of the data with their weights, a slice at a time.

    Args:
        entries: How many numbers one item holds.
        read_all: Checks and converts a slice at once. It raises a ValueError if in doubt.
        read_one: Then checks each item under its own name, so that an error gives the index.
        join: Makes the chunk from what `read_one` returned.
    """
    weights = checked_weights(weights, (len(data),))
    length = max(1, _CHUNK_ENTRIES // entries)
    for start in range(0, len(data), length):
        items, chunk = data[start : start + length], None
        with contextlib.suppress(ValueError), np.errstate(all="ignore"):
            chunk = read_all(items)
        if chunk is None:
            chunk = join([read_one(f"{name}[{i}]", item) for i, item in enumerate(items, start)])
        yield chunk, weights[start : start + length]


def checked_weights(weights: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Finite weights of at least 0, not all zero. None gives each item the weight 1."""
    if weights is None:
        return np.ones(shape)
    array = validation.real_array("weights", weights, shape)
    for index in np.argwhere(~(np.isfinite(array) & (array >= 0))).tolist():
        validation.number(f"weights{index}", array[*index].item(), at_least=0)
    if not array.any():
        raise ValueError("weights are all zero")
    return array


once_per_point = functools.lru_cache(maxsize=1)
"""Keeps the result for the latest point, where cost, gradient and Hessian all ask for it."""
