"""`plot`: the last bars of a few symbols, with their paths."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ohlcfill.bars.bars import COUNTS, TIMES, Bars
from ohlcfill.base.arrays import Array, Ints, Mask, groups
from ohlcfill.base.errors import OhlcfillError, UsageError, warn
from ohlcfill.base.messages import counted, quoted
from ohlcfill.jobs.fill import fill_rows
from ohlcfill.jobs.sample import Draws, sample_rows
from ohlcfill.output.candles import Panel, Trace
from ohlcfill.output.rows import Rows, expand
from ohlcfill.pipeline.load import Loaded, load
from ohlcfill.pipeline.place import PlacedBars, arrange, lengths_of
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.pipeline.sessions import extents, hours_of, sizes_of
from ohlcfill.settings import Input, Model
from ohlcfill.timing.hours import Hours
from ohlcfill.timing.spans import within_sessions

DEFAULT_LAST = 10
MOST_PANELS, MOST_BARS, _MOST_POINTS = 6, 2000, 20_000_000


class Actual(NamedTuple):
    """Real intraday bars."""

    bars: Bars
    start: Ints
    end: Ints


def panels(
    sources: Sequence[Any], context: Resolved, last: int | None, actual: Any, draws: Draws
) -> list[Panel]:
    if draws.paths and context.settings.model.given != "hlc":
        raise UsageError("--paths draws from the high, low and close; leave out --given")
    loaded = load(sources, context)
    shown = _choose(loaded, context.settings.input, last)
    real = None
    if actual is not None:
        real, context, loaded = _with_actual(actual, context, loaded)
    # σ comes from all the bars wanted, as it does in `fill`.
    plan = arrange(loaded, context, lengths_of(loaded.bars, context), shown)
    plan = plan.take(shown[loaded.wanted])
    if plan.sizes.sum() * (1 + draws.paths) > _MOST_POINTS:
        raise UsageError("that is too many points to draw; lower --steps, --paths or --last")
    parts = [plan.take(rows) for _, rows in groups(plan.bars.symbol)]
    return [_panel(part, real, len(parts) == 1, draws) for part in parts]


def _choose(loaded: Loaded, options: Input, last: int | None) -> Mask:
    rows = np.flatnonzero(loaded.wanted)
    if not len(rows):
        raise OhlcfillError("there are no bars to plot; check the input, --from and --until")
    if last is None:
        last = DEFAULT_LAST if options.start is None and options.end is None else len(rows)
    symbols = [rows[own][-last:] for _, own in groups(loaded.bars.symbol[rows])]
    if len(symbols) > MOST_PANELS:
        warn(f"showing the first {MOST_PANELS} of {counted(len(symbols), 'symbol')}")
    if max(map(len, symbols[:MOST_PANELS])) > MOST_BARS:
        raise UsageError(f"over {MOST_BARS:,} candles cannot be told apart; use --last or --from")
    shown = np.zeros(len(loaded.bars), bool)
    shown[np.concatenate(symbols[:MOST_PANELS])] = True
    return shown


def _with_actual(source: Any, context: Resolved, loaded: Loaded) -> tuple[Actual, Resolved, Loaded]:
    """The real prices; and the hours and zone, which daily bars may have to take from them."""
    bars = loaded.bars
    if bars.kind == COUNTS:
        raise UsageError("--actual needs bars with stamps; name them with --column date=NAME")
    settings = context.settings
    model, time = (
        Model(scale=settings.model.scale, given="c"),
        replace(settings.time, bar_length=None),
    )
    own = context._replace(settings=replace(settings, model=model, time=time, input=Input()))
    if bars.kind == TIMES:
        own = own._replace(zone=bars.zone)
    real = load([source], own).selected
    sizes = sizes_of(real, own)
    if bars.kind == TIMES and (real.zone is None) != (bars.zone is None):
        raise OhlcfillError("only --actual says its time zone; give the bars' with --input-tz")
    if bars.kind != TIMES:
        hours = hours_of(real, sizes, own)
        context = context._replace(hours=hours)
        loaded = loaded._replace(bars=replace(bars, zone=hours.zone))
    return Actual(real, *extents(real, sizes, own)), context, loaded


def _columns(rows: Rows, *names: str) -> Array:
    return np.hstack(list(rows.each(lambda block: np.array([expand(block[n]) for n in names]))))


def _panel(plan: PlacedBars, real: Actual | None, alone: bool, draws: Draws) -> Panel:
    bars = plan.bars
    slots = np.arange(len(bars))
    t, *band = _columns(fill_rows(plan), "t", "price", "lower", "upper")
    bar = np.repeat(slots, plan.sizes)
    paths = []
    if draws.paths:
        number, price = _columns(sample_rows(plan, draws), "path", "price")
        paths = [Trace(bar, t, price[rows]) for _, rows in groups(number.astype(np.intp))]
    labels = [bars.label(i).replace("T", "\n")[:19].removesuffix(":00") for i in range(len(bars))]
    symbol = bars.symbols[bars.symbol[0]]
    actual = None if real is None else _actual(plan, real, symbol, alone)
    return Panel(symbol, labels, bars.prices, Trace(bar, t, np.array(band)), paths, actual)


def _actual(plan: PlacedBars, real: Actual, symbol: str, alone: bool) -> Trace | None:
    """The closes of the real bars that lie inside ours."""
    if plan.start is None or plan.end is None:
        raise UsageError("--actual needs to know how long the bars are; give --bar-length")
    bar = np.maximum(np.searchsorted(plan.start, real.end) - 1, 0)
    inside = (real.end > plan.start[bar]) & (real.start < plan.end[bar])
    if not (alone and len(real.bars.symbols) == 1 and not (real.bars.named and plan.bars.named)):
        inside &= np.array([name == symbol for name in real.bars.symbols])[real.bars.symbol]
    if not inside.any():
        warn(
            f"--actual has no prices inside the bars of {quoted(symbol)}; check its symbol and days"
        )
        return None
    bar, hours = bar[inside], plan.context.hours_in(plan.bars.zone)
    t = _fractions(real.end[inside], plan.start[bar], plan.end[bar], hours)
    return Trace(bar, t, real.bars.prices[3, inside])


def _fractions(times: Ints, start: Ints, end: Ints, hours: Hours | None) -> Array:
    """How much of each bar's trading time has passed."""
    t = (times - start) / (end - start)
    if hours and (axis := within_sessions(start, end, hours).axis):
        passed, duration = (axis.position(x) - axis.position(start) for x in (times, end))
        t = np.where(duration > 0, passed / np.maximum(duration, 1), t)
    return np.minimum(t, 1)
