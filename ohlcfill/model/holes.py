"""The law inside the pieces of a bar, and draws from it."""

from functools import partial

import numpy as np

from ohlcfill.base.arrays import Floats, Ints, Mask, groups, ramps
from ohlcfill.brownian.exact.holes import Holes, Inside
from ohlcfill.brownian.exact.sampling import Keys, draw_extremes, mix, uniform
from ohlcfill.brownian.kernel.shape import BOTH, HIGH, LOW, standardise
from ohlcfill.model.clock.clocks import Clocks
from ohlcfill.model.draws import Drawn, finer_bars
from ohlcfill.model.known import KnownBars, Pieces, ticks
from ohlcfill.model.plain import Moments
from ohlcfill.model.points import Instants, Points
from ohlcfill.model.questions.path import Path, prices_of
from ohlcfill.model.scale import Scaled
from ohlcfill.settings import Model


class AmongKnown:
    """Takes the plain results for some bars, and replaces those of bars with known bars inside."""

    def __init__(
        self, bars: Scaled, known: KnownBars, points: Points, clocks: Clocks, model: Model
    ) -> None:
        self._model, self._members = model, np.flatnonzero(known.counts)
        self._instants, self._rows = points.instants().of_bars(self._members)
        own_bars, own_known = bars.take(self._members), known.take(self._members)
        self._pieces = Pieces(own_bars, own_known, self._instants, clocks, model)
        self._is_an_end = np.isin(points.t, (0, 1))

    def path(self, path: Path) -> Path:
        pieces, instants, rows = self._pieces, self._instants, self._rows
        piece, is_known, share = pieces.locate(instants.bar, instants.t)
        opens, _, _, close = pieces.scaled.prices[:, piece]
        for column in path.prices.values():
            column[rows] = np.where(instants.t == 0, opens, close)
        path.variance[rows] = 0
        if not is_known.all():
            prices, variance = self._within(piece[~is_known], share[~is_known])
            path.variance[rows[~is_known]] = variance
            for name, values in prices.items():
                path.prices[name][rows[~is_known]] = values
        known = self._is_an_end.copy()
        known[rows] = is_known
        path.by_bar["sigma"][self._members] = pieces.sigma
        return path._replace(known=known)

    def draws(self, drawn: Drawn, keys: Keys, finer: bool) -> Drawn:
        pieces, instants, rows = self._pieces, self._instants, self._rows
        known, sigma = self._is_an_end & (not finer), drawn.sigma.copy()
        if len(rows):
            prices, known[rows] = _draw(pieces, instants, keys[self._members], self._model, finer)
            for column, values in zip(drawn.prices.values(), prices, strict=True):
                column[rows] = values
            drawn.tau[rows] = pieces.tau(instants.bar, instants.t)
            sigma[self._members] = pieces.sigma
        return drawn._replace(sigma=sigma, known=known)

    def _within(self, piece: Ints, share: Floats) -> tuple[dict[str, Floats], Floats]:
        """The prices and the variance at points strictly inside pieces."""
        chances = np.zeros((4, len(self._pieces.bar)))
        chances[BOTH] = 1  # a known bar holds its own extremes
        rows, holes = _open_holes(self._pieces)
        if holes:
            chances[:, rows] = holes.chances()
        own = self._pieces.scaled.take(piece)
        shape, unit = standardise(own.known, own.sigma)
        law = Inside(shape, share, chances[:, piece])
        mean, variance = law.moments()
        moments, one_each = Moments(mean * unit, variance * unit**2), np.ones(len(piece), np.intp)
        prices = prices_of(self._model, own, one_each, moments, partial(law.summaries, unit=unit))
        return prices, moments.variance


def _open_holes(pieces: Pieces) -> tuple[Ints, Holes | None]:
    """The holes that have room to move in, and how they share the missing extremes."""
    rows = np.flatnonzero(pieces.is_hole & (pieces.scaled.sigma > 0))
    if not len(rows):
        return rows, None
    holes, bar = pieces.scaled.take(rows), pieces.bar[rows]
    missing = HIGH * pieces.lacks_high[bar] + LOW * pieces.lacks_low[bar]
    return rows, Holes(*standardise(holes.known, holes.sigma), bar, missing)


def _draw(
    pieces: Pieces, instants: Instants, keys: Keys, model: Model, finer: bool
) -> tuple[Floats, Mask]:
    """Prices × instants, and which of them were known. `keys` are the bars'."""
    keys = mix(keys[pieces.bar], ticks(0 * pieces.bar, pieces.start))
    whole = _with_drawn_extremes(pieces, keys, model)

    # The instants inside a piece cut it into parts.
    piece, at_an_end, share = pieces.locate(instants.bar, instants.t)
    cuts = np.bincount(piece[~at_an_end], minlength=len(pieces.bar))
    first_part = np.cumsum(cuts + 1) - (cuts + 1)
    cut_part = first_part[piece[~at_an_end]] + 1 + ramps(cuts)  # the part that each one starts
    starts = np.zeros(len(cuts) + cuts.sum())
    starts[cut_part] = share[~at_an_end]
    parts = np.repeat(whole.prices, cuts + 1, axis=1)
    for count, alike in groups(cuts):
        if count:
            cells = first_part[alike, None] + np.arange(count + 1)
            parts[:, cells] = finer_bars(whole.take(alike), starts[cells], keys[alike])

    # The part that starts at each instant, or would if the bar went on.
    following = np.where(instants.t == 0, first_part[piece], first_part[piece] + cuts[piece] + 1)
    following[~at_an_end] = cut_part
    opens, high, low, close = parts
    if not finer:
        price = np.where(instants.t == 0, opens[first_part[piece]], close[following - 1])
        return price[None], at_an_end
    is_drawn = np.repeat(pieces.is_hole | (cuts > 0), cuts + 1)
    joined = [
        opens[following],
        np.maximum.reduceat(high, following),
        np.minimum.reduceat(low, following),
        close[np.append(following[1:], len(close)) - 1],
    ]
    return np.array(joined), ~np.logical_or.reduceat(is_drawn, following)


def _with_drawn_extremes(pieces: Pieces, keys: Keys, model: Model) -> Scaled:
    """The pieces, with every hole made a bar by drawing its own high and low."""
    rows, holes = _open_holes(pieces)
    if not holes:
        return pieces.scaled
    draws = uniform(keys[rows], -np.arange(1, 6)[:, None])  # the splits count upwards from 0
    own, held = pieces.scaled.take(rows), holes.draw(draws[:3])
    shape, unit = standardise(own.known, own.sigma)
    zero, one_each = np.zeros(len(rows)), np.ones(len(rows), np.intp)
    high, low = draw_extremes(zero, shape.close, shape.high, shape.low, zero + 1, held, draws[3:])

    opens, top, bottom, close = own.prices
    high = np.maximum(own.to_prices(high * unit, one_each), np.maximum(opens, close))
    low = np.minimum(own.to_prices(low * unit, one_each), np.minimum(opens, close))
    prices = pieces.scaled.prices.copy()
    prices[1:3, rows] = np.where(held & HIGH, top, high), np.where(held & LOW, bottom, low)
    return Scaled.of(prices, pieces.scaled.sigma, model)
