"""Read a guide, and find its path inside each bar."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ohlcfill.bars.bars import DATES, NO_STAMP, TIMES, Bars
from ohlcfill.bars.repair import repair
from ohlcfill.base.arrays import Floats, Ints, Mask, classes, commonest, ramps
from ohlcfill.base.errors import OhlcfillError, warn
from ohlcfill.base.messages import quoted
from ohlcfill.base.notation import Length
from ohlcfill.base.zones import HOUR, to_wall
from ohlcfill.model.guide import LEAST_SPAN, GuidePaths
from ohlcfill.pipeline.place import Run, lay_out, lengths_of
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.pipeline.second_input import (
    checked,
    for_second_input,
    on_the_clock_of,
    read_second,
    warn_of_bare_times,
)
from ohlcfill.pipeline.time_warnings import some_bars
from ohlcfill.settings import Model
from ohlcfill.timing.inference import look_like_utc
from ohlcfill.timing.spans import Spans

_FEWEST_KNOTS = 3  # with only its two ends, a guide says nothing about the path between
_STRAY_FACTOR = 5  # a slipped decimal is 10 or more, and no market moves so far and back at once
_HALF_HOUR = HOUR // 2


class GuidePrices(NamedTuple):
    """A guide's bars on the wall clock, in order. A plain price starts as it ends."""

    start: Ints
    end: Ints
    prices: Floats


NO_GUIDE_PRICES = GuidePrices(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((4, 0)))


def load_guide(source: Any, resolved: Resolved, guided: Bars) -> GuidePrices:
    raw = read_guide(source, resolved, guided.kind, guided.zone)
    warn_of_bare_times(raw, "guide", guided, resolved)
    bars = checked(raw, guide_model(resolved))
    length = lengths_of(bars, for_second_input(resolved))[0] if len(bars) else None
    warn_of_slips(bars, length, resolved)
    return guide_prices(raw, length, resolved)


def guide_model(resolved: Resolved) -> Model:
    return Model(scale=resolved.settings.model.scale)


def read_guide(source: Any, resolved: Resolved, kind: str, zone: str | None) -> Bars:
    """Its rows as written, but with a plain price as a flat bar from a file that has no opens."""
    raw = read_second(source, "guide", resolved, zone, required=("close",))
    symbols = [name for name in raw.symbols if name]
    if len(symbols) > 1:
        raise OhlcfillError(
            f"`--guide` follows one market, but it has {quoted(symbols[0])} and "
            f"{quoted(symbols[1])}",
            "keep one symbol in its file",
        )
    if np.isnan(raw.high).all() or np.isnan(raw.low).all():
        price = np.where(raw.has_open & (raw.kind == TIMES), raw.open, raw.close)
        origins = tuple(origin._replace(has_open=False) for origin in raw.origins)
        raw = replace(raw, prices=np.tile(price, (4, 1)), origins=origins)
    return on_the_clock_of(raw, "guide", kind, zone)


def _are_plain(raw: Bars) -> Mask:
    return ~raw.has_open & ~np.isnan(raw.open)


def _are_stray(bars: Bars, resolved: Resolved) -> Mask:
    """Closes far from both their neighbours. Plain prices have no range to show a bad print by."""
    is_stray = np.zeros(len(bars), bool)
    if resolved.settings.model.log:
        step = np.diff(np.log(bars.close))
        is_far = np.abs(step) > np.log(_STRAY_FACTOR)
        is_stray[1:-1] = is_far[:-1] & is_far[1:] & (step[:-1] * step[1:] < 0)
    return is_stray


def guide_prices(raw: Bars, length: Length | None, resolved: Resolved) -> GuidePrices:
    repaired = repair(raw, guide_model(resolved), skip=False)
    kept = ~_are_stray(repaired.bars, resolved)
    bars, plain = repaired.bars.take(kept), _are_plain(raw)[repaired.rows[kept]]
    runs = lay_out(bars, [length] * len(bars.symbols), for_second_input(resolved))
    if not runs:
        return NO_GUIDE_PRICES
    spans, prices = runs[0].spans, bars.prices
    if bars.kind == TIMES:
        start, end = (
            np.where(plain, bars.stamp, spans.start),
            np.where(plain, bars.stamp, spans.end),
        )
        return GuidePrices(start, end, prices)
    # A day's plain price is its close, which it reached from the close before.
    before = np.append(bars.close[0], bars.close[:-1])
    as_bars = [before, np.maximum(before, bars.close), np.minimum(before, bars.close), bars.close]
    return GuidePrices(spans.start, spans.end, np.where(plain, as_bars, prices))


def warn_of_slips(bars: Bars, length: Length | None, resolved: Resolved) -> None:
    """A guide that is out by some hours, by a bar or by a decimal would only guide badly."""
    if bars.kind == TIMES and bars.zone and not resolved.settings.time.input_tz:
        readings = bars.wall[(bars.wall != NO_STAMP) & (bars.wall != bars.stamp)]
        if len(readings) and look_like_utc(readings, bars.zone):
            warn(
                f"{bars.origins[0].name}: its times are taken to be in {bars.zone}, but its days "
                "move with daylight saving as they would in UTC",
                "give `--input-tz UTC`",
            )
    _warn_of_end_stamps(bars, length, resolved)
    if len(stray := np.flatnonzero(_are_stray(bars, resolved))):
        warn(
            f"guide: {some_bars(bars, stray)}: left out, as the price is over {_STRAY_FACTOR} "
            "times off from those on both sides"
        )


def _warn_of_end_stamps(bars: Bars, length: Length | None, resolved: Resolved) -> None:
    if bars.kind == DATES or length is None or length.unit != "us" or not bars.has_open.any():
        return
    says_end = any(origin.says_end for origin in bars.origins)
    if says_end or _look_like_ends(bars, length.size, resolved):
        warn(
            f"{bars.origins[0].name}: its bars seem to be stamped at their end, but a guide's are "
            "taken to start at their stamps",
            f"move its stamps back by {length}",
        )


def _look_like_ends(bars: Bars, size: int, resolved: Resolved) -> bool:
    """Whether days usually begin one bar after trading does, and end just as it does."""
    pauses = np.flatnonzero(np.diff(bars.stamp) > max(2 * size, _HALF_HOUR))
    firsts, lasts = bars.stamp[np.append(0, pauses + 1)], bars.stamp[np.append(pauses, -1)]
    if hours := resolved.hours_in(bars.zone):
        day = bars.days
        days = hours.days(int(day.min()), int(day.max()))
        late = np.isin(firsts - size, days.opens).mean() > 0.5
        if late and np.isin(lasts, days.closes).mean() > 0.5:
            return True
    first, last = (commonest(to_wall(bars.zone, x) % _HALF_HOUR) for x in (firsts, lasts))
    return len(pauses) > 0 and first == size and last == 0  # extended hours start on a half hour


def paths_inside(
    count: int, runs: list[Run], guide: GuidePrices, log: bool
) -> tuple[GuidePaths, Ints]:
    """The guide's paths, and for each of so many bars its own, or -1 if it is not spanned."""
    path = np.full(count, -1)
    counts: list[Ints] = [np.zeros(0, np.intp)]
    t, prices = [np.zeros(0)], [np.zeros((4, 0))]
    for run in runs:
        examples, alike = classes([run.spans.start, run.spans.end])  # symbols share their days
        knots = _knots(run.spans.take(examples), guide)
        number = np.cumsum(knots.spanned) - 1 + sum(map(len, counts))
        path[run.rows] = np.where(knots.spanned, number, -1)[alike]
        counts.append(knots.counts)
        t.append(knots.t)
        prices.append(knots.prices)
    return GuidePaths.of(np.concatenate(counts), np.concatenate(t), np.hstack(prices), log), path


class _Knots(NamedTuple):
    spanned: Mask  # of the spans; the rest is for those alone
    counts: Ints
    t: Floats
    prices: Floats


def _knots(spans: Spans, guide: GuidePrices) -> _Knots:
    """The close of each guide bar within a span, and the open of any that starts a run."""
    first = np.searchsorted(guide.start, spans.start)
    within = np.maximum(np.searchsorted(guide.end, spans.end, side="right") - first, 0)
    span = np.repeat(np.arange(len(first)), within)
    row = first[span] + ramps(within)
    begins, ends = spans.fraction(span, guide.start[row]), spans.fraction(span, guide.end[row])
    is_plain = guide.start[row] == guide.end[row]
    trading = np.where(is_plain, spans.trades_at(span, guide.end[row]), ends > begins)
    span, row, is_plain = span[trading], row[trading], is_plain[trading]
    begins, ends = begins[trading], ends[trading]

    after_a_gap = (np.diff(span, prepend=-1) != 0) | (begins > np.roll(ends, 1))
    opening = np.flatnonzero(after_a_gap & ~is_plain)
    t = np.insert(ends, opening, begins[opening])
    prices = np.insert(guide.prices[:, row], opening, guide.prices[0, row[opening]], axis=1)
    span = np.insert(span, opening, span[opening])

    counts = np.bincount(span, minlength=len(first))
    spanned = counts >= _FEWEST_KNOTS
    stops = np.cumsum(counts)[spanned]
    spanned[spanned] = t[stops - 1] - t[stops - counts[spanned]] >= LEAST_SPAN - 1e-9
    return _Knots(spanned, counts[spanned], t[spanned[span]], prices[:, spanned[span]])
