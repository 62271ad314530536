"""`sigma`: one row a bar, with its σ by each estimator and what was done to it."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.bars.flags import FLAGS
from ohlcfill.base.arrays import chunks
from ohlcfill.brownian import estimators
from ohlcfill.brownian.shape import Known
from ohlcfill.model.scale import measure
from ohlcfill.output.rows import Block, Coded, Rows, time_unit
from ohlcfill.pipeline.blocks import rows_a_block
from ohlcfill.pipeline.load import load
from ohlcfill.pipeline.place import labels
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.settings import PRICES, Model


def sigma_rows(sources: Sequence[Any], context: Resolved) -> Rows:
    bars, model = load(sources, context).selected, context.settings.model
    parts = chunks(max(len(bars), 1), rows_a_block())
    blocks = [partial(_block, bars.take(part), model) for part in parts]
    return Rows(blocks, bars.zone, {"bar": time_unit(bars.stamp)}, {"scale": model.scale})


def _block(bars: Bars, model: Model) -> Block:
    moves = measure(bars.prices, model.scale == "log")
    return {
        **labels(bars, "symbol" in model.add),
        **dict(zip(PRICES, bars.prices, strict=True)),
        "sigma_gk": estimators.garman_klass(*moves),
        "sigma_ml": estimators.maximum_likelihood(Known(*moves)),
        "sigma_meilijson": estimators.meilijson(*moves),
        "p_high_first": estimators.p_high_first(*moves),
        "flag": Coded(np.array(FLAGS, object), bars.flag),
    }
