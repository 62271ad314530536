"""Cut a job into blocks of rows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Ints, chunks

ROWS_A_BLOCK = 1 << 17  # a few megabytes: large enough that NumPy's overhead is small


class Part(NamedTuple):
    bars: slice
    window: slice = slice(None)  # which of their points, for a bar too large for one block


def cut(sizes: Ints) -> Iterator[Part]:
    """Runs of bars with so many points each, a block's worth at a time. There is at least one."""
    if not len(sizes):
        yield Part(slice(0, 0))
    ends = np.cumsum(sizes)
    start = 0
    while start < len(sizes):
        before = ends[start] - sizes[start]
        stop = int(np.searchsorted(ends, before + ROWS_A_BLOCK, side="right"))
        if stop > start:
            yield Part(slice(start, stop))
        else:
            stop = start + 1
            for window in chunks(int(sizes[start]), ROWS_A_BLOCK):
                yield Part(slice(start, stop), window)
        start = stop
