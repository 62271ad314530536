"""Which stored bars a run must load: those that a change can reach, or else a whole history."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ohlcfill.bars.bars import Bars, join
from ohlcfill.bars.prints import USUAL_RANGE_BARS, counts_towards_usual_range
from ohlcfill.base.arrays import Ints, Mask
from ohlcfill.base.notation import TO_NEXT
from ohlcfill.evidence.kinds import kinds_of
from ohlcfill.jobs.backfill.lengths import unsettled
from ohlcfill.jobs.backfill.stored import Stored, Window
from ohlcfill.model.sigma import estimate_sigma
from ohlcfill.store.history import period_of

_IsGuided = Callable[[Bars], Mask]


class Reach(NamedTuple):
    """A bar's effect goes through so many of the later bars, of those that `counted` keeps."""

    bars: int
    counted: Callable[[Bars], Bars]


def window_for(
    stored: Stored, incoming: Bars, times: Ints, is_guided: _IsGuided | None = None
) -> Window:
    """As few as will do for tonight's rows, and for changes at these times."""
    entry = stored.entry
    if entry.bar_length in (None, TO_NEXT):  # the last bar takes the median length of them all
        return stored.whole()
    if entry.pooled_sigma or entry.provisional or entry.lost or not len(times):
        return stored.whole()
    window = _within_reach(stored, incoming, times, is_guided)

    # Some things are found from a whole history, and tonight's bars may have changed them.
    if stored.lost or (len(incoming) and unsettled(stored, window.bars, incoming)):
        return stored.whole()
    near = join([window.bars, incoming])
    votes = votes_of(stored, near).items()
    is_contested = any(choices != [entry.voted.get(keyword)] for keyword, choices in votes)
    return stored.whole() if is_contested or borrows_sigma(stored, near) else window


def borrows_sigma(stored: Stored, raw: Bars) -> bool:
    """Whether any bar takes its σ from the others."""
    if stored.model.sigma != "ml" or not np.isnan(raw.prices[1:]).any():
        return False
    bars = stored.repaired(raw)
    return bool(estimate_sigma(bars.prices, bars.symbol, stored.model).borrowed.any())


def votes_of(stored: Stored, raw: Bars) -> dict[str, list[int]]:
    if not raw.extras:
        return {}
    bars = stored.repaired(raw)
    votes = {keyword: kind.votes(bars) for keyword, kind in kinds_of(stored.model).items()}
    return {keyword: choices for keyword, choices in votes.items() if choices}


def _within_reach(
    stored: Stored, incoming: Bars, times: Ints, is_guided: _IsGuided | None
) -> Window:
    """The bars that a change at these times could affect, and those that they depend on.

    Where there are guides, only the bars that they span count towards the evidence's reach.
    """
    evidence = sum(kind.reach for kind in kinds_of(stored.model).values())
    any_bar = Reach(1, stored.usable)  # a bar with no open takes the close of the one before

    def with_a_range(bars: Bars) -> Bars:
        """Bars that count for every rule. To count too few only makes a window longer."""
        if stored.model.log:
            return bars.take(counts_towards_usual_range(bars, stored.model))
        return stored.usable(bars.take(bars.high > bars.low))

    def with_evidence(bars: Bars) -> Bars:
        bars = with_a_range(bars)
        if stored.resolved.settings.input.bad_bars == "skip":
            bars = stored.repaired(bars)
        return bars.take(is_guided(bars)) if is_guided and len(bars) else bars

    # A bad print is judged by the usual range before it, and the next bar may open at its close.
    flags = Reach(USUAL_RANGE_BARS + 1, with_a_range) if stored.model.log else any_bar
    if evidence:  # each kind rests on bars as those before it left them, so the reaches add up
        return _window(stored, times, Reach(evidence + flags.bars, with_evidence))
    is_enough = _have_no_ranges(incoming) and _have_no_ranges(_window(stored, times, any_bar).bars)
    return _window(stored, times, any_bar if is_enough else flags)


def _have_no_ranges(bars: Bars) -> bool:
    """Such bars are never bad prints, and have no say in whether others are."""
    return bool(np.isnan(bars.high - bars.low).all())


def _window(stored: Stored, times: Ints, reach: Reach) -> Window:
    """A bar depends on the `reach` before it, and is cut short by the one after.

    A symbol's first bars also depend on each other, but then the window goes back to its start.
    """
    start, end = (period_of(time, stored.entry.period) for time in (times.min(), times.max()))
    periods, any_bar = sorted(stored.entry.periods), Reach(1, stored.usable)
    inside = [period for period in periods if start <= period <= end]
    earlier = [period for period in reversed(periods) if period < start]
    later = [period for period in periods if period > end]

    before = _enough(stored, earlier, any_bar)
    context = _enough(stored, earlier[len(before) :], reach)
    if len(before) + len(context) == len(earlier):
        before, context = earlier, []
    after = _enough(stored, later, reach)
    context += _enough(stored, later[len(after) :], any_bar)
    trusted = before + inside + after
    return Window(stored.bars(trusted + context), frozenset(trusted), frozenset(context))


def _enough(stored: Stored, periods: list[str], reach: Reach) -> list[str]:
    """The first of the periods, until they hold so many bars."""
    count = 0
    for taken, period in enumerate(periods, 1):
        count += len(reach.counted(stored.bars([period])))
        if count >= reach.bars:
            return periods[:taken]
    return periods
