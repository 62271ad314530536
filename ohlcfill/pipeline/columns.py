"""The columns of output that several commands share."""

from typing import TYPE_CHECKING

import numpy as np

from ohlcfill.bars.bars import DATES, TIMES, Bars
from ohlcfill.bars.flags import FLAGS
from ohlcfill.base.arrays import Array, Ints
from ohlcfill.base.zones import DAY
from ohlcfill.model.given import Given
from ohlcfill.model.law import Law
from ohlcfill.model.points import Points
from ohlcfill.output.rows import Block, Coded, Prices
from ohlcfill.settings import Model

if TYPE_CHECKING:
    from ohlcfill.pipeline.place import Placement


def labels(bars: Bars, model: Model, bar: Ints | None = None) -> Block:
    """`symbol` and `bar`, for rows that belong to the bars numbered `bar`, or one row a bar."""
    stamps = stamp_column(bars)
    block: Block = {"bar": stamps if bar is None else Coded(stamps, bar)}
    if not (bars.named or "symbol" in model.add):
        return block
    # Only the symbols in use are handed on, since each is formatted for every block.
    first, last = (bars.symbol[0], bars.symbol[-1]) if len(bars) else (0, 0)
    names = np.array(bars.symbols[first : last + 1], object)
    symbol = bars.symbol if bar is None else bars.symbol[bar]
    return {"symbol": Coded(names, symbol - first), **block}


def stamp_column(bars: Bars) -> Array:
    if bars.kind == DATES:
        return (bars.stamp // DAY).view("M8[D]")
    return bars.stamp.view("M8[us]") if bars.kind == TIMES else bars.stamp


def time_column(placement: "Placement", points: Points) -> Block:
    """`time`, if it is known."""
    elapsed = [grid.elapsed for grid in points.grids if grid.elapsed is not None]
    if placement.start is None or not elapsed:
        return {}
    return {"time": (placement.start[points.bar] + points.from_grids(elapsed)).view("M8[us]")}


def t_column(points: Points) -> Coded:
    return Coded(np.concatenate([grid.t for grid in points.grids]), points.place)


def flag_column(flag: Ints) -> Coded:
    return Coded(np.array(FLAGS, object), flag)


def path_columns(law: Law, given: Given, points: Points, flag: Ints) -> Block:
    """The columns of `fill` from `t` on. `flag` is each bar's."""
    path = law.path(given, points)
    own = given.own_prices
    prices = {name: Prices(values, own) for name, values in path.prices.items()}
    block: Block = {"t": t_column(points), "price": prices.pop("price"), "variance": path.variance}
    block |= {name: column for name, column in prices.items() if name not in law.model.add}
    for name in law.model.add:
        if name in prices:
            block[name] = prices[name]
        elif name in path.by_bar:
            block[name] = Coded(path.by_bar[name], points.bar)
        elif name == "tau":
            tau = [law.clocks.mean_at(grid.t, grid.sessions) for grid in points.grids]
            block[name] = Coded(np.concatenate(tau), points.place)
        elif name == "flag":
            block[name] = flag_column(flag[points.bar])
    return block if path.known is None else {**block, "known": path.known}
