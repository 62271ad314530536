"""Where given times of day, such as 15:45, fall inside bars."""

import numpy as np

from ohlcfill.base.arrays import Array, Floats, Ints, Mask, covered, distinct
from ohlcfill.base.errors import UsageError
from ohlcfill.base.zones import DAY, to_instant, to_wall
from ohlcfill.settings import Grid
from ohlcfill.timing.spans import Spans


class ClockTimes:
    def __init__(self, spans: Spans, grid: Grid, zone: str | None) -> None:
        self._spans, self._count = spans, len(grid.clock_times)
        by_zone: dict[str | None, list[int]] = {}
        for time, own_zone in grid.clock_times:
            if own_zone and zone is None:
                raise UsageError(
                    f"`--at` has a time in {own_zone}, but the zone of the bars is not known",
                    "give it with `--tz`",
                    rewrite="leave the zone out",
                )
            by_zone.setdefault(own_zone or zone, []).append(time)
        self._zones = list(by_zone)
        days = np.arange(spans.start.min() // DAY - 2, spans.end.max() // DAY + 3)
        showing = [distinct(_showing(days, np.array(own), name)) for name, own in by_zone.items()]
        self._of_every_zone = np.sort(np.concatenate(showing))  # two zones' times may coincide
        self._instants = distinct(self._of_every_zone)
        # A time at a bar's end belongs to the bar that starts there, unless --ends says otherwise.
        self._keeps_end = np.full(len(spans.end), True) if grid.ends else ~_trades_on(spans)

    def likeness(self) -> list[Ints]:
        """Columns that are equal for bars in which the times fall alike."""
        spans = self._spans
        first = np.searchsorted(self._instants, spans.start)
        after = np.searchsorted(self._instants, spans.end, side="right")
        keys: list[Array] = [self._keeps_end, spans.position < 0]
        for zone in self._zones:
            start, end = to_wall(zone, spans.start), to_wall(zone, spans.end)
            keys += [start % DAY, end - start]
        return [np.where(after > first, key, -1) for key in keys]

    def points(self, bar: int) -> tuple[Floats, Ints]:
        """The fractions and instants of the times that one bar holds."""
        spans = self._spans
        first = np.searchsorted(self._instants, spans.start[bar])
        after = np.searchsorted(self._instants, spans.end[bar] + self._keeps_end[bar])
        times = self._instants[first:after]
        bars = np.full(len(times), bar)
        trading = spans.trades_at(bars, times)
        return spans.fraction(bars, times)[trading], times[trading]

    def lacking(self) -> int:
        """How many of the bars' sessions are without one of the times."""
        spans = self._spans
        axis, days, on_axis = spans.axis, spans.days, spans.position >= 0
        if axis is None or days is None or not on_axis.any():
            return 0
        position = spans.position[on_axis]
        first, last = axis.day_at(position), axis.day_at(position + spans.duration[on_axis] - 1)
        used = covered(len(days.day), first, last + 1) & (np.diff(axis.edges) > 0)
        trading = self._of_every_zone[axis.trades_at(self._of_every_zone)]
        opens, closes = days.opens[used, 0], days.closes[used, -1]
        found = np.searchsorted(trading, closes, side="right") - np.searchsorted(trading, opens)
        return int(np.count_nonzero(found < self._count))


def _showing(days: Ints, times: Ints, zone: str | None) -> Ints:
    """Every instant on those days at which the zone's clocks show one of the times."""
    wall = (days[:, None] * DAY + times).ravel()
    instants = np.concatenate([to_instant(zone, wall), to_instant(zone, wall, later=True)])
    return instants[to_wall(zone, instants) == np.tile(wall, 2)]


def _trades_on(spans: Spans) -> Mask:
    """Whether trading goes straight on after each bar."""
    if spans.axis is None:
        return np.full(len(spans.end), True)
    goes_on = spans.axis.position(spans.end + 1) > spans.axis.position(spans.end)
    return goes_on | (spans.position < 0)
