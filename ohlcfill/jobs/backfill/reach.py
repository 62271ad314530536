"""How far back a bar's result looks, and so how far forward a change to a bar can reach."""

from collections.abc import Callable

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.base.arrays import Mask
from ohlcfill.jobs.backfill.stored import Reach
from ohlcfill.model.guide import WINDOW
from ohlcfill.settings import Model
from ohlcfill.store.history import usable_only

USUAL_RANGE_BARS = 20


def counts_towards_usual_range(bars: Bars, model: Model) -> Mask:
    return bars.high > bars.low


def flag_reach(model: Model) -> Reach:
    """A bar is judged by the usual range before it, and the next bar may open at its close."""
    return Reach(USUAL_RANGE_BARS + 1, lambda bars: len(_plainly_good(bars, model)))


def guided_reach(model: Model, spans: Callable[[Bars], Mask]) -> Reach:
    """A bar's β rests on a window of guided bars, each of which rests on those before it."""

    def count(bars: Bars) -> int:
        good = _plainly_good(bars, model)
        return int(spans(good).sum()) if len(good) else 0

    return Reach(WINDOW + flag_reach(model).bars, count)


def _plainly_good(bars: Bars, model: Model) -> Bars:
    """Bars that count for every rule. To count too few only makes a window longer."""
    bars = usable_only(bars, model)
    if not model.log or model.given != "hlc":
        counts: Mask = np.full(len(bars), True) if model.given != "hlc" else bars.high > bars.low
    else:
        counts = counts_towards_usual_range(bars, model)
    return bars.take(counts)
