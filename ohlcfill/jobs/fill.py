"""`fill`: the expected path and its band inside every bar."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ohlcfill.output.rows import Block, Rows, part_of
from ohlcfill.pipeline.blocks import Part, cut
from ohlcfill.pipeline.columns import labels, path_columns, time_column
from ohlcfill.pipeline.prepare import PlacedBars


def fill_rows(placed: PlacedBars) -> Rows:
    return placed.rows([partial(_block, placed, part) for part in cut(placed.placement.sizes)])


def fill_runs(placed: PlacedBars, runs: Sequence[slice]) -> Iterator[Rows]:
    """A table for each run of bars. Short runs share a block, whose cost is mostly fixed."""
    if not runs:
        return
    sizes = placed.placement.sizes
    totals = np.array([sizes[run].sum() for run in runs])
    for some, window in cut(totals):
        if window == slice(None):
            together = placed.take(np.r_[tuple(runs[some])])
            block = _block(together, Part(slice(None)))
            table = together.rows([])
            for stop, total in zip(np.cumsum(totals[some]), totals[some], strict=True):
                yield table._replace(blocks=[partial(part_of, block, slice(stop - total, stop))])
        elif window.start == 0:  # a run that needs several blocks of its own
            yield fill_rows(placed.take(runs[some.start]))


def _block(placed: PlacedBars, part: Part) -> Block:
    placed = placed.take(part.bars)
    law, points = placed.resolved.law, placed.points(part.window)
    return {
        **labels(placed.bars, law.model, points.bar),
        **time_column(placed.placement, points),
        **path_columns(law, placed.given, points, placed.bars.flag),
    }
