"""`touch`: for an order in each bar, the chances that its stop or its target came first."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.base.arrays import chunks
from ohlcfill.base.errors import warn
from ohlcfill.model.questions.orders import orders_of, outcomes_of
from ohlcfill.output.rows import Block, Coded, Prices, Rows, time_unit
from ohlcfill.pipeline.blocks import ROWS_A_BLOCK
from ohlcfill.pipeline.columns import labels
from ohlcfill.pipeline.load import load
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.pipeline.time_warnings import some_bars
from ohlcfill.settings import LEVELS, Level, Model


def touch_rows(sources: Sequence[Any], resolved: Resolved, levels: dict[str, Level]) -> Rows:
    bars, model = load(sources, resolved).selected, resolved.settings.model
    misplaced = np.flatnonzero(orders_of(bars.prices, levels, bars.extras).is_misplaced)
    if len(misplaced):
        warn(
            f"touch: {some_bars(bars, misplaced)}: left empty, as the entry is not between the "
            "stop and the target"
        )
    parts = chunks(max(len(bars), 1), ROWS_A_BLOCK)
    return Rows(
        [partial(_block, bars.take(part), levels, model) for part in parts],
        zone=bars.zone,
        time_units={"bar": time_unit(bars.stamp)},
        metadata={"scale": model.scale} | {role: str(level) for role, level in levels.items()},
        threads=resolved.settings.threads,
    )


def _block(bars: Bars, levels: dict[str, Level], model: Model) -> Block:
    orders = orders_of(bars.prices, levels, bars.extras)
    outcomes = outcomes_of(bars.prices, orders, model.log)
    written = [bars.extras[role] for role in LEVELS if role in bars.extras]
    written += [np.array([own.number]) for own in levels.values() if not own.is_percentage]
    own = np.concatenate([*bars.prices, *written])
    entered = np.where(outcomes.judged, outcomes.entered, -1)
    return {
        **labels(bars, model),
        "entry": Prices(orders.entry, own),
        "stop": Prices(orders.stop, own),
        "target": Prices(orders.target, own),
        "entered": Coded(np.array([False, True]), entered, has_gaps=True),
        "p_stop": outcomes.p_stop,
        "p_target": outcomes.p_target,
        "expected_exit": Prices(outcomes.expected_exit, own),
    }
