"""The variance of the average of B over a window, given the bar's high, low and close.

It is the double integral of C(s, t) = Cov(B(s), B(t)). There are three routes, by how the range Δ
compares with the window:

| Bars                                              | Route                                   |
| ------------------------------------------------- | --------------------------------------- |
| so narrow that B forgets itself over 100 times    | the slowest mode between the two walls  |
| so wide that the chain would need over 192 places | the two zigzags, and a bridge's noise   |
| all others, which is any with an estimated σ      | a chain with exact steps                |

The chain gives C at a few times. C(s, t) + |s - t|/2 is smooth, since the conditioning leaves
Brownian motion's own kink as it is, so that is what a spline carries to the times between.
"""

from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline

from ohlcfill.base.arrays import Floats, chunks, groups
from ohlcfill.brownian.chain.passes import Chain, Passes
from ohlcfill.brownian.exact.density import gauss
from ohlcfill.brownian.kernel import stretch
from ohlcfill.brownian.kernel.shape import Shape, Statistics, standardise

_STEPS = np.array([16, 32, 64, 128])  # the choices; a step is shorter than B takes to forget
_PLACES = np.array([16, 24, 32, 48, 64, 96, 128, 192])
_PLACES_A_DEVIATION = 1.5  # Gauss nodes across the range, for each standard deviation of a step
_REACH = 5.0  # standard deviations from the open or the close, beyond which B is not found
_LONGEST = 32.0  # of the zigzag; beyond it the chain's weights underflow
_CELLS_AT_ONCE = 1 << 15  # bars × places²
_FORGETTING = 1.5 * np.pi**2  # the rate at which B forgets itself between walls 1 apart
_STEADY_VARIANCE = 1 / 12 - 1 / (2 * np.pi**2)  # of B between those walls


class WindowAverage:
    """`clocks` are the times τ at the middles of many equal parts of it, as clocks × parts."""

    def __init__(self, clocks: Floats, start: Floats, end: Floats) -> None:
        self._clocks, self._lengths = clocks, end - start
        # The chain's times cover the window. For a short one they reach further, for longer steps.
        first, last = start.min(), end.max()
        from_an_end = min(last, 1 - first)
        self._span = max(last - first, from_an_end / 2)
        self._first = float(np.clip((first + last - self._span) / 2, 0, 1 - self._span))
        self._weights = cache(self._spline_weights)

    def variance(self, statistics: Statistics, sigma: Floats) -> Floats:
        """For each bar. With several clocks, it is that of their equal mixture."""
        shape, unit = standardise(statistics, sigma)
        variance = np.zeros(len(sigma))
        if self._span == 0:
            return variance
        step_choice = np.searchsorted(_STEPS, 1.25 * _FORGETTING * self._span / shape.width**2)
        narrow = step_choice == len(_STEPS)
        steps = _STEPS[np.where(narrow, 0, step_choice)]
        bottom, top = self._support(shape)
        needed = _PLACES_A_DEVIATION * (top - bottom) / np.sqrt(self._span / steps)
        place_choice = np.searchsorted(_PLACES, needed)
        wide = ~narrow & ((place_choice == len(_PLACES)) | (shape.length > _LONGEST))

        variance[narrow] = self._of_narrow_bars(shape.width[narrow])
        variance[wide] = self._of_wide_bars(shape.take(wide))
        others = np.flatnonzero(~narrow & ~wide)
        for _, alike in groups(steps[others] * len(_PLACES) + place_choice[others]):
            members = others[alike]
            count, places = int(steps[members[0]]), int(_PLACES[place_choice[members[0]]])
            for part in chunks(len(members), _CELLS_AT_ONCE // places**2):
                bars = members[part]
                variance[bars] = self._by_chain(shape.take(bars), count, places)
        return np.maximum(variance, 0) * unit**2

    def _support(self, shape: Shape) -> tuple[Floats, Floats]:
        """Where B can be at the chain's times."""
        bottom, top = shape.low, shape.high
        for end, time in ((0.0, self._first + self._span), (shape.close, 1 - self._first)):
            reach = _REACH * np.sqrt(time) + 2 * shape.width * time
            bottom, top = np.maximum(bottom, end - reach), np.minimum(top, end + reach)
        return bottom, top

    def _spline_weights(self, steps: int) -> tuple[Floats, Floats, Floats]:
        """The chain's times; each clock's weights for them; and what the kink adds for each."""
        times = self._first + self._span * np.arange(steps + 1) / steps
        weights = CubicSpline(times, np.eye(steps + 1))(self._clocks).mean(axis=1)
        at_times = np.einsum("ck,kl,cl->c", weights, np.abs(times[:, None] - times), weights)
        parts = self._clocks.shape[1]
        between_parts = self._clocks @ (2 * np.arange(parts) - parts + 1) * 2 / parts**2
        within_parts = self._lengths / (3 * parts**2)
        return times, weights, (at_times - between_parts - within_parts) / 2

    def _by_chain(self, shape: Shape, steps: int, count: int) -> Floats:
        times, weights, kink = self._weights(steps)
        inner = (times > 1e-6 * self._span) & (times < 1 - 1e-6 * self._span)
        chain = _exact_chain(shape, times[inner], *self._support(shape), count)
        averages = np.broadcast_to(weights[:, inner], (len(shape), len(weights), inner.sum()))
        found = Passes(chain, averages).moments()
        mean = np.outer(shape.close, times.round())  # right where a time is 0 or 1
        mean[:, inner] = found.mean
        within_clocks = (found.covariance * averages).sum(axis=2) + kink
        return within_clocks.mean(axis=1) + (mean @ weights.T).var(axis=1)

    def _of_narrow_bars(self, width: Floats) -> Floats:
        """C(s, t) = v·exp(-λ|s - t|), whose mean over a window is 2v·(x - 1 + exp(-x))/x²."""
        x = np.maximum(_FORGETTING * self._lengths / width[:, None] ** 2, 1e-6)
        return _STEADY_VARIANCE * width**2 * (2 * (x + np.expm1(-x)) / x**2).mean(axis=1)

    def _of_wide_bars(self, shape: Shape) -> Floats:
        """Unfolded, the path is a bridge W along its zigzag: B = zigzag ± W on each leg."""
        high_first = (1 + np.tanh(shape.zigzag_odds / 2)) / 2
        chances, means, variances = [], [], []
        for order, chance in ((True, high_first), (False, 1 - high_first)):
            for clock in self._clocks:
                t = clock[:, None]
                path = shape.zigzag(t, high_first=order)
                sign = np.sign(shape.zigzag(t + 1e-9, high_first=order) - path) / len(t)
                bridge = np.minimum(t, clock) - t * clock
                chances.append(chance / len(self._clocks))
                means.append(path.mean(axis=0))
                variances.append((sign * (bridge @ sign)).sum(axis=0))
        mean = np.average(means, axis=0, weights=chances) if len(shape) else 0
        about_the_mean = np.array(variances) + (np.array(means) - mean) ** 2
        return (np.array(chances) * about_the_mean).sum(axis=0)


def _exact_chain(shape: Shape, times: Floats, bottom: Floats, top: Floats, count: int) -> Chain:
    """On Gauss-Legendre places. The times are evenly spaced, so one step serves them all."""
    nodes, weights = gauss(count)
    places = bottom + (top - bottom) * (nodes[:, None] + 1) / 2  # places × bars
    roots = np.sqrt(weights)  # each place's weight is shared by the two steps that meet there

    def stretches(start: Floats, end: Floats, copies: int, time: float) -> Floats:
        high, low = np.tile(shape.high, copies), np.tile(shape.low, copies)
        logs = stretch.pinned(start, end, high, low, np.full(len(start), time)).log()
        logs = logs.reshape(4, count, copies, len(shape))
        return np.exp(logs - logs.max(axis=(0, 1, 2))).transpose(3, 0, 2, 1) * roots

    step = stretches(places.ravel(), np.tile(places, count), count, times[1] - times[0])
    return Chain(
        places=places.T,
        first=stretches(np.zeros(len(shape)), places, 1, times[0])[:, :, 0],
        steps=[np.ascontiguousarray(step * roots[:, None])] * (len(times) - 1),
        last=stretches(shape.close, places, 1, 1 - times[-1])[:, :, 0],
    )
