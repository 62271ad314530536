"""Bars that have known finer bars inside them, as runs of pieces: known bars, and holes between."""

from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, Index, Ints, Mask, groups, ramps
from ohlcfill.model.clock.clocks import Clocks
from ohlcfill.model.points import Instants
from ohlcfill.model.scale import Scaled, measure, move
from ohlcfill.model.sigma import likeliest_sigma
from ohlcfill.settings import Model

_RETURNS_IN_A_BAR = 8  # a bar's own four prices tell as much about σ as this many returns
_TRICKLE = 1e-3  # of the clock runs evenly, since a price can move where the profile's stands still
_TICKS = 1 << 40  # times within a bar are compared as whole numbers of this many parts


class KnownBars(NamedTuple):
    """The finer bars inside each of some bars, in order."""

    first: Ints  # of each bar, in the arrays below
    counts: Ints
    start: Floats  # as fractions of their bar
    end: Floats
    prices: Floats

    @property
    def rows(self) -> Ints:
        return np.repeat(self.first, self.counts) + ramps(self.counts)

    def take(self, index: Index) -> "KnownBars":
        return self._replace(first=self.first[index], counts=self.counts[index])


def ticks(bar: Ints, t: Floats) -> Ints:
    """Times in many bars on one axis, on which equal fractions are equal."""
    return bar.astype(np.int64) * (2 * _TICKS) + np.round(t * _TICKS).astype(np.int64)


class Pieces:
    """They cover each bar from end to end. A hole's high and low are its bar's: its walls."""

    def __init__(
        self, bars: Scaled, known: KnownBars, instants: Instants, clocks: Clocks, model: Model
    ) -> None:
        self._instants, self._clocks = instants, clocks
        self.bar, self.start, self.end, self.is_hole, prices = _cut(bars.prices, known)
        self.tau_start, self.tau_end = self.tau(self.bar, self.start), self.tau(self.bar, self.end)
        length = self.tau_end - self.tau_start

        is_estimated = model.sigma in ("ml", "gk", "meilijson")
        self.sigma = self._pooled_sigma(bars, prices, length) if is_estimated else bars.sigma
        sigma = self.sigma[self.bar] * np.sqrt(length)
        if is_estimated:
            sigma[~self.is_hole] = likeliest_sigma(measure(prices[:, ~self.is_hole], bars.log))
        self.scaled = Scaled.of(prices, sigma, model)

        # An extreme that no known price reaches must lie in a hole.
        first = np.searchsorted(self.bar, np.arange(len(bars.sigma)))
        opens, high, low, close = prices
        seen_high = np.where(self.is_hole, np.maximum(opens, close), high)
        seen_low = np.where(self.is_hole, np.minimum(opens, close), low)
        self.lacks_high: Mask = np.maximum.reduceat(seen_high, first) < bars.prices[1]
        self.lacks_low: Mask = np.minimum.reduceat(seen_low, first) > bars.prices[2]

    def tau(self, bar: Ints, t: Floats) -> Floats:
        """On the mean clock."""
        tau = np.empty(len(t))
        for number, rows in groups(self._instants.which[bar]):
            tau[rows] = self._clocks.mean_at(t[rows], self._instants.grids[number].sessions)
        return (1 - _TRICKLE) * tau + _TRICKLE * t

    def locate(self, bar: Ints, t: Floats) -> tuple[Ints, Mask, Floats]:
        """Each time's piece, whether it is an end of it, and the share of its variance by then.

        A time between two pieces belongs to the one that it closes.
        """
        ends, times = ticks(self.bar, self.end), ticks(bar, t)
        piece = np.searchsorted(ends, times)
        start, end = self.tau_start[piece], self.tau_end[piece]
        share = np.clip((self.tau(bar, t) - start) / (end - start), 0, 1)
        return piece, (t == 0) | (times == ends[piece]), share

    def _pooled_sigma(self, bars: Scaled, prices: Floats, length: Floats) -> Floats:
        """From the known bars' squared returns, scaled along the clock, and the bar's own σ."""
        opens, _, _, close = prices[:, ~self.is_hole]
        bar = self.bar[~self.is_hole]
        squares = np.bincount(bar, move(close, opens, bars.log) ** 2)
        count, from_returns = np.bincount(bar), squares / np.bincount(bar, length[~self.is_hole])
        total = count * from_returns + _RETURNS_IN_A_BAR * bars.sigma**2
        return np.sqrt(total / (count + _RETURNS_IN_A_BAR))


def _cut(parents: Floats, known: KnownBars) -> tuple[Ints, Floats, Floats, Mask, Floats]:
    """Each piece's bar, start and end, whether it is a hole, and its prices."""
    own_open, own_high, own_low, own_close = parents
    bar = np.repeat(np.arange(len(known.counts)), known.counts)
    rows = known.rows
    start, end, prices = known.start[rows], known.end[rows], known.prices[:, rows]
    opens, _, _, close = prices

    # There is a gap before each known bar, and after the last. Those with any length are holes.
    stops = np.cumsum(known.counts)
    firsts = stops - known.counts
    gap_bar = np.insert(bar, stops, np.arange(len(stops)))
    gap_start, gap_open = np.insert(end, firsts, 0), np.insert(close, firsts, own_open)
    gap_end, gap_close = np.insert(start, stops, 1), np.insert(opens, stops, own_close)
    gap_prices = np.array([gap_open, own_high[gap_bar], own_low[gap_bar], gap_close])
    holes = ticks(gap_bar, gap_end) > ticks(gap_bar, gap_start)

    is_hole = np.repeat([False, True], [len(bar), holes.sum()])
    bar, start = np.append(bar, gap_bar[holes]), np.append(start, gap_start[holes])
    end, prices = np.append(end, gap_end[holes]), np.hstack([prices, gap_prices[:, holes]])
    order = np.argsort(ticks(bar, start))
    return bar[order], start[order], end[order], is_hole[order], prices[:, order]
