"""Place bars in time: how long they are, when they start and end, and where their points fall."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ohlcfill.bars.bars import COUNTS, DATES, TIMES, Bars
from ohlcfill.base.arrays import Index, Ints, Mask, groups
from ohlcfill.base.errors import UsageError
from ohlcfill.base.notation import TO_NEXT, Length
from ohlcfill.base.zones import DAY
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.timing.grids import (
    TimeGrid,
    session_grid,
    timed_grids,
    timeless_grid,
    with_default_ends,
)
from ohlcfill.timing.lengths import ONE_DAY, infer_lengths
from ohlcfill.timing.spans import Spans, Stamped, place

Lengths = Sequence[Length | None]  # for each symbol
UNKNOWN_LENGTH = "one timestamp does not show how long its bar is"


class Run(NamedTuple):
    """Bars of one length, on the wall clock."""

    rows: Index
    stamped: Stamped
    spans: Spans


class Placement(NamedTuple):
    grids: list[TimeGrid]
    which: Ints  # each bar's grid
    start: Ints | None = None  # where the time on the wall clock is known
    end: Ints | None = None
    lacking: int = 0  # sessions without one of the clock times asked for

    def take(self, index: Index) -> "Placement":
        if self.start is None or self.end is None:
            return Placement(self.grids, self.which[index])
        return Placement(self.grids, self.which[index], self.start[index], self.end[index])

    @property
    def sizes(self) -> Ints:
        """The number of points in each bar."""
        return np.array([len(grid) for grid in self.grids], np.int32)[self.which]


def stated_length(bars: Bars, resolved: Resolved) -> Length | None:
    stated = resolved.settings.time.bar_length
    if stated and stated.unit == "us" and bars.kind == DATES and len(bars):
        raise UsageError(
            f"`--bar-length {stated}` needs times of day, but the bars have only dates",
            "name their column with `--column time=NAME`",
        )
    if stated == TO_NEXT and bars.kind == DATES:  # the close comes before the next date
        return ONE_DAY
    return stated


def lengths_of(bars: Bars, resolved: Resolved) -> Lengths:
    stated = stated_length(bars, resolved)
    if stated == TO_NEXT and not (bars.symbol[1:] == bars.symbol[:-1]).any():
        return [None] * len(bars.symbols)
    if stated or not is_on_the_clock(bars, resolved):
        return [stated] * len(bars.symbols)
    return infer_lengths(bars.symbol, bars.stamp, len(bars.symbols), bars.kind == DATES)


def is_on_the_clock(bars: Bars, resolved: Resolved) -> bool:
    return bars.kind == TIMES or (bars.kind == DATES and resolved.hours is not None)


def runs_of(bars: Bars, resolved: Resolved) -> list[Run]:
    return lay_out(bars, lengths_of(bars, resolved), resolved)


def lay_out(bars: Bars, lengths: Lengths, resolved: Resolved) -> list[Run]:
    """The runs of all the bars whose times can be known."""
    if not is_on_the_clock(bars, resolved):
        return []
    different = list(dict.fromkeys(lengths))
    number_of_symbol = np.array([different.index(length) for length in lengths], np.int32)
    runs = []
    for number, rows in groups(number_of_symbol[bars.symbol]):
        if length := different[number]:
            stamped = Stamped(
                symbol=bars.symbol[rows],
                stamp=bars.stamp[rows],
                dated=bars.kind == DATES,
                zone=bars.zone,
                length=length,
                at_end=resolved.settings.time.stamp == "end",
            )
            runs.append(Run(rows, stamped, place(stamped, resolved.hours_in(bars.zone))))
    return runs


def give_points(bars: Bars, runs: list[Run], wanted: Mask, resolved: Resolved) -> Placement:
    """The placement of the wanted bars."""
    count = np.count_nonzero(wanted)
    if not count:
        no_times = np.zeros(0, np.int64) if is_on_the_clock(bars, resolved) else None
        grid = TimeGrid(np.zeros(0), no_times)
        return Placement([grid], np.zeros(0, np.int32), no_times, no_times)
    if sum(np.count_nonzero(wanted[run.rows]) for run in runs) == count:
        return _on_the_clock(runs, wanted, resolved)
    return _off_the_clock(bars, resolved)._replace(which=np.zeros(count, np.int32))


def _off_the_clock(bars: Bars, resolved: Resolved) -> Placement:
    """The placement of one bar whose time is not known."""
    grid, hours = resolved.settings.grid, resolved.hours
    one_bar = np.zeros(1, np.int32)
    if grid.timed_by and bars.kind == COUNTS and hours and hours.session:
        found = session_grid(grid, hours.session)
        return Placement([TimeGrid(found.grids[0].t)], one_bar, lacking=found.lacking)
    if bars.kind == TIMES and (grid.timed_by or resolved.profile):
        raise UsageError(UNKNOWN_LENGTH, "give `--bar-length`")
    if grid.timed_by:
        raise needs_hours(grid.timed_by, bars)
    return Placement([timeless_grid(grid)], one_bar)


def needs_hours(what: str, bars: Bars) -> UsageError:
    remedies = ["give `--session 09:30-16:00`"]
    if bars.kind == DATES:
        remedies += ["`--calendar XNYS`", "`--profile us-stock`", "for coins `--profile crypto`"]
    return UsageError(f"{what} needs the trading hours", *remedies)


def needs_times(what: str, bars: Bars) -> UsageError:
    if bars.kind == COUNTS:
        return UsageError(f"{what} needs bars with stamps", "name them with `--column date=NAME`")
    if bars.kind == TIMES:
        return UsageError(UNKNOWN_LENGTH, "give `--bar-length`")
    return needs_hours(what, bars)


def _on_the_clock(runs: list[Run], wanted: Mask, resolved: Resolved) -> Placement:
    placements = [
        (run.rows, _of_run(run, wanted[run.rows], resolved))
        for run in runs
        if wanted[run.rows].any()
    ]
    if len(placements) == 1:
        return placements[0][1]
    grids: list[TimeGrid] = []
    which, start, end = np.zeros((3, len(wanted)), np.int64)
    for rows, own in placements:
        mine = np.arange(len(wanted))[rows][wanted[rows]]
        assert own.start is not None and own.end is not None
        which[mine], start[mine], end[mine] = own.which + len(grids), own.start, own.end
        grids += own.grids
    lacking = sum(own.lacking for _, own in placements)
    return Placement(grids, which[wanted], start[wanted], end[wanted], lacking)


def _of_run(run: Run, wanted: Mask, resolved: Resolved) -> Placement:
    hours, stamped = resolved.hours, run.stamped
    spans = run.spans if wanted.all() else run.spans.take(wanted)
    grid = with_default_ends(
        resolved.settings.grid,
        all_day=hours is None or hours.usual(int(stamped.stamp[0]) // DAY).round_the_clock,
        intraday=stamped.length.is_intraday,
    )
    found = timed_grids(spans, grid, stamped.zone, by_session=resolved.profile is not None)
    return Placement(found.grids, found.which, spans.start, spans.end, found.lacking)
