"""A table that is made, and written, a block at a time."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ohlcfill.base.arrays import Array, Ints

_WORKERS = 2  # NumPy and Arrow release the GIL, but not enough to feed more threads

_LARGE_ARRAY = 16 << 20

Result = TypeVar("Result")


class Coded(NamedTuple):
    """A column that repeats a few values, so that each is formatted once."""

    values: Array
    codes: Ints


# Floats (NaN is empty), integers, text as objects, datetime64[D] dates or datetime64[us] times.
Column = Array | Coded
Block = dict[str, Column]
Progress = Callable[[int, int], None]


class Rows(NamedTuple):
    """There is always a block, if only an empty one, so the columns and their types are known."""

    blocks: Sequence[Callable[[], Block]]
    zone: str | None = None  # of the times
    time_units: Mapping[str, str] = {}  # "s", "ms" or "us": what each column of times needs
    metadata: Mapping[str, Any] = {}

    def each(
        self, finish: Callable[[Block], Result], progress: Progress | None = None
    ) -> Iterator[Result]:
        """The finished blocks in order. The next few are made while the caller uses this one."""
        if len(self.blocks) == 1:
            yield finish(self.blocks[0]())
            return
        from concurrent.futures import Future, ThreadPoolExecutor

        # Freeing one large array makes glibc keep the memory of smaller ones for reuse, instead of
        # faulting it in again for every block. Elsewhere it is harmless.
        np.empty(_LARGE_ARRAY, np.uint8)
        pool = ThreadPoolExecutor(_WORKERS)
        pending: deque[Future[Result]] = deque()
        try:
            for done in range(len(self.blocks)):
                for make in self.blocks[done + len(pending) : done + _WORKERS + 1]:
                    pending.append(pool.submit(lambda make: finish(make()), make))
                yield pending.popleft().result()
                if progress:
                    progress(done + 1, len(self.blocks))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def single(block: Block) -> Rows:
    return Rows([lambda: block])


def expand(column: Column) -> Array:
    return column.values[column.codes] if isinstance(column, Coded) else column


def length_of(block: Block) -> int:
    first = next(iter(block.values()))
    return len(first.codes if isinstance(first, Coded) else first)


def joined(blocks: Sequence[Block]) -> Block:
    """Blocks end to end."""
    return {name: np.concatenate([expand(block[name]) for block in blocks]) for name in blocks[0]}


def part_of(block: Block, rows: slice) -> Block:
    return {
        name: Coded(column.values, column.codes[rows])
        if isinstance(column, Coded)
        else column[rows]
        for name, column in block.items()
    }


def time_unit(*times: Ints) -> str:
    """The coarsest unit that holds all these microseconds, so that a column has one format."""
    for unit, size in (("s", 1_000_000), ("ms", 1000)):
        if not any((part % size).any() for part in times):
            return unit
    return "us"
