"""`fill`: the expected path and its band inside every bar."""

from functools import partial

from ohlcfill.jobs.prepare import PlacedBars
from ohlcfill.output.rows import Block, Rows
from ohlcfill.pipeline.blocks import Part, cut
from ohlcfill.pipeline.columns import labels, path_columns, time_column


def fill_rows(placed: PlacedBars) -> Rows:
    return placed.rows([partial(_block, placed, part) for part in cut(placed.placement.sizes)])


def _block(placed: PlacedBars, part: Part) -> Block:
    placed = placed.take(part.bars)
    points = placed.points(part.window)
    return {
        **labels(placed.bars, placed.given.model, points.bar),
        **time_column(placed.placement, points),
        **path_columns(placed.given, points, placed.bars.flag),
    }
