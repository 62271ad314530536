"""`sample`: random paths, or finer bars, that agree with every bar."""

from dataclasses import asdict, replace
from functools import partial

import numpy as np

from ohlcfill.base.arrays import chunks
from ohlcfill.base.errors import UsageError
from ohlcfill.model.draws import keys_for
from ohlcfill.output.rows import Block, Coded, Prices, Rows
from ohlcfill.pipeline.blocks import ROWS_A_BLOCK
from ohlcfill.pipeline.columns import flag_column, labels, t_column, time_column
from ohlcfill.pipeline.prepare import PlacedBars
from ohlcfill.settings import Draws, Options, Settings
from ohlcfill.settings.check import build_settings


def sample_settings(options: Options) -> Settings:
    settings = build_settings(options)
    if unsuited := set(settings.model.add) & {"mode", "expected_price"}:
        raise UsageError(f"`--add {min(unsuited)}` belongs to fill", "leave it out of sample")
    if not options.get("bars"):
        return settings
    if options.get("steps") is None and options.get("every") is None:
        raise UsageError("`--bars` needs their size", "give `--every 1min`", "`--steps N`")
    if settings.grid.ends:
        raise UsageError(
            "`--bars` has a row for each step, so no ends to choose", "leave out `--ends`"
        )
    return replace(settings, grid=replace(settings.grid, ends="open"))


def sample_rows(placed: PlacedBars, draws: Draws) -> Rows:
    longest = int(placed.placement.sizes.max(initial=1))
    parts = list(chunks(len(placed.bars) * draws.paths, ROWS_A_BLOCK // longest)) or [slice(0, 0)]
    blocks = [partial(_block, placed, draws, part) for part in parts]
    rows = placed.rows(blocks)
    chosen = {name: value for name, value in asdict(draws).items() if value is not None}
    return rows._replace(metadata={**rows.metadata, **chosen})


def _block(placed: PlacedBars, draws: Draws, pairs: slice) -> Block:
    """The rows of a run of (bar, path) pairs. Each pair is treated as a bar of its own."""
    bar, path = np.divmod(np.arange(pairs.start, pairs.stop), draws.paths)
    placed = placed.take(bar)
    law, bars, points = placed.resolved.law, placed.bars, placed.points()
    keys = keys_for(draws.seed, bars.stamp, bars.prices, path)
    drawn = law.draws(placed.given, points, keys, finer=draws.bars)
    own = placed.given.own_prices
    extras: Block = {
        "sigma": Coded(drawn.sigma, points.bar),
        "tau": drawn.tau,
        "flag": flag_column(bars.flag[points.bar]),
    }
    block: Block = {
        **labels(bars, law.model, points.bar),
        "path": Coded(path + 1, points.bar),
        **time_column(placed.placement, points),
        "t": t_column(points),
        **{name: Prices(values, own) for name, values in drawn.prices.items()},
        **{name: extras[name] for name in law.model.add if name in extras},
    }
    return block if drawn.known is None else {**block, "known": drawn.known}
