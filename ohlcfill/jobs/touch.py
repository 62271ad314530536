"""`touch`: for an order in each bar, the chances that its stop or its target came first."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.base.arrays import Mask, chunks
from ohlcfill.base.errors import show
from ohlcfill.base.messages import Message, option
from ohlcfill.model.questions.levels import flipped, orders_of
from ohlcfill.model.questions.orders import outcomes_of
from ohlcfill.output.rows import Block, Coded, Prices, Rows, time_unit
from ohlcfill.pipeline.blocks import ROWS_A_BLOCK
from ohlcfill.pipeline.columns import labels
from ohlcfill.pipeline.load import load
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.pipeline.time_warnings import some_bars
from ohlcfill.settings import LEVELS, Model, Trade


def touch_rows(sources: Sequence[Any], resolved: Resolved, trade: Trade) -> Rows:
    bars, model = load(sources, resolved).selected, resolved.settings.model
    show(*_notes(bars, trade))
    parts = chunks(max(len(bars), 1), ROWS_A_BLOCK)
    asked = {**trade.levels, "side": trade.side, "order": trade.order}
    return Rows(
        [partial(_block, bars.take(part), trade, model) for part in parts],
        zone=bars.zone,
        time_units={"bar": time_unit(bars.stamp)},
        metadata={"scale": model.scale} | {name: str(own) for name, own in asked.items() if own},
        threads=resolved.settings.threads,
    )


def _notes(bars: Bars, trade: Trade) -> Iterator[Message]:
    """On the bars that are left empty, and those whose gaps the options leave in doubt."""

    def about(rows: Mask, what: str, *remedies: str) -> Message:
        return Message(f"touch: {some_bars(bars, np.flatnonzero(rows))}: {what}", remedies)

    orders = orders_of(bars.prices, trade, bars.extras)
    if orders.is_misplaced.any():
        why = "the entry is not between the stop and the target"
        if trade.side:
            why = f"the levels contradict {option('side', trade.side)}"
        yield about(orders.is_misplaced, f"left empty, as {why}")
    changed = flipped(orders, trade, bars.extras)
    if changed.any():
        taken, meant = ("long", "short") if orders.is_long[changed][0] else ("short", "long")
        yield about(
            changed,
            f"taken as {taken} where the others are {meant}, as the bar opens beyond a level",
            f"to treat that as a gap, give {option('side', meant)}",
        )
    beside = orders.is_judged & ((orders.entry < bars.low) | (orders.entry > bars.high))
    if beside.any() and not trade.order:
        yield about(
            beside,
            "not entered, as the whole bar lies to one side of the entry",
            "to fill at an open beyond it, give `--order stop` or `--order limit`",
        )


def _block(bars: Bars, trade: Trade, model: Model) -> Block:
    orders = orders_of(bars.prices, trade, bars.extras)
    outcomes = outcomes_of(bars.prices, orders, model.log)
    written = [bars.extras[role] for role in LEVELS if role in bars.extras]
    written += [np.array([own.number]) for own in trade.levels.values() if not own.is_percentage]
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
