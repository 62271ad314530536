"""Cut a job into blocks of rows."""

from collections.abc import Iterator

import numpy as np

from ohlcfill.base.arrays import Ints
from ohlcfill.model.law import Window
from ohlcfill.settings import MOST_STEPS

_ROWS_A_BLOCK = 1 << 17
_LAWS_A_BLOCK = 1 << 14  # so that a block of quantiles or draws takes no longer than a plain one
WHOLE = (0, MOST_STEPS + 1)


def rows_a_block(laws_a_row: int = 0) -> int:
    return _LAWS_A_BLOCK // laws_a_row + 1 if laws_a_row else _ROWS_A_BLOCK


def cut(sizes: Ints, rows: int) -> Iterator[tuple[slice, Window]]:
    """Runs of bars with about so many rows, and windows of bars that have more. At least one."""
    ends = np.cumsum(sizes)
    start = 0
    while True:
        before = ends[start - 1] if start else 0
        stop = int(np.searchsorted(ends, before + rows, side="right"))
        if stop == start and start < len(sizes):
            stop += 1
            yield from (
                (slice(start, stop), (at, at + rows)) for at in range(0, sizes[start], rows)
            )
        else:
            yield slice(start, stop), WHOLE
        if stop == len(sizes):
            return
        start = stop
