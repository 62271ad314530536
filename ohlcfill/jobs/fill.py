"""`fill`: the expected path and its band inside every bar."""

from functools import partial

import numpy as np

from ohlcfill.bars.model import FLAGS
from ohlcfill.jobs.blocks import cut, rows_a_block
from ohlcfill.jobs.paths import Paths, Window
from ohlcfill.jobs.plan import Plan, labels
from ohlcfill.jobs.scaling import Scaled
from ohlcfill.output.rows import Block, Coded, Rows


def fill_rows(plan: Plan) -> Rows:
    context = plan.context
    paths = Paths(plan.patterns, context.settings.model, context.profile)
    parts = cut(plan.sizes, rows_a_block(paths.laws_a_point))
    blocks = [partial(_block, plan, paths, *part) for part in parts]
    return Rows(blocks, plan.bars.zone, plan.time_units, context.describe())


def _block(plan: Plan, paths: Paths, bars: slice, window: Window) -> Block:
    plan, model = plan.take(bars), plan.context.settings.model
    scaled = Scaled.of(plan.bars.prices, plan.sigmas(), model)
    columns, bar, elapsed = paths.columns(scaled, plan.which, window)
    block = labels(plan.bars, "symbol" in model.add, bar)
    if plan.start is not None and elapsed is not None:
        block["time"] = (plan.start[bar] + elapsed).view("M8[us]")
    if "flag" in model.add:
        columns["flag"] = Coded(np.array(FLAGS, object), plan.bars.flag[bar])
    return block | paths.in_order(columns)
