"""What the stamps of each input mean: dates or instants, and in which zone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ohlcfill.bars.bars import COUNTS, DATES, NO_STAMP, TIMES, Bars, join
from ohlcfill.base.arrays import Ints, groups
from ohlcfill.base.errors import OhlcfillError, UsageError, warn
from ohlcfill.base.messages import counted, quoted
from ohlcfill.base.zones import DAY, HOUR, to_instant, to_wall, zone_info
from ohlcfill.reading.raw import RawBars


class Zoning(NamedTuple):
    zone: str | None = None  # of the session and the output
    input_zone: str | None = None
    intraday: bool = False  # whether a stamp at midnight is known to be a time
    has_session: bool = False


def localise(inputs: Sequence[RawBars], zoning: Zoning) -> Bars:
    """The inputs as one set of bars, with one kind of stamp and one zone."""
    parts = [_settle(written, zoning) for written in inputs]
    if any(part.kind == TIMES for part in parts):
        # Beside intraday files, a lone stamp at midnight is a time too.
        parts = [
            _settle(written, zoning._replace(intraday=True))
            if part.kind == DATES and part.stamp.size and part.stamp.min() == part.stamp.max()
            else part
            for written, part in zip(inputs, parts, strict=True)
        ]
    filled = [part for part in parts if len(part)] or parts[:1]
    first = filled[0]
    for part in filled:
        names = first.origins[0].name, part.origins[0].name
        if part.kind != first.kind:
            raise OhlcfillError(
                f"{names[0]} has {first.kind} but {names[1]} has {part.kind}; run them separately"
            )
        if part.kind == TIMES and (part.zone is None) != (first.zone is None):
            raise OhlcfillError(
                f"only one of {names[0]} and {names[1]} says its time zone; "
                "give the other's with --input-tz"
            )
    zones = {part.zone for part in filled}
    zone = zones.pop() if len(zones) == 1 else None if None in zones else "UTC"
    if first.kind == COUNTS:
        parts = _number_on(parts)
    bars = join(parts)
    return replace(bars, kind=first.kind, zone=zone, named=bars.named or len(parts) > 1)


def _number_on(parts: list[Bars]) -> list[Bars]:
    """Files without stamps that share a symbol continue its numbering."""
    last: dict[str, int] = {}
    numbered = []
    for part in parts:
        stamp = part.stamp + np.array([last.get(s, 0) for s in part.symbols], np.int64)[part.symbol]
        last |= {part.symbols[code]: stamp[rows].max() for code, rows in groups(part.symbol)}
        numbered.append(replace(part, stamp=stamp))
    return numbered


def _settle(written: RawBars, zoning: Zoning) -> Bars:
    bars, stamps, headed_zone = written.bars, written.stamps, written.headed_zone
    if stamps is None:
        return bars
    name, good = bars.origins[0].name, stamps.wall != NO_STAMP
    own = stamps.zone
    if stamps.offset is None and own is not None:  # a name written after each time
        own = _named_zone(own, zoning, name)
    elif stamps.offset is None:
        own = zoning.input_zone or (zoning.zone and (headed_zone or zoning.zone))
    zone = zoning.zone or own
    shifted = stamps.offset is not None and own == "UTC" and stamps.offset.any()
    if shifted and zoning.has_session and not zoning.zone:
        warn(f"{name}: offsets name no zone, so --session is taken as UTC; give its zone with --tz")

    def dated(wall: Ints) -> Bars:
        return replace(
            bars, kind=DATES, zone=zone, stamp=np.where(good, wall // DAY * DAY, NO_STAMP)
        )

    wall = stamps.wall if good.all() else stamps.wall[good]
    # pandas writes a lone row at midnight as a date.
    maybe_dates = not (zoning.intraday and (stamps.timed or len(wall) == 1))
    if maybe_dates and _at_midnight(wall, stamps.offset is not None):
        return dated(stamps.wall)
    if not stamps.timed and len(wall) == 1:
        warn(
            f"{name}: its one stamp is a bare date, taken as an intraday bar at midnight; "
            "if it is a whole day, keep it apart from intraday bars"
        )
    if stamps.offset is None:
        stamp = from_wall(bars, stamps.wall, own)
        if not (stamps.zone or (headed_zone and zoning.zone)):
            bars = replace(bars, wall=stamps.wall)
    else:
        stamp = stamps.wall - stamps.offset
    if maybe_dates and zone != own and (stamp != NO_STAMP)[good].all():
        # Daily bars in UTC are often stamped at the exchange's midnight.
        local = to_wall(zone, np.where(good, stamp, stamp.max()))
        if _at_midnight(local, True):
            return dated(local)
    return replace(bars, zone=zone, stamp=stamp)


def _named_zone(text: str, zoning: Zoning, name: str) -> str:
    try:
        zone_info(text if "/" in text else "?")
    except UsageError:
        if zoning.input_zone is None:
            raise OhlcfillError(
                f"{name}: {quoted(text)} after the times is not one zone; name it with --input-tz"
            ) from None
        return zoning.input_zone
    return text


def _at_midnight(wall: Ints, zoned: bool) -> bool:
    """Whether all are the start of a day, which is 01:00 where daylight saving skips midnight."""
    if (wall[:100] % DAY > HOUR).any():
        return False
    late = wall % DAY != 0
    if not late.any():
        return True
    if not zoned or late.mean() > 0.5 or (wall[late] % DAY != HOUR).any():
        return False
    return not np.isin(wall[late] - HOUR, wall).any()


def from_wall(bars: Bars, wall: Ints, zone: str | None) -> Ints:
    """Clock readings as instants. In the repeated hour, the order of the rows tells which pass."""
    good = wall != NO_STAMP
    if zone is None or not good.any():
        return wall
    readings = np.where(good, wall, wall.max())
    first, second = to_instant(zone, readings), to_instant(zone, readings, later=True)
    twice = np.flatnonzero(good & (first < second))
    if len(twice):
        falling = np.count_nonzero(np.diff(readings) < 0) > np.count_nonzero(np.diff(readings) > 0)
        twice = twice[::-1] if falling else twice
        for _, rows in groups(readings[twice] // DAY * len(bars.symbols) + bars.symbol[twice]):
            night = twice[rows]
            again = np.flatnonzero(np.diff(readings[night]) <= 0)
            if len(again) == 1:
                repeats = night[again[0] + 1 :]
            else:  # sorted by the clock, or not at all: a reading's second row is its second pass
                repeats = np.delete(night, np.unique(readings[night], return_index=True)[1])
            first[repeats] = second[repeats]
    skipped = good & (first > second)
    if skipped.any():
        warn(
            f"{bars.place(int(skipped.argmax()))}: {counted(int(skipped.sum()), 'stamp')} in the "
            f"hour that {zone} skipped, which cannot be read; is --input-tz right?"
        )
    return np.where(good & ~skipped, first, NO_STAMP)
