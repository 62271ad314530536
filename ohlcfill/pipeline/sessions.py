"""Intraday bars as whole sessions on one grid: what `profile` learns from and `score` scores."""

import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ohlcfill.bars.bars import TIMES, Bars
from ohlcfill.base.arrays import Floats, Index, Ints, Mask, commonest, distinct, groups
from ohlcfill.base.errors import OhlcfillError, warn
from ohlcfill.base.messages import counted
from ohlcfill.base.notation import Length
from ohlcfill.base.zones import SECOND, iso_date
from ohlcfill.pipeline.load import load
from ohlcfill.pipeline.place import lengths_of
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.pipeline.time_warnings import doubt_heading
from ohlcfill.timing.hours import Hours
from ohlcfill.timing.inference import infer_session, steadiest_zone
from ohlcfill.timing.spans import Spans, Stamped, place, within_sessions

# With fewer days than this, a profile's outer quantiles rest on less than one day each.
ENOUGH_DAYS = 20
# A day is a half day if it lacks this share of the session at one end. In a thin market the gap
# must also be this many times the day's mean gap between bars.
_HALF_DAY_SHARE, _HALF_DAY_GAPS = 0.1, 10


class Sessions(NamedTuple):
    """One row for each symbol and day, in that order."""

    bars: Bars
    session: str
    zone: str | None
    t: Floats
    symbol: Ints
    day: Ints
    prices: Floats  # the day's open, high, low and close
    path: Floats  # days × t: the last price, measured from the open

    def take(self, rows: Index) -> "Sessions":
        days = self.symbol[rows], self.day[rows], self.prices[:, rows], self.path[rows]
        return Sessions(self.bars, self.session, self.zone, self.t, *days)

    @property
    def squares(self) -> Floats:
        return np.diff(self.path, axis=1) ** 2

    @property
    def names(self) -> list[str]:
        """Each day's date and a checksum of its bar, by which a profile knows it again."""
        bars = self.prices.T.astype("<f4")
        pairs = zip(self.day, bars, strict=True)
        return [f"{iso_date(day)} {zlib.crc32(bar.tobytes()):08x}" for day, bar in pairs]


def sizes_of(bars: Bars, context: Resolved) -> Ints:
    """The full length of each intraday bar."""
    lengths = lengths_of(bars, context) if bars.kind == TIMES else []
    sizes = np.array([n.size if n and n.unit == "us" else 0 for n in lengths], np.int64)
    if not len(bars) or not len(sizes) or not sizes[bars.symbol].all():
        raise OhlcfillError(
            f"{bars.origins[0].name}: there are no intraday bars; give bars shorter than a day, "
            "and name their times with --column time=NAME if need be"
        )
    return sizes[bars.symbol]


def extents(
    bars: Bars, sizes: Ints, context: Resolved, hours: Hours | None = None
) -> tuple[Ints, Ints]:
    """The start and end of each intraday bar, as `fill` places it."""
    start, end = np.zeros((2, len(bars)), np.int64)
    at_end = context.settings.time.stamp == "end"
    for size, rows in groups(sizes):
        length = Length(size, "us")
        own = Stamped(bars.symbol[rows], bars.stamp[rows], False, bars.zone, length, at_end)
        start[rows], end[rows], *_ = place(own, hours)
    return start, end


def hours_of(bars: Bars, sizes: Ints, context: Resolved) -> Hours:
    """The hours that the options give, or else those that the bars show."""
    if hours := context.hours_in(bars.zone):
        return hours
    start, end = extents(bars, sizes, context)
    zone = steadiest_zone(start, end) if bars.zone == "UTC" and not context.zone else bars.zone
    session = infer_session(start, end, zone)
    warn(
        f"the session seems to be {session}{f' {zone}' if zone else ''}; "
        "if not, give --session and --tz, or --calendar"
    )
    return Hours(session, zone)


def collapse(sources: Sequence[Any], context: Resolved) -> Sessions:
    bars = load(sources, context).selected
    doubt_heading(bars, context.settings.time.stamp)
    sizes = sizes_of(bars, context)
    hours = hours_of(bars, sizes, context)
    spans = within_sessions(*extents(bars, sizes, context, hours), hours)
    inside = ~spans.closed
    if not inside.any():
        raise OhlcfillError("no bar lies inside the session; check --session, --tz and --input-tz")
    if not inside.all():
        first = bars.place(int(inside.argmin()))
        warn(
            f"left out {counted(int((~inside).sum()), 'bar')} outside the session, first at {first}"
        )
    sessions, partial = _tabulate(
        bars.take(inside), spans.take(inside), sizes[inside], hours, context
    )
    still = ~sessions.path.any(axis=1) & ~partial
    for dropped, noun, why in ((partial, "half day", ""), (still, "day", " with no movement")):
        if dropped.any():
            first = iso_date(sessions.day[dropped.argmax()])
            warn(f"left out {counted(int(dropped.sum()), noun)}{why}, first {first}")
    if (partial | still).all():
        hint = "check --session, --tz and --input-tz" if partial.any() else "check --column"
        raise OhlcfillError(f"no whole session with movement is left; {hint}")
    return sessions.take(~(partial | still))


def _ticks(spans: Spans, model_day: int, step: int) -> Ints:
    """The instants at which such bars end on one day. After a break they may keep another beat."""
    axis, days = spans.axis, spans.days
    assert axis and days
    day = axis.day_at(spans.position)
    ticks = [np.array([days.opens[model_day, 0], days.closes[model_day, -1]])]
    for opens, closes in zip(days.opens.T, days.closes.T, strict=True):
        within = (opens[day] < spans.end) & (spans.end < closes[day])
        if within.any():
            phase = commonest((spans.end - opens[day])[within] % step) or step
            ticks.append(np.arange(opens[model_day] + phase, closes[model_day], step))
        across = (spans.start < closes[day]) & (closes[day] < spans.end)
        if across.sum() <= np.count_nonzero(spans.end == closes[day]):
            ticks.append(closes[[model_day]])
    return np.concatenate(ticks)


def _tabulate(
    bars: Bars, spans: Spans, length: Ints, hours: Hours, context: Resolved
) -> tuple[Sessions, Mask]:
    """The sessions, and which of them are half days."""
    axis, days = spans.axis, spans.days
    assert axis and days
    day = axis.day_at(spans.position)
    size = np.diff(axis.edges)[day]
    begins = (spans.position - axis.edges[day]) / size
    ends = np.minimum(begins + spans.duration / size, 1)
    new = np.append(True, (np.diff(day) != 0) | (np.diff(bars.symbol) != 0))
    first, row = np.flatnonzero(new), np.cumsum(new) - 1
    last = np.append(first[1:], len(bars)) - 1

    # The grid is that of the longest bars, on a day of the usual length.
    usual = (
        commonest(size[first][~days.early[day[first]]]) if not days.early[day].all() else size[0]
    )
    model_day, step = day[np.argmax(size == usual)], max(int(length.max()), SECOND)
    ticks = _ticks(spans.take(length == length.max()), model_day, step)
    t = distinct(axis.position(ticks) - axis.edges[model_day]) / usual
    if len(t) < 3:
        raise OhlcfillError("the bars are as long as the session; give shorter bars")

    latest = np.full((len(first), len(t)), -1)
    np.maximum.at(latest, (row, np.searchsorted(t, ends - 1e-12)), np.arange(len(bars)))
    latest = np.maximum.accumulate(latest, axis=1)
    opens, high, low, close = bars.prices
    prices = np.array(
        [
            opens[first],
            np.maximum.reduceat(high, first),
            np.minimum.reduceat(low, first),
            close[last],
        ]
    )
    path = np.where(latest < 0, 0, close[latest] - prices[0, :, None])
    if context.settings.model.scale == "log":
        path = np.log1p(path / prices[0, :, None])

    covered = np.add.reduceat(ends - begins, first)
    mean_gap = np.maximum(ends[last] - begins[first] - covered, 0) / np.maximum(last - first, 1)
    absent = np.maximum(begins[first], 1 - ends[last])
    partial = absent > np.maximum(_HALF_DAY_SHARE, _HALF_DAY_GAPS * mean_gap)
    partial |= days.early[day[first]] | (size[first] < (1 - _HALF_DAY_SHARE) * usual)
    session = str(hours.usual(int(days.day[model_day])))
    labels = bars.symbol[first], days.day[day[first]]
    return Sessions(bars, session, hours.home_zone, t, *labels, prices, path), partial
