"""How far back a bar's result looks, and so how far forward a change to a bar can reach."""

from collections.abc import Callable

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.bars.prints import USUAL_RANGE_BARS, counts_towards_usual_range
from ohlcfill.bars.repair import repair
from ohlcfill.base.arrays import Mask
from ohlcfill.evidence.kinds import kinds_of
from ohlcfill.jobs.backfill.stored import Reach
from ohlcfill.settings import Model, Settings
from ohlcfill.store.history import usable_only


def open_reach(model: Model) -> Reach:
    """A bar with no open takes the close of the bar before it."""
    return Reach(1, lambda bars: len(usable_only(bars, model)))


def flag_reach(model: Model) -> Reach:
    """A bar is judged by the usual range before it, and the next bar may open at its close."""
    if not model.log:
        return open_reach(model)
    return Reach(USUAL_RANGE_BARS + 1, lambda bars: len(_with_a_range(bars, model)))


def evidence_reach(settings: Settings, counts: Callable[[Bars], Mask] | None) -> Reach | None:
    """Each kind rests on a window of bars as those before it left them, so the reaches add up.

    `counts` picks the bars that count for every kind, if not all do. None is no reach of their own.
    """
    model = settings.model
    reach = sum(kind.reach for kind in kinds_of(model).values())

    def count(bars: Bars) -> int:
        bars = _with_a_range(bars, model)
        if settings.input.bad_bars == "skip":
            bars = repair(bars, model, skip=True).bars
        return int(counts(bars).sum()) if counts and len(bars) else len(bars)

    return Reach(reach + flag_reach(model).bars, count) if reach else None


def have_no_ranges(bars: Bars) -> bool:
    """Such bars are never bad prints, and have no say in whether others are."""
    return bool(np.isnan(bars.high - bars.low).all())


def _with_a_range(bars: Bars, model: Model) -> Bars:
    """Bars that count for every rule. To count too few only makes a window longer."""
    if model.log:
        return bars.take(counts_towards_usual_range(bars, model))
    bars = usable_only(bars, model)
    return bars.take(bars.high > bars.low)
