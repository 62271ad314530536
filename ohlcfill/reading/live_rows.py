"""The running quote that Yahoo appends to daily, weekly and monthly bars, with a time of day."""

import numpy as np

from ohlcfill.bars.bars import NO_STAMP, Bars
from ohlcfill.base.arrays import Ints, Mask, commonest
from ohlcfill.base.messages import Message, counted
from ohlcfill.base.zones import DAY, HOUR, weekday
from ohlcfill.reading.raw import RawBars

_FIRST_LOOK = 1000  # stamps, which show most intraday files for what they are
_FEWEST_BARS = 3  # before the quote, to show their length
_SHORTEST_WEEK, _SHORTEST_MONTH = 5 * DAY, 26 * DAY


def without_live_rows(raw: RawBars) -> RawBars:
    """A symbol's latest row is no bar if it alone has an odd time, and lies in the bar before."""
    if raw.stamps is None or not raw.stamps.timed or not len(raw.bars):
        return raw
    bars = raw.bars
    first_look = bars.stamp[:_FIRST_LOOK]
    if np.count_nonzero(_are_odd(first_look)) > len(bars.symbols):
        return raw
    is_odd = _are_odd(bars.stamp)
    if not 0 < np.count_nonzero(is_odd) <= len(bars.symbols):
        return raw
    live = _live_rows(bars, is_odd)
    if not len(live):
        return raw
    keep = np.ones(len(bars), bool)
    keep[live] = False
    note = Message(
        f"left out {counted(len(live), 'row')} with a time of day inside the last bar, first at "
        f"{bars.place(int(live.min()))}: such a row is a running quote, and no bar of its own"
    )
    return raw._replace(
        bars=bars.take(keep), stamps=raw.stamps.take(keep), notes=(*raw.notes, note)
    )


def _are_odd(stamp: Ints) -> Mask:
    """Which are not at the usual time of day, nor an hour off it, as daylight saving puts them."""
    is_known = stamp != NO_STAMP
    if not is_known.any():
        return is_known
    shift = (stamp - commonest(stamp[is_known] % DAY)) % DAY
    return is_known & (shift != 0) & (shift != HOUR) & (shift != DAY - HOUR)


def _live_rows(bars: Bars, is_odd: Mask) -> Ints:
    order = np.lexsort((bars.stamp, bars.symbol))
    order = order[bars.stamp[order] != NO_STAMP]
    symbol, stamp = bars.symbol[order], bars.stamp[order]
    live = []
    for place in np.flatnonzero(is_odd[order]):
        first, end = np.searchsorted(symbol, [symbol[place], symbol[place] + 1])
        earlier = np.unique(stamp[first:place])
        is_latest = place == end - 1 and not is_odd[order[first:place]].any()
        if is_latest and len(earlier) >= _FEWEST_BARS and _is_in_the_last(earlier, stamp[place]):
            live.append(order[place])
    return np.array(live, np.intp)


def _is_in_the_last(stamps: Ints, moment: int) -> bool:
    """In UTC, a bar of a market in the east starts on the evening before its date."""
    gaps = np.diff(stamps)
    if gaps.min() < DAY - HOUR:
        return False
    last = stamps[-1]
    days = np.array([last + DAY // 2, moment]) // DAY
    if np.median(gaps) >= _SHORTEST_MONTH:
        months = days.astype("M8[D]").astype("M8[M]")
        return bool(months[1] <= months[0])
    if np.median(gaps) >= _SHORTEST_WEEK:
        sundays = days - weekday(days + 1)
        return bool(sundays[1] <= sundays[0])
    return bool(moment // DAY == last // DAY or moment - last < DAY // 2)
