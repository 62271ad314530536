"""`sigma`: one row a bar, with its σ by each estimator and what was done to it."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ohlcfill.arrays import chunks
from ohlcfill.bars.model import FLAGS, Bars
from ohlcfill.brownian import estimators
from ohlcfill.brownian.shape import Known
from ohlcfill.jobs.blocks import rows_a_block
from ohlcfill.jobs.context import Context
from ohlcfill.jobs.load import load
from ohlcfill.jobs.plan import labels
from ohlcfill.jobs.scaling import measure
from ohlcfill.output.rows import Block, Coded, Rows, time_unit
from ohlcfill.settings import PRICES, Model


def sigma_rows(sources: Sequence[Any], context: Context) -> Rows:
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
