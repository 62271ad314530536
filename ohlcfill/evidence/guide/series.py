"""Read the guides, as named series of prices on the wall clock."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ohlcfill.bars.bars import DATES, NO_STAMP, TIMES, Bars
from ohlcfill.bars.flags import NO_OPEN
from ohlcfill.base.arrays import Floats, Ints, Mask, commonest, groups
from ohlcfill.base.errors import OhlcfillError, warn
from ohlcfill.base.notation import Length
from ohlcfill.base.zones import HOUR, to_wall
from ohlcfill.pipeline.findings import some_bars
from ohlcfill.pipeline.place import lay_out, lengths_of
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.pipeline.second_input import (
    checked,
    for_second_input,
    on_the_clock_of,
    read_second,
    warn_of_bare_times,
)
from ohlcfill.settings import Model
from ohlcfill.timing.inference import look_like_utc

_MOST_GUIDES = 200
_STRAY_FACTOR = 5  # a slipped decimal is 10 or more, and no market moves so far and back at once
_HALF_HOUR = HOUR // 2


class GuidePrices(NamedTuple):
    """A guide's bars on the wall clock, in order. A plain price starts as it ends."""

    start: Ints
    end: Ints
    prices: Floats


NO_GUIDE_PRICES = GuidePrices(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((4, 0)))


def load_guides(resolved: Resolved, guided: Bars) -> dict[str, GuidePrices]:
    series: dict[str, GuidePrices] = {}
    guides = read_guides(resolved.settings.model.guide, resolved, guided.kind, guided.zone)
    for name, raw in guides.items():
        if not series:
            warn_of_bare_times(raw, "guide", guided, resolved)
        bars = checked(raw, guide_model(resolved))
        length = lengths_of(bars, for_second_input(resolved))[0] if len(bars) else None
        warn_of_slips(bars, length, resolved)
        series[name] = guide_prices(bars, length, resolved)
    return series


def guide_model(resolved: Resolved) -> Model:
    return Model(scale=resolved.settings.model.scale)


def read_guides(sources: Any, resolved: Resolved, kind: str, zone: str | None) -> dict[str, Bars]:
    """Each one's rows as written. A lone file with no symbol has the name ""."""
    raw = read_second(sources, "guide", resolved, zone, required=("close",))
    raw = on_the_clock_of(raw, "guide", kind, zone)
    refuse_too_many(len(raw.symbols))
    is_nameless = len(raw.symbols) == 1 and all(own.gave_the_symbol for own in raw.origins)
    guides = {}
    for symbol, rows in groups(raw.symbol):
        own, name = raw.take(rows), raw.symbols[symbol]
        own = replace(own, symbols=(name,), symbol=np.zeros_like(own.symbol))
        guides["" if is_nameless else name] = _with_plain_prices(own)
    return guides


def refuse_too_many(count: int) -> None:
    if count > _MOST_GUIDES:
        raise OhlcfillError(
            f"`--guide` has {count:,} symbols, and the most is {_MOST_GUIDES}",
            "keep the indices and funds that matter most",
        )


def _with_plain_prices(raw: Bars) -> Bars:
    """A plain price becomes a flat bar, from a file that has no opens."""
    if not (np.isnan(raw.high).all() or np.isnan(raw.low).all()):
        return raw
    price = np.where(raw.has_open & (raw.kind == TIMES), raw.open, raw.close)
    origins = tuple(origin._replace(has_open=False) for origin in raw.origins)
    return replace(raw, prices=np.tile(price, (4, 1)), origins=origins)


def _are_stray(bars: Bars, resolved: Resolved) -> Mask:
    """Closes far from both their neighbours. Plain prices have no range to show a bad print by."""
    is_stray = np.zeros(len(bars), bool)
    if resolved.settings.model.log:
        step = np.diff(np.log(bars.close))
        is_far = np.abs(step) > np.log(_STRAY_FACTOR)
        is_stray[1:-1] = is_far[:-1] & is_far[1:] & (step[:-1] * step[1:] < 0)
    return is_stray


def guide_prices(bars: Bars, length: Length | None, resolved: Resolved) -> GuidePrices:
    """From one guide's bars, which are repaired."""
    bars = bars.take(~_are_stray(bars, resolved))
    plain = ~bars.has_open & (bars.flag != NO_OPEN)
    runs = lay_out(bars, [length] * len(bars.symbols), for_second_input(resolved))
    if not runs:
        return NO_GUIDE_PRICES
    spans, prices = runs[0].spans, bars.prices
    if bars.kind == TIMES:
        start, end = np.where(plain, bars.stamp, [spans.start, spans.end])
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
