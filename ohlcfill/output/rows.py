"""A table that is made, and written, a block at a time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ohlcfill.base.arrays import Array, Floats, Ints
from ohlcfill.base.memory import reuse_freed_memory
from ohlcfill.base.threads import in_order

Result = TypeVar("Result")


class Coded(NamedTuple):
    """A column that repeats a few values, so that each is formatted once."""

    values: Array
    codes: Ints
    has_gaps: bool = False  # whether a code may be -1, for an empty cell


class Prices(NamedTuple):
    """Prices, among which any of the user's `own` keep the digits that they came with."""

    values: Floats
    own: Floats


class Verbatim(NamedTuple):
    """A user's own column, as an Arrow array, which goes out as it came in."""

    values: Any


# An array holds floats (NaN is empty), integers, booleans, text as objects, datetime64[D] dates or
# datetime64[us] times.
Column = Array | Coded | Prices | Verbatim
Block = dict[str, Column]
Progress = Callable[[int, int], None]


class Rows(NamedTuple):
    """There is always a block, if only an empty one, so the columns and their types are known."""

    blocks: Sequence[Callable[[], Block]]
    zone: str | None = None  # of the times
    time_units: Mapping[str, str] = {}  # "s", "ms" or "us": what each column of times needs
    metadata: Mapping[str, Any] = {}
    threads: int | None = None  # None for one on every core
    headings: Mapping[str, str] = {}  # for columns whose heading is not their key, as it may repeat

    def each(
        self, finish: Callable[[Block], Result], progress: Progress | None = None
    ) -> Iterator[Result]:
        """The finished blocks in order."""
        if len(self.blocks) == 1:
            yield finish(self.blocks[0]())
            return
        reuse_freed_memory()
        results = in_order(lambda make: finish(make()), self.blocks, self.threads)
        for done, result in enumerate(results, 1):
            yield result
            if progress:
                progress(done, len(self.blocks))

    def header(self, block: Block) -> list[str]:
        return [self.headings.get(name, name) for name in block]


def single(block: Block) -> Rows:
    return Rows([lambda: block])


def expand(column: Column) -> Array:
    """A column without gaps as a plain array."""
    if isinstance(column, Coded):
        return column.values[column.codes]
    return column.values if isinstance(column, Prices | Verbatim) else column


def length_of(block: Block) -> int:
    first = next(iter(block.values()))
    return len(first.codes if isinstance(first, Coded) else expand(first))


def whole_columns(rows: Rows, *names: str) -> list[Array]:
    """Some columns of a table that is small enough to hold."""
    blocks = list(rows.each(lambda block: [expand(block[name]) for name in names]))
    return [np.concatenate(parts) for parts in zip(*blocks, strict=True)]


def time_unit(*times: Ints) -> str:
    """The coarsest unit that holds all these microseconds, so that a column has one format."""
    for unit, size in (("s", 1_000_000), ("ms", 1000)):
        if not any((part % size).any() for part in times):
            return unit
    return "us"
