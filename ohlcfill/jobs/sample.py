"""`sample`: random paths, or finer bars, that agree with every bar."""

import os
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ohlcfill.bars.flags import FLAGS
from ohlcfill.base.arrays import Floats, chunks, groups
from ohlcfill.base.errors import UsageError
from ohlcfill.brownian.sampling import Keys, Pieces, mix, subdivide, uniform
from ohlcfill.model.law import clocks_of
from ohlcfill.model.scale import Scaled
from ohlcfill.output.rows import Block, Coded, Rows
from ohlcfill.pipeline.place import PlacedBars, labels
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.settings import PRICES, Options, build_settings, whole_number
from ohlcfill.timing.grids import TimeGrid

MOST_PATHS = 10**9
_ROWS_A_BLOCK = 1 << 15  # the first splits of a block are few, so a small one wastes time


class Draws(NamedTuple):
    paths: int
    seed: int
    bars: bool = False  # finer bars rather than prices

    @classmethod
    def of(cls, options: Options, paths: int = 1, least: int = 1) -> "Draws":
        """From the options, with so many `paths` by default."""
        count, seed = options.get("paths"), options.get("seed")
        seed = int.from_bytes(os.urandom(7)) if seed is None else seed
        return cls(
            whole_number(paths if count is None else count, "--paths", least, MOST_PATHS),
            whole_number(seed, "--seed", 0, 2**64 - 1),
            bool(options.get("bars")),
        )


def sample_context(options: Options) -> Resolved:
    settings = build_settings(options)
    if unsuited := set(settings.model.add) & {"mode", "expected_price"}:
        raise UsageError(f"--add {unsuited.pop()} belongs to fill; leave it out of sample")
    if options.get("bars"):
        if options.get("steps") is None and options.get("every") is None:
            raise UsageError("--bars needs their size; give --every 1min or --steps N")
        if settings.grid.ends:
            raise UsageError(
                "--bars has a row for each step, so no ends to choose; leave out --ends"
            )
        settings = replace(settings, grid=replace(settings.grid, ends="open"))
    return Resolved.of(settings)


def sample_rows(plan: PlacedBars, draws: Draws) -> Rows:
    step = _ROWS_A_BLOCK // max(int(plan.sizes.max(initial=0)), 1)
    parts = chunks(len(plan.bars) * draws.paths, step) if len(plan.bars) else [slice(0, 0)]
    metadata = plan.context.describe() | draws._asdict()
    blocks = [partial(_block, plan, draws, part) for part in parts]
    return Rows(blocks, plan.bars.zone, plan.time_units, metadata)


def _block(plan: PlacedBars, draws: Draws, units: slice) -> Block:
    """The rows of a run of (bar, path) pairs."""
    model = plan.context.settings.model
    bar, path = np.divmod(np.arange(units.start, units.stop), draws.paths)
    first = units.start // draws.paths
    plan, bar = plan.take(slice(first, -(-units.stop // draws.paths))), bar - first
    scaled = Scaled.of(plan.bars.prices, plan.sigmas(), model)
    keys = np.full(len(plan.bars), draws.seed, np.uint64)
    for values in (plan.bars.stamp, *(plan.bars.prices + 0.0)):
        keys = mix(keys, np.ascontiguousarray(values))
    keys = mix(keys[bar], path.astype(np.int64))

    counts = plan.sizes[bar]
    unit, starts = np.repeat(np.arange(len(bar)), counts), np.cumsum(counts) - counts
    names = PRICES if draws.bars else ("price",)
    prices, (t, tau) = np.empty((len(names), len(unit))), np.empty((2, len(unit)))
    elapsed = np.zeros(len(unit), np.int64)
    for which, alike in groups(plan.which[bar]):
        pattern = plan.patterns[which]
        cells = starts[alike, None] + np.arange(len(pattern.t))
        times = _times(pattern, plan.context, keys[alike])
        prices[:, cells] = _draw(scaled.take(bar[alike]), times, keys[alike], draws.bars)
        t[cells], tau[cells] = pattern.t, times
        elapsed[cells] = 0 if pattern.elapsed is None else pattern.elapsed

    row_bar = bar[unit]
    block = labels(plan.bars, "symbol" in model.add, row_bar)
    block["path"] = Coded(path + 1, unit)
    if plan.start is not None:
        block["time"] = (plan.start[row_bar] + elapsed).view("M8[us]")
    block |= {"t": t, **dict(zip(names, prices, strict=True))}
    flags = Coded(np.array(FLAGS, object), plan.bars.flag[row_bar])
    extras: Block = {"sigma": Coded(scaled.sigma, row_bar), "tau": tau, "flag": flags}
    return block | {name: extras[name] for name in model.add if name in extras}


def _times(pattern: TimeGrid, context: Resolved, keys: Keys) -> Floats:
    """Paths × points: each path runs on one of the clocks."""
    clocks = clocks_of(pattern, context.profile, context.settings.model.clock)
    return clocks[(uniform(keys, np.zeros(1, np.int64)) * len(clocks)).astype(np.intp)]


def _draw(bars: Scaled, times: Floats, keys: Keys, finer: bool) -> Floats:
    """Columns × paths × points. A finer bar runs from its point to the next, or to the close."""
    count, points = times.shape
    zero, one = np.zeros((count, 1)), np.ones((count, 1))
    lead, tail = int(times[:, :1].any() or not points), int((times[:, -1:] < 1).any() or finer)
    whole = np.hstack([zero] * lead + [times] + [one] * (tail or not points))
    high, low, close = bars.known
    assert high is not None and low is not None and close is not None
    pieces = subdivide(Pieces(zero[:, 0], high, low, close), bars.sigma, whole, keys)

    def priced(b: Floats) -> Floats:
        """The parent's own prices are copied: open·exp(log(high/open)) can miss by a bit."""
        price = bars.to_prices(b.ravel(), np.full(count, b.shape[1])).reshape(b.shape)
        for row, value in ((3, close), (1, high), (2, low)):
            price = np.where(b == value[:, None], bars.prices[row, :, None], price)
        return price

    edges = priced(np.hstack([zero, pieces.close]))
    edges[:, 0], edges[:, -1] = bars.prices[0], bars.prices[3]
    if not finer:
        return edges[None, :, lead : lead + points]
    opens, closes = edges[:, :-1], edges[:, 1:]
    highs = np.maximum(priced(pieces.high), np.maximum(opens, closes))
    return np.array(
        [opens, highs, np.minimum(priced(pieces.low), np.minimum(opens, closes)), closes]
    )
