"""Cutting a stream of items into batches that are large enough to be efficient, yet bounded in memory."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

_T = TypeVar("_T")


def batches(
    items: Iterable[_T], size_of: Callable[[_T], int], most_items: int = 2000, most_size: int = 500_000
) -> Iterator[list[_T]]:
    """Yield lists that end once they reach `most_items` or `most_size`. The defaults suit curves, sized by points."""
    batch: list[_T] = []
    size = 0
    for item in items:
        batch.append(item)
        size += size_of(item)
        if len(batch) >= most_items or size >= most_size:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
