"""Checked bars with their σ and their points: what `fill`, `sample` and `plot` start from."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ohlcfill.bars.bars import COUNTS, DATES, TIMES, Bars
from ohlcfill.base.arrays import Floats, Index, Ints, Mask, groups
from ohlcfill.base.errors import UsageError, warn
from ohlcfill.base.messages import counted
from ohlcfill.base.notation import Length
from ohlcfill.base.zones import DAY
from ohlcfill.model.scale import estimate, no_sigma
from ohlcfill.output.rows import Block, Coded, Column, time_unit
from ohlcfill.pipeline.load import Loaded, load
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.pipeline.time_warnings import doubt_heading, doubt_stamps, warn_of_hours
from ohlcfill.timing.grids import (
    Points,
    TimeGrid,
    ends_for,
    session_pattern,
    timed_points,
    timeless_pattern,
)
from ohlcfill.timing.hours import Hours
from ohlcfill.timing.lengths import infer_lengths
from ohlcfill.timing.spans import Spans, Stamped, place

Lengths = Sequence[Length | None]  # for each symbol


class PlacedBars(NamedTuple):
    context: Resolved
    bars: Bars
    sigma: Floats | None  # None where each block of bars can estimate its own
    patterns: list[TimeGrid]
    which: Ints
    start: Ints | None = None  # where the clock time is known
    end: Ints | None = None

    def take(self, index: Index) -> "PlacedBars":
        sigma = None if self.sigma is None else self.sigma[index]
        start, end = (x if x is None else x[index] for x in (self.start, self.end))
        return PlacedBars(
            self.context, self.bars.take(index), sigma, self.patterns, self.which[index], start, end
        )

    def sigmas(self) -> Floats:
        if self.sigma is not None:
            return self.sigma
        return estimate(self.bars.prices, self.bars.symbol, self.context.settings.model)[0]

    @property
    def sizes(self) -> Ints:
        """The number of points in each bar."""
        return np.array([len(pattern.t) for pattern in self.patterns])[self.which]

    @property
    def time_units(self) -> dict[str, str]:
        offsets = [pattern.elapsed for pattern in self.patterns if pattern.elapsed is not None]
        starts = [] if self.start is None else [self.start]
        return {"bar": time_unit(self.bars.stamp), "time": time_unit(*starts, *offsets)}


def labels(bars: Bars, with_symbol: bool, row_bar: Ints | None = None) -> Block:
    """The `symbol` and `bar` columns, for rows that belong to the bars `row_bar`."""
    stamp = bars.stamp
    if bars.kind != COUNTS:
        stamp = (stamp // DAY).view("M8[D]") if bars.kind == DATES else stamp.view("M8[us]")
    column: Column = stamp if row_bar is None else Coded(stamp, row_bar)
    if not (with_symbol or bars.named):
        return {"bar": column}
    first, last = (bars.symbol[0], bars.symbol[-1]) if len(bars) else (0, 0)
    index = bars.symbol - first
    names = np.array(bars.symbols[first : last + 1], object)
    return {"symbol": Coded(names, index if row_bar is None else index[row_bar]), "bar": column}


def prepare(sources: Sequence[Any], context: Resolved) -> PlacedBars:
    loaded = load(sources, context)
    return arrange(loaded, context, lengths_of(loaded.bars, context))


def stated_length(bars: Bars, context: Resolved) -> Length | None:
    stated = context.settings.time.bar_length
    if stated and stated.unit == "us" and bars.kind == DATES and len(bars):
        raise UsageError(
            f"--bar-length {stated} needs times of day, but the bars have only dates; "
            "name their column with --column time=NAME"
        )
    return stated


def lengths_of(bars: Bars, context: Resolved) -> Lengths:
    stated = stated_length(bars, context)
    if stated or bars.kind == COUNTS or (bars.kind == DATES and not context.hours):
        return [stated] * len(bars.symbols)
    return infer_lengths(bars.symbol, bars.stamp, len(bars.symbols), bars.kind == DATES)


def arrange(
    loaded: Loaded, context: Resolved, lengths: Lengths, news: Mask | None = None
) -> PlacedBars:
    """Give the wanted bars their σ and points. With `news`, only those bars are warned about."""
    bars = loaded.selected
    news = np.ones(len(bars), bool) if news is None else news[loaded.wanted]
    plan = PlacedBars(
        context, bars, _shared_sigma(bars, context, news), [], np.zeros(len(bars), np.intp)
    )
    grid, hours = context.settings.grid, context.hours_in(bars.zone)
    needs_hours = grid.timed_by
    clocked = bars.kind == TIMES or (bars.kind == DATES and hours is not None)
    if not len(bars):
        start = bars.stamp if clocked else None
        return plan._replace(patterns=[TimeGrid(np.zeros(0), start)], start=start, end=start)
    if clocked and all(lengths[code] for code in np.flatnonzero(np.bincount(bars.symbol)).tolist()):
        return _on_the_clock(plan, loaded, hours, lengths, news)
    if needs_hours and bars.kind == COUNTS and hours and hours.session:
        return plan._replace(patterns=[TimeGrid(session_pattern(grid, hours.session).t)])
    if bars.kind == TIMES:
        message = "one timestamp does not show how long its bar is; give --bar-length"
        if needs_hours or context.profile:
            raise UsageError(message)
        warn(f"{message} to get a time column")
    elif needs_hours:
        raise UsageError(
            f"{needs_hours} needs the trading hours; give --session 09:30-16:00"
            + ", --calendar XNYS or --profile" * (bars.kind == DATES)
        )
    return plan._replace(patterns=[timeless_pattern(grid)])


def _shared_sigma(bars: Bars, context: Resolved, news: Mask) -> Floats | None:
    """σ for all the bars, unless each bar gives its own whatever the others are."""
    model = context.settings.model
    if "sigma" in bars.extras:
        return bars.extras["sigma"]
    if model.sigma != "const" and not np.isnan(bars.prices).any():
        return None
    sigma, borrowed = estimate(bars.prices, bars.symbol, model)
    if (stuck := (sigma == 0) & (bars.prices[1] != bars.prices[2])).any():
        raise no_sigma(f"{bars.place(int(stuck.argmax()))}: ", model)
    if (borrowed := borrowed & news).any():
        warn(
            f"sigma: {counted(int(borrowed.sum()), 'bar')} took the symbol's root-mean-square "
            f"sigma, first at {bars.place(int(borrowed.argmax()))}: its own prices give 0"
        )
    return sigma


def _on_the_clock(
    plan: PlacedBars, loaded: Loaded, hours: Hours | None, lengths: Lengths, news: Mask
) -> PlacedBars:
    context, everything = plan.context, loaded.bars
    kinds = list(dict.fromkeys(lengths))
    kind = np.array([kinds.index(length) for length in lengths])[everything.symbol]
    place_of = np.cumsum(loaded.wanted) - 1
    start, end = np.zeros((2, len(plan.bars)), np.int64)
    doubts = np.zeros((3, len(plan.bars)), bool)
    lacking = 0
    for number, rows in groups(kind):
        wanted, length = loaded.wanted[rows], kinds[number]
        if length is None or not wanted.any():
            continue
        at_end = context.settings.time.stamp == "end"
        dated = everything.kind == DATES
        stamped = Stamped(
            everything.symbol[rows], everything.stamp[rows], dated, everything.zone, length, at_end
        )
        spans = place(stamped, hours).take(wanted)
        points = _points(spans, stamped, context)
        mine = place_of[rows][wanted]
        plan.which[mine] = points.which + len(plan.patterns)
        plan.patterns.extend(points.patterns)
        start[mine], end[mine] = spans.start, spans.end
        idle = spans.position < 0
        doubts[:, mine] = spans.closed & idle, spans.closed & ~idle, spans.unknown
        if news[mine].any():
            lacking += points.lacking if news.all() else 0
            doubt_stamps(stamped, spans, wanted)
    doubt_heading(plan.bars.take(news), context.settings.time.stamp)
    warn_of_hours(plan.bars, hours, *(doubts & news))
    if lacking:
        warn(f"--at: {counted(lacking, 'session')} without one of the times gave no row for it")
    return plan._replace(start=start, end=end)


def _points(spans: Spans, stamped: Stamped, context: Resolved) -> Points:
    hours = context.hours
    all_day = hours is None or hours.usual(int(stamped.stamp[0]) // DAY).round_the_clock
    grid = ends_for(context.settings.grid, all_day, stamped.length.unit == "us")
    return timed_points(spans, grid, stamped.zone, context.profile)
