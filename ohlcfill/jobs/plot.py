"""`plot`: the last bars of a few symbols, with their paths."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ohlcfill.bars.bars import COUNTS, TIMES, Bars
from ohlcfill.base.arrays import Floats, Ints, Mask, groups
from ohlcfill.base.errors import OhlcfillError, UsageError, warn
from ohlcfill.base.messages import counted, quoted
from ohlcfill.base.zones import DAY, clock_text, to_wall
from ohlcfill.jobs.fill import fill_rows
from ohlcfill.jobs.prepare import PlacedBars, arrange_and_warn
from ohlcfill.jobs.sample import sample_rows
from ohlcfill.model.points import ticks
from ohlcfill.model.prior import Pins
from ohlcfill.output.candles import MOST_CLOCK_TIMES, ClockMarks, Panel, Trace
from ohlcfill.output.rows import whole_columns
from ohlcfill.pipeline.intraday import extents, hours_of, sizes_of
from ohlcfill.pipeline.load import Loaded, load
from ohlcfill.pipeline.place import runs_of
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.pipeline.second_input import checked, matching_symbols, on_the_clock_of, read_second
from ohlcfill.settings import Draws, Input, Model
from ohlcfill.timing.hours import Hours
from ohlcfill.timing.round_times import round_times
from ohlcfill.timing.spans import within_sessions

_DEFAULT_LAST = 10
_MOST_PANELS, _MOST_BARS, _MOST_POINTS = 6, 2000, 20_000_000


class Actual(NamedTuple):
    """Real intraday bars."""

    bars: Bars
    start: Ints
    end: Ints


def panels(
    sources: Sequence[Any], resolved: Resolved, last: int | None, actual: Any, draws: Draws
) -> list[Panel]:
    model = resolved.settings.model
    if draws.paths and model.given != "hlc":
        raise UsageError("`--paths` draws from the high, low and close", "leave out `--given`")
    loaded = load(sources, resolved)
    shown = _choose(loaded, resolved.settings.input, last)
    real = None
    if actual is not None:
        real, hours = _read_actual(actual, loaded.bars, resolved)
        if hours:
            resolved = resolved._replace(hours=hours)
            loaded = loaded._replace(bars=replace(loaded.bars, zone=hours.zone))
    # All the wanted bars are arranged, so that each gets the σ that it has in `fill`.
    runs = runs_of(loaded.bars, resolved)
    placed = arrange_and_warn(loaded, runs, resolved, among=shown).take(shown[loaded.wanted])
    if int(placed.placement.sizes.sum(dtype=np.int64)) * (1 + draws.paths) > _MOST_POINTS:
        raise UsageError(
            "that is too many points to draw", "lower `--steps`, `--paths` or `--last`"
        )
    parts = [placed.take(rows) for _, rows in groups(placed.bars.symbol)]
    return [_panel(part, real, draws) for part in parts]


def caption(model: Model) -> str:
    """What the paths rest on, besides the bars' own prices."""
    profile = "none" if model.profile is None else os.path.basename(model.profile)
    evidence = ", ".join(kind.replace("_", " ") for kind in model.evidence)
    return f"Profile: {profile}. Evidence: {evidence or 'the bars alone'}."


def _choose(loaded: Loaded, options: Input, last: int | None) -> Mask:
    rows = np.flatnonzero(loaded.wanted)
    if not len(rows):
        raise OhlcfillError("there are no bars to plot", "check the input, `--from` and `--until`")
    if last is None:
        last = _DEFAULT_LAST if options.start is None and options.end is None else len(rows)
    symbols = [rows[own][-last:] for _, own in groups(loaded.bars.symbol[rows])]
    if len(symbols) > _MOST_PANELS:
        warn(f"showing the first {_MOST_PANELS} of {counted(len(symbols), 'symbol')}")
        symbols = symbols[:_MOST_PANELS]
    if max(map(len, symbols)) > _MOST_BARS:
        raise UsageError(
            f"over {_MOST_BARS:,} candles cannot be told apart", "use `--last` or `--from`"
        )
    shown = np.zeros(len(loaded.bars), bool)
    shown[np.concatenate(symbols)] = True
    return shown


def _read_actual(source: Any, bars: Bars, resolved: Resolved) -> tuple[Actual, Hours | None]:
    """The real prices; and for dated bars the hours, which they may have to take from them."""
    if bars.kind == COUNTS:
        raise UsageError("`--actual` needs bars with stamps", "name them with `--column date=NAME`")
    zone = bars.zone if bars.kind == TIMES else resolved.zone
    raw = read_second(source, "actual", resolved, zone, required=("close",))
    if bars.kind == TIMES:
        raw = on_the_clock_of(raw, "actual", bars.kind, bars.zone)
    real = checked(raw, Model(scale=resolved.settings.model.scale, given="c"))
    time = replace(resolved.settings.time, bar_length=None)
    own = resolved._replace(settings=replace(resolved.settings, time=time))
    sizes = sizes_of(real, own)
    hours = None if bars.kind == TIMES else hours_of(real, sizes, own)
    return Actual(real, *extents(real, sizes, own)), hours


def _panel(placed: PlacedBars, real: Actual | None, draws: Draws) -> Panel:
    bars = placed.bars
    bar = np.repeat(np.arange(len(bars)), placed.placement.sizes)
    t, *band = whole_columns(fill_rows(placed), "t", "price", "lower", "upper")
    paths = []
    if draws.paths:
        number, price = whole_columns(sample_rows(placed, draws), "path", "price")
        paths = [Trace(bar, t, price[rows]) for _, rows in groups(number)]
    labels = [_short(bars.label(row)) for row in range(len(bars))]
    symbol = bars.symbols[bars.symbol[0]]
    actual = None if real is None else _actual_trace(placed, real, symbol)
    prior = placed.given.prior()
    estimate, *paths = (
        _through_pins(own, prior.pins) for own in (Trace(bar, t, np.array(band)), *paths)
    )
    prices = bars.prices.copy()
    prices[1:3, prior.unbounded] = np.nan  # no high or low is known, so none is drawn
    return Panel(symbol, labels, prices, estimate, paths, actual, _clock_marks(placed))


def _through_pins(trace: Trace, pins: Pins | None) -> Trace:
    """With the prices that are known at one instant, which the grid would mostly miss."""
    if pins is None:
        return trace
    rows, bar = pins.rows, np.repeat(np.arange(len(pins.counts)), pins.counts)
    is_instant = pins.start[rows] == pins.end[rows]
    bar, t, price = bar[is_instant], pins.start[rows[is_instant]], pins.prices[0, rows[is_instant]]
    at = np.searchsorted(ticks(trace.bar, trace.t), ticks(bar, t))
    values = np.insert(trace.values, at, price, axis=-1)
    return Trace(np.insert(trace.bar, at, bar), np.insert(trace.t, at, t), values)


def _clock_marks(placed: PlacedBars) -> ClockMarks | None:
    """If the bars' times are known, and there is room."""
    start, end, zone = placed.placement.start, placed.placement.end, placed.bars.zone
    if start is None or end is None:
        return None
    bar, times = round_times(start, end, zone, MOST_CLOCK_TIMES / len(start))
    if not len(bar):
        return None
    hours = placed.resolved.hours_in(zone)
    t = _fractions(times, start[bar], end[bar], hours)
    trades = _fractions(times + 1, start[bar], end[bar], hours) > t  # it is not in a break
    labels = [clock_text(int(wall % DAY)) for wall in to_wall(zone, times[trades])]
    return ClockMarks(bar[trades], t[trades], labels, zone)


def _short(stamp: str) -> str:
    """A date over its time, without the offset or empty seconds."""
    return stamp[: len("2024-03-15T09:30:00")].replace("T", "\n").removesuffix(":00")


def _actual_trace(placed: PlacedBars, real: Actual, symbol: str) -> Trace | None:
    """The closes of the real bars that lie inside ours."""
    start, end = placed.placement.start, placed.placement.end
    if start is None or end is None:
        raise UsageError("`--actual` needs to know how long the bars are", "give `--bar-length`")
    bar = np.maximum(np.searchsorted(start, real.end) - 1, 0)
    inside = (real.end > start[bar]) & (real.start < end[bar])
    matching = matching_symbols(real.bars.symbols, real.bars.named, placed.bars)
    inside &= matching[real.bars.symbol] == placed.bars.symbol[0]
    if not inside.any():
        warn(
            f"`--actual` has no prices inside the bars of {quoted(symbol)}",
            "check its symbol and days",
        )
        return None
    bar, hours = bar[inside], placed.resolved.hours_in(placed.bars.zone)
    t = _fractions(real.end[inside], start[bar], end[bar], hours)
    return Trace(bar, t, real.bars.close[inside])


def _fractions(times: Ints, start: Ints, end: Ints, hours: Hours | None) -> Floats:
    """How much of each bar's trading time has passed."""
    if hours is None:
        return np.minimum((times - start) / (end - start), 1)
    spans = within_sessions(start, end, hours)
    return np.minimum(spans.fraction(np.arange(len(times)), times), 1)
