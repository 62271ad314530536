"""Random paths, and finer bars, as prices."""

from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, Ints, Mask, groups
from ohlcfill.brownian.exact.sampling import Keys, Pieces, mix, subdivide, uniform
from ohlcfill.model.clock.clocks import Clocks
from ohlcfill.model.points import Points
from ohlcfill.model.scale import Scaled
from ohlcfill.settings import PRICES

__all__ = ["Drawn", "Keys", "draw", "keys_for"]


class Drawn(NamedTuple):
    prices: dict[str, Floats]  # at each point: price; or open, high, low and close
    tau: Floats  # at each point, on the clock that its path drew
    sigma: Floats  # of each bar
    known: Mask | None = None  # beside known bars: the rows that were copied, not drawn


def keys_for(seed: int, stamp: Ints, prices: Floats, path: Ints) -> Keys:
    """A draw depends on nothing but the seed, its own bar and its path's number."""
    keys = np.full(len(stamp), seed, np.uint64)
    for values in (stamp, *(prices + 0.0), path.astype(np.int64)):  # adding 0 turns -0 into 0
        keys = mix(keys, np.ascontiguousarray(values))
    return keys


def draw(
    bars: Scaled, points: Points, clocks: Clocks, keys: Keys, finer: bool, among: Mask | bool = True
) -> Drawn:
    """The rows of bars that are not `among` those to draw are left unset."""
    names = PRICES if finer else ("price",)
    prices = np.empty((len(names), len(points.bar)))
    tau = np.empty(len(points.bar))
    for number, alike in groups(np.where(among, points.which, -1)):
        if number < 0:
            continue
        grid = points.grids[number]
        rows = points.starts[alike, None] + np.arange(len(grid))
        choices = clocks.at(grid.t, grid.sessions)
        chosen = uniform(keys[alike], np.zeros(1, np.int64)) * len(choices)
        tau[rows] = times = choices[chosen.astype(np.intp)]
        draw_some = finer_bars if finer else _prices_at
        prices[:, rows] = draw_some(bars.take(alike), times, keys[alike])
    return Drawn(dict(zip(names, prices, strict=True)), tau, bars.sigma)


def finer_bars(bars: Scaled, starts: Floats, keys: Keys) -> Floats:
    """Prices × paths × steps. A step runs from its start to the next, or to the close."""
    return _subdivided(bars, np.pad(starts, ((0, 0), (0, 1)), constant_values=1), keys)


def _prices_at(bars: Scaled, times: Floats, keys: Keys) -> Floats:
    """One price × paths × times."""
    count = times.shape[1]
    adds_open = int(count == 0 or times[:, 0].any())
    adds_close = int(count == 0 or (times[:, -1] < 1).any())
    whole = np.pad(times, ((0, 0), (adds_open, adds_close)), constant_values=(0, 1))
    opens, _, _, closes = _subdivided(bars, whole, keys)
    edges = np.hstack([opens, closes[:, -1:]])
    return edges[None, :, adds_open : adds_open + count]


def _subdivided(bars: Scaled, times: Floats, keys: Keys) -> Floats:
    """The bars between times that run from 0 to 1, as prices × paths × steps."""
    high, low, close = bars.moves
    own_open, own_high, own_low, own_close = bars.prices
    pieces = subdivide(Pieces(np.zeros(len(keys)), high, low, close), bars.sigma, times, keys)

    def priced(b: Floats) -> Floats:
        """The parent's own prices are copied: open·exp(log(high/open)) can miss by a bit."""
        price = bars.to_prices(b.ravel(), np.full(len(b), b.shape[1])).reshape(b.shape)
        for own, value in ((own_close, close), (own_high, high), (own_low, low)):
            price = np.where(b == value[:, None], own[:, None], price)
        return price

    closes = priced(pieces.close)
    closes[:, -1] = own_close
    opens = np.hstack([own_open[:, None], closes[:, :-1]])
    highs = np.maximum(priced(pieces.high), np.maximum(opens, closes))
    lows = np.minimum(priced(pieces.low), np.minimum(opens, closes))
    return np.array([opens, highs, lows, closes])
