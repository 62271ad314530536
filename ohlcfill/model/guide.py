"""A guide's path inside each bar, and how closely each bar follows it.

The model is B = β·G + a Brownian residual, where G is the guide's move from the bar's open.
"""

from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, Index, Ints, Mask, ramps, range_sums
from ohlcfill.model.scale import measure, move
from ohlcfill.model.sigma import likeliest_sigma

WINDOW = 120  # bars from which β comes: half a year of days
FEWEST_BARS = 20  # with fewer, a correlation of 0.4 cannot be told from none
LEAST_SPAN = 0.9  # of a bar, between the guide's first and last prices in it
# A bar that is lively for its guide has a larger β, by this power of the ratio. Like the constants
# in guided.py, it was chosen on the markets of docs/accuracy.md and held on eight other pairs.
_LIVELINESS_POWER = 0.4


class GuidePaths(NamedTuple):
    """Paths end to end, one for each stretch of time. A *knot* is a time with a known price."""

    starts: Ints  # each path's first knot, and then the number of knots
    t: Floats
    level: Floats  # G
    variance: Floats  # of G over the step that ends at the knot; 0 at a path's first
    sigma: Floats  # of each path, collapsed to one bar

    @classmethod
    def of(cls, counts: Ints, t: Floats, prices: Floats, log: bool) -> "GuidePaths":
        """Each path has `counts` knots, and at least one.

        `prices` are those of the bar that ends at each knot. A plain price, and a path's first
        knot, is a bar whose four prices are equal.
        """
        opens, high, low, close = prices
        starts = np.append(0, np.cumsum(counts))
        first, last = starts[:-1], starts[1:] - 1
        # Parkinson's variance within a bar, and the squared return up to its open.
        variance = move(high, low, log) ** 2 / (4 * np.log(2))
        variance[1:] += move(opens[1:], close[:-1], log) ** 2
        variance[first] = 0
        collapsed = [
            close[first],
            np.maximum.reduceat(high, first),
            np.minimum.reduceat(low, first),
            close[last],
        ]
        sigma = likeliest_sigma(measure(np.array(collapsed), log))
        level = move(close, np.repeat(close[first], counts), log)
        return cls(starts, t, level, variance, sigma)

    @property
    def moves(self) -> Floats:
        return self.level[self.starts[1:] - 1]

    def knots_of(self, paths: Ints) -> tuple[Ints, Ints]:
        """The knots of those paths, end to end, and how many each has."""
        counts = self.starts[paths + 1] - self.starts[paths]
        return np.repeat(self.starts[paths], counts) + ramps(counts), counts


class Guide(NamedTuple):
    """What each of some bars takes from the guide."""

    paths: GuidePaths
    history: Ints  # the path of every guided bar, by symbol and time
    path: Ints  # of each bar; -1 if it is not guided
    first: Ints  # of its window in the history
    stop: Ints
    correlation: Floats  # NaN if it is not guided
    fitted_beta: Floats | None  # None where the correlation was stated

    def take(self, index: Index) -> "Guide":
        return self._replace(
            path=self.path[index],
            first=self.first[index],
            stop=self.stop[index],
            correlation=self.correlation[index],
            fitted_beta=None if self.fitted_beta is None else self.fitted_beta[index],
        )

    @property
    def guided(self) -> Mask:
        return self.path >= 0

    @property
    def lends_only_its_clock(self) -> Mask:
        too_few = self.guided & (self.stop - self.first < FEWEST_BARS)
        return too_few & (self.fitted_beta is not None)

    def fingerprints(self) -> list[Ints]:
        """Columns that differ for a bar whenever its β, its path or its window's paths do."""
        paths, guided = self.paths, self.guided
        t, level, variance = (own.view(np.int64) for own in (paths.t, paths.level, paths.variance))
        of_path = np.add.reduceat((level + 3 * variance + 1) * (t | 1), paths.starts[:-1])
        own, window = np.zeros((2, len(guided)), np.int64)
        own[guided] = of_path[self.path[guided]]
        window[guided] = range_sums(of_path[self.history], self.first[guided], self.stop[guided])
        # The last bits of an estimate may depend on the bars that it was computed with.
        beta = self.beta(np.ones(len(guided)))
        rounded = [
            np.nan_to_num(x).astype(np.float32).view(np.int32) for x in (beta, self.correlation)
        ]
        return [own, window, *rounded]

    def beta(self, sigma: Floats) -> Floats:
        if self.fitted_beta is not None:
            return self.fitted_beta
        beta, guided = np.full(len(sigma), np.nan), self.guided
        beta[guided] = (self.correlation * sigma)[guided] / self.paths.sigma[self.path[guided]]
        return beta


def fit_guide(
    prices: Floats, symbol: Ints, path: Ints, paths: GuidePaths, stated: float | None, log: bool
) -> Guide:
    """For bars by symbol and time. `path` is -1 for a bar that the guide does not span."""
    moves = measure(prices, log)
    high, low, _ = moves
    guide_moves = np.append(paths.sigma, 0)[path] > 0
    guided = guide_moves & (high > low)
    history = path[guided]
    first, stop = np.zeros((2, len(path)), np.intp)
    first[guided], stop[guided] = _windows(symbol[guided])

    beta, correlation = np.full((2, len(path)), np.nan)
    if stated is None:
        beta[guided], correlation[guided] = _regress(
            moves[:, guided], paths, history, first[guided], stop[guided]
        )
    else:
        correlation[guided] = stated
    fitted_beta = beta if stated is None else None
    return Guide(paths, history, np.where(guided, path, -1), first, stop, correlation, fitted_beta)


def _windows(symbol: Ints) -> tuple[Ints, Ints]:
    """Each bar's window ends with itself, but a symbol's first bars share its first window."""
    own_first = np.searchsorted(symbol, symbol)
    own_stop = np.searchsorted(symbol, symbol, side="right")
    first_window_stop = np.minimum(own_first + WINDOW, own_stop)
    stop = np.maximum(np.arange(len(symbol)) + 1, first_window_stop)
    return np.maximum(stop - WINDOW, own_first), stop


def _regress(
    moves: Floats, paths: GuidePaths, history: Ints, first: Ints, stop: Ints
) -> tuple[Floats, Floats]:
    """β = Σxy/Σx² and ρ = Σxy/√(Σx²Σy²), for the guide's moves x and the bars' moves y."""
    x, y = paths.moves[history], moves[-1]
    xy, xx, yy = (range_sums(product, first, stop) for product in (x * y, x * x, y * y))
    telling = (stop - first >= FEWEST_BARS) & (xx > 0) & (yy > 0)
    beta = np.divide(xy, xx, out=np.zeros(len(x)), where=telling)
    correlation = np.divide(xy, np.sqrt(xx) * np.sqrt(yy), out=np.zeros(len(x)), where=telling)

    liveliness = np.log(likeliest_sigma(moves) / paths.sigma[history])
    usual = range_sums(liveliness, first, stop) / (stop - first)
    return beta * np.exp(_LIVELINESS_POWER * (liveliness - usual)), np.clip(correlation, -1, 1)
