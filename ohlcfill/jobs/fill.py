"""`fill`: the expected path and its band inside every bar."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ohlcfill.bars.flags import FLAGS
from ohlcfill.model.law import Paths, Window
from ohlcfill.model.scale import Scaled
from ohlcfill.output.rows import Block, Coded, Rows, part_of
from ohlcfill.pipeline.blocks import WHOLE, cut, rows_a_block
from ohlcfill.pipeline.place import PlacedBars, labels


def fill_rows(plan: PlacedBars) -> Rows:
    context = plan.context
    paths = Paths(plan.patterns, context.settings.model, context.profile)
    parts = cut(plan.sizes, rows_a_block(paths.laws_a_point))
    blocks = [partial(_block, plan, paths, *part) for part in parts]
    return Rows(blocks, plan.bars.zone, plan.time_units, context.describe())


def fill_runs(plan: PlacedBars, runs: Sequence[slice]) -> Iterator[Rows]:
    """A table for each run of bars. Short runs share a block, whose cost is mostly fixed."""
    context, sizes = plan.context, plan.sizes
    paths = Paths(plan.patterns, context.settings.model, context.profile)
    totals = np.array([sizes[run].sum() for run in runs])
    for some, window in cut(totals, rows_a_block(paths.laws_a_point)) if runs else ():
        if window == WHOLE:
            together = plan.take(np.r_[tuple(runs[some])])
            block = _block(together, paths, slice(None), WHOLE)
            empty = Rows([], plan.bars.zone, together.time_units, context.describe())
            for stop, total in zip(np.cumsum(totals[some]), totals[some], strict=True):
                yield empty._replace(blocks=[partial(part_of, block, slice(stop - total, stop))])
        elif window[0] == 0:  # a run that needs several blocks of its own
            yield fill_rows(plan.take(runs[some.start]))


def _block(plan: PlacedBars, paths: Paths, bars: slice, window: Window) -> Block:
    plan, model = plan.take(bars), plan.context.settings.model
    scaled = Scaled.of(plan.bars.prices, plan.sigmas(), model)
    columns, bar, elapsed = paths.columns(scaled, plan.which, window)
    block = labels(plan.bars, "symbol" in model.add, bar)
    if plan.start is not None and elapsed is not None:
        block["time"] = (plan.start[bar] + elapsed).view("M8[us]")
    if "flag" in model.add:
        columns["flag"] = Coded(np.array(FLAGS, object), plan.bars.flag[bar])
    return block | paths.in_order(columns)
