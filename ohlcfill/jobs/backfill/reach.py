"""How far back a bar's result looks, and so how far forward a change to a bar can reach."""

from collections.abc import Callable

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.bars.prints import USUAL_RANGE_BARS, counts_towards_usual_range
from ohlcfill.base.arrays import Mask
from ohlcfill.evidence.guide.regression import WINDOW
from ohlcfill.jobs.backfill.stored import Reach
from ohlcfill.settings import Model
from ohlcfill.store.history import usable_only


def open_reach(model: Model) -> Reach:
    """A bar with no open takes the close of the bar before it."""
    return Reach(1, lambda bars: len(usable_only(bars, model)))


def flag_reach(model: Model) -> Reach:
    """A bar is judged by the usual range before it, and the next bar may open at its close."""
    if not model.log:
        return open_reach(model)
    return Reach(USUAL_RANGE_BARS + 1, lambda bars: len(_with_a_range(bars, model)))


def guided_reach(model: Model, spans: Callable[[Bars], Mask]) -> Reach:
    """A bar's β rests on a window of guided bars, each of which rests on those before it."""

    def count(bars: Bars) -> int:
        counting = _with_a_range(bars, model)
        return int(spans(counting).sum()) if len(counting) else 0

    return Reach(WINDOW + flag_reach(model).bars, count)


def have_no_ranges(bars: Bars) -> bool:
    """Such bars are never bad prints, and have no say in whether others are."""
    return bool(np.isnan(bars.high - bars.low).all())


def _with_a_range(bars: Bars, model: Model) -> Bars:
    """Bars that count for every rule. To count too few only makes a window longer."""
    if model.log:
        return bars.take(counts_towards_usual_range(bars, model))
    bars = usable_only(bars, model)
    return bars.take(bars.high > bars.low)
