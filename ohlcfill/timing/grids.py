"""The points inside each bar. Bars whose points fall alike share a pattern."""

from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, Ints, covered, distinct
from ohlcfill.base.errors import UsageError, warn
from ohlcfill.base.notation import Length, Session
from ohlcfill.base.zones import DAY, to_instant, to_wall
from ohlcfill.settings import MOST_STEPS, Grid
from ohlcfill.timing.hours import Hours
from ohlcfill.timing.spans import Spans, Stamped, place

if TYPE_CHECKING:
    from ohlcfill.model.profile import Profile


class TimeGrid(NamedTuple):
    t: Floats
    elapsed: Ints | None = None  # on the clock, since the bar's start
    tau: Floats | None = None  # volatility time, for a bar that is not one whole session

    def between(self, start: int, stop: int) -> "TimeGrid":
        t, elapsed, tau = self
        part = slice(start, stop)
        return TimeGrid(
            t[part], None if elapsed is None else elapsed[part], None if tau is None else tau[part]
        )


class Points(NamedTuple):
    patterns: list[TimeGrid]
    which: Ints  # each bar's pattern
    lacking: int = 0  # sessions without one of the clock times asked for


def _keep_ends(t: Floats, ends: str | None) -> slice:
    drop_open = ends == "close" and len(t) > 0 and t[0] == 0
    drop_close = ends == "open" and len(t) > 0 and t[-1] == 1
    return slice(int(drop_open), len(t) - drop_close)


def _fractions(grid: Grid) -> Floats:
    return np.arange(grid.steps + 1) / grid.steps if grid.steps else np.array(grid.fractions)


def timeless_pattern(grid: Grid) -> TimeGrid:
    """For bars whose hours are not known."""
    t = _fractions(grid)
    return TimeGrid(t[_keep_ends(t, grid.ends)])


def session_pattern(grid: Grid, session: Session) -> TimeGrid:
    """For a bar that is one session, on no particular date."""
    zero = np.zeros(1, np.int64)
    spans = place(Stamped(zero, zero, True, None, Length(1, "d")), Hours(session, None))
    points = timed_points(spans, ends_for(grid, session.round_the_clock), None, None)
    if points.lacking:
        warn(f"--at: a time outside the session {session} gave no row")
    return points.patterns[0]


def ends_for(grid: Grid, all_day: bool, intraday: bool = False) -> Grid:
    """Where bars touch, a time belongs to the bar that it opens; but 24:00 is a day's close."""
    if grid.ends:
        return grid
    if all_day and not intraday and DAY in grid.clock_times:
        return replace(grid, ends="both" if 0 in grid.clock_times else "close")
    return replace(grid, ends="open") if grid.every and (all_day or intraday) else grid


def timed_points(spans: Spans, grid: Grid, zone: str | None, profile: "Profile | None") -> Points:
    if grid.every and -(-spans.duration.max() // grid.every) > MOST_STEPS:
        raise UsageError(f"--every makes over {MOST_STEPS:,} steps in a bar; choose a longer step")
    keys, meets = _keys(spans, profile is not None), _ends_meet(spans, grid)
    instants: Ints = np.zeros(0, np.int64)
    lacking = 0
    if grid.clock_times:
        instants, lacking = _clock_instants(spans, grid.clock_times, zone)
        first, after = (np.searchsorted(instants, x) for x in (spans.start, spans.end + 1))
        wall = to_wall(zone, spans.start), to_wall(zone, spans.end)
        placed = wall[0] % DAY, wall[1] - wall[0], meets, spans.position < 0
        keys += [np.where(after > first, key, -1) for key in placed]

    examples, which = _classes(keys)
    patterns: dict[tuple[bytes, ...], tuple[int, TimeGrid]] = {}
    numbers = []
    for bar in examples:
        pattern = _pattern(spans, bar, grid, instants, bool(meets[bar]), profile)
        content = tuple(b"" if part is None else part.tobytes() for part in pattern)
        numbers.append(patterns.setdefault(content, (len(patterns), pattern))[0])
    return Points([pattern for _, pattern in patterns.values()], np.array(numbers)[which], lacking)


def _ends_meet(spans: Spans, grid: Grid) -> Ints:
    """1 where a clock time at a bar's end belongs to the bar that starts there instead."""
    if not grid.clock_times or grid.ends:
        return np.zeros(len(spans.end), np.int64)
    if spans.axis is None:
        return np.ones(len(spans.end), np.int64)
    goes_on = spans.axis.position(spans.end + 1) > spans.axis.position(spans.end)
    return (goes_on | (spans.position < 0)).astype(np.int64)


def _keys(spans: Spans, profiled: bool) -> list[Ints]:
    """Columns that are equal for bars with the same pattern."""
    span = spans.end - spans.start
    keys = [spans.duration, span]
    placed = (spans.position >= 0) & (profiled | (span > spans.duration))
    if spans.axis and placed.any():
        day = spans.axis.day_at(spans.position)
        opening, closing = spans.axis.edges[day], spans.axis.edges[day + 1]
        several = spans.position + spans.duration > closing
        assert spans.days
        first_part = (spans.days.closes - spans.days.opens)[day, 0]
        more = spans.position - opening, closing - opening, first_part, several * spans.position
        keys += [np.where(placed, key, -1) for key in more]
    return keys


def _classes(keys: list[Ints]) -> tuple[Ints, Ints]:
    """One row of each distinct combination of keys, and every row's combination."""
    varied = [key for key in keys if key.min() != key.max()]
    if not varied:
        return np.zeros(1, np.intp), np.zeros(len(keys[0]), np.intp)
    order = np.lexsort(varied)
    new = np.append(True, np.any([np.diff(key[order]) != 0 for key in varied], axis=0))
    which = np.empty(len(order), np.intp)
    which[order] = np.cumsum(new) - 1
    return order[new], which


def _clock_instants(spans: Spans, times: tuple[int, ...], zone: str | None) -> tuple[Ints, int]:
    """Every instant around the bars at which the clock shows one of the times."""
    days = np.arange(spans.start.min() // DAY - 2, spans.end.max() // DAY + 3)
    wall = (days[:, None] * DAY + np.array(times)).ravel()
    instants = np.concatenate([to_instant(zone, wall), to_instant(zone, wall, later=True)])
    instants = distinct(instants[to_wall(zone, instants) == np.tile(wall, 2)])
    axis, on_axis = spans.axis, spans.position >= 0
    if axis is None or not on_axis.any():
        return instants, 0
    position = spans.position[on_axis]
    first, last = axis.day_at(position), axis.day_at(position + spans.duration[on_axis] - 1)
    used = covered(len(axis.edges) - 1, first, last + 1) & (np.diff(axis.edges) > 0)
    assert spans.days
    trading = instants[axis.trades_at(instants)]
    opens, closes = spans.days.opens[used, 0], spans.days.closes[used, -1]
    found = np.searchsorted(trading, closes, side="right") - np.searchsorted(trading, opens)
    return instants, int(np.count_nonzero(found < len(times)))


def _pattern(
    spans: Spans, bar: int, grid: Grid, instants: Ints, meets: bool, profile: "Profile | None"
) -> TimeGrid:
    start, duration, position = spans.start[bar], spans.duration[bar], spans.position[bar]
    axis = spans.axis if position >= 0 else None
    if grid.clock_times:
        times = instants[slice(*np.searchsorted(instants, [start, spans.end[bar] + 1 - meets]))]
        times = times[axis.trades_at(times)] if axis else times
        passed = axis.position(times) - position if axis else times - start
        t = passed / duration
    else:
        if grid.every:
            passed = np.append(np.arange(0, duration, grid.every), duration)
            t = passed / duration
        else:
            t = _fractions(grid)
            passed = np.round(t * duration).astype(np.int64)
        # At a break, points that start steps take the reopening; others, the time it closed.
        reopening = (passed == 0) | ((grid.ends == "open") & (passed < duration))
        times = axis.instant(position + passed, reopening) if axis else start + passed

    tau = None
    if profile:
        tau = _part_of_clock(axis.edges, position, duration, t, profile) if axis else t
    keep = _keep_ends(t, grid.ends)
    return TimeGrid(t[keep], (times - start)[keep], None if tau is None else tau[keep])


def _part_of_clock(
    edges: Ints, position: int, duration: int, t: Floats, profile: "Profile"
) -> Floats | None:
    """A bar's share of the mean clock, which every session runs through once. None if all of it."""
    first = np.searchsorted(edges, position, side="right") - 1
    edges = distinct(edges[first : np.searchsorted(edges, position + duration) + 1]) - position
    if edges.tolist() == [0, duration]:
        return None
    sessions = np.interp(np.append(t, [0, 1]) * duration, edges, np.arange(len(edges)))
    clock = np.floor(sessions) + profile._clocks(sessions % 1, mixture=False)[0]
    start, end = clock[-2:]
    if end <= start:  # the profile has no movement here, yet the bar may have
        return t
    tau = np.clip((clock[:-2] - start) / (end - start), 0, 1)
    return t if np.allclose(tau, t, rtol=0, atol=1e-10) else tau
