"""The whole law of B(t): its distribution function, quantiles, mode and exponential moment.

These are less smooth in time than the moments, so each point gets a law of its own: a Chebyshev
series through the density on each of its panels.
"""

from functools import cache, cached_property

import numpy as np
from numpy.polynomial import chebyshev

from ohlcfill.base.arrays import Floats, Ints
from ohlcfill.brownian.density import Resolution, gauss, tabulate
from ohlcfill.brownian.roots import solve
from ohlcfill.brownian.shape import Shape

CENTRAL = Resolution(nodes=24)  # quantiles within 1e-6σ, from 1% to 99%
TAILS = Resolution(nodes=24, width=3.5, reach=9.0)  # the same, down to one in a million
_CENTRAL_FROM = 0.01
# At an end the law is a point. A Gaussian this brief is within 1e-7σ of it, and has a density.
_BRIEFEST = 1e-14
_SCAN = 32  # even steps that look for the peaks of a mixture, beside each panel's own peak
_TOLERANCE = 1e-5  # of the last Newton step, as a share of the bracket; the error is its square


def resolution_for(probabilities: tuple[float, ...]) -> Resolution:
    central = all(_CENTRAL_FROM <= p <= 1 - _CENTRAL_FROM for p in probabilities)
    return CENTRAL if central else TAILS


@cache
def _to_series(count: int) -> Floats:
    """From a density at the nodes to the series of its integral from -1."""
    series = np.linalg.inv(chebyshev.chebvander(gauss(count)[0], count - 1))
    return chebyshev.chebint(series, lbnd=-1)


def _value_and_slope(series: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Clenshaw's recurrence, with its derivative."""
    twice = 2 * y
    b1 = b2 = d1 = d2 = np.zeros_like(y)
    for term in series[:0:-1]:
        d1, d2 = twice * d1 - d2 + (b1 + b1), d1
        b1, b2 = twice * b1 - b2 + term, b1
    return y * b1 - b2 + series[0], y * d1 - d2 + b1


class Law:
    """The laws of B at many points. `t` is clocks × points; a point mixes its clocks equally.

    With `repeatable`, a point's results do not depend on the other points even in the last bit,
    which BLAS does not promise.
    """

    def __init__(
        self, shape: Shape, t: Floats, resolution: Resolution, repeatable: bool = False
    ) -> None:
        self._clocks, self._points = t.shape
        times = np.clip(t.T.ravel(), _BRIEFEST, 1 - _BRIEFEST if shape.closed else 1)
        bars = np.repeat(np.arange(self._points), self._clocks)
        self._panels = panels = tabulate(shape.take(bars), times, resolution)
        bridge = shape.closed and not shape.touched
        self._gaussian = (shape.close[bars] * times, times * (1 - times)) if bridge else None
        matrix = _to_series(resolution.nodes)
        if repeatable:
            series = matrix[:, :1] * panels.density[0]
            for column, values in zip(matrix.T[1:], panels.density[1:], strict=True):
                series += column[:, None] * values
        else:
            series = matrix @ panels.density
        series *= panels.half

        # Tables of laws × their panels, padded on the right, to find the panel of an x or a p.
        place = np.arange(len(panels.owner)) - panels.first[panels.owner]
        self._last = np.append(panels.first[1:], len(place)) - 1
        masses = np.zeros((place.max() + 1, len(times)))
        masses[place, panels.owner] = np.maximum(sum(series), 0)
        running = np.cumsum(masses, axis=0)
        self._after = running / running[-1]
        self._series = series / running[-1][panels.owner]
        self._before = (running - masses)[place, panels.owner] / running[-1][panels.owner]
        self._tops = np.full(masses.shape, np.inf)
        self._tops[place, panels.owner] = panels.middle + panels.half

    def cdf(self, x: Floats, points: Ints) -> tuple[Floats, Floats]:
        """P(B ≤ x) and the density there, for those points."""
        panel, y, inside = self._locate(x, points)
        value, slope = _value_and_slope(self._series.take(panel, axis=1), y)
        density = slope * inside / self._panels.half[panel]
        return self._mix(value + self._before[panel]), self._mix(density)

    def quantile(self, p: Floats | float) -> Floats:
        """The quantile of each point."""
        target = np.broadcast_to(p, self._points)
        alone = self._own_quantile(np.repeat(target, self._clocks)).reshape(self._points, -1)
        if self._clocks == 1:
            return alone[:, 0]

        def excess(x: Floats, rows: Ints) -> tuple[Floats, Floats]:
            value, slope = self.cdf(x, rows)
            return value - target[rows], slope

        return solve(excess, alone.mean(axis=1), alone.min(axis=1), alone.max(axis=1), 1e-8)

    def log_mean_exponential(self, rate: Floats) -> Floats:
        """log E[exp(rate·B)] for each point."""
        panels, rate = self._panels, np.repeat(rate, self._clocks)
        if self._gaussian is not None:  # with no wall, the weight can move beyond the panels
            mean, variance = self._gaussian
            logs = rate * mean + rate**2 * variance / 2
        else:
            top = (panels.middle + panels.half)[self._last]
            growth = np.exp(rate[panels.owner] * panels.offsets(top))
            logs = rate * top + np.log(panels.integrals(growth) / panels.integrals())
        return np.logaddexp.reduce(logs.reshape(-1, self._clocks), axis=1) - np.log(self._clocks)

    def mode(self) -> Floats:
        """The highest peak of each point's density. The best two candidates are both climbed."""
        x, points = self._candidates(), np.arange(self._points)
        height = np.array([self.cdf(row, points)[1] for row in x])
        padded = np.pad(height, ((1, 1), (0, 0)), constant_values=-1)
        peaks = np.where((height > padded[:-2]) & (height >= padded[2:]), height, -1)
        tops = []
        for best in np.argsort(-peaks, axis=0)[:2]:
            at = x[best, points]
            lower = np.where(x < at, x, x[0]).max(axis=0)
            upper = np.where(x > at, x, x[-1]).min(axis=0)
            tops += [at, solve(self._fall, at, lower, upper, _TOLERANCE * (upper - lower))]
        heights = np.array([self.cdf(top, points)[1] for top in tops])
        heights[1::2] *= 1 + 1e-7  # a climbed peak outranks its start, whatever the rounding
        return np.array(tops)[heights.argmax(axis=0), points]

    def _candidates(self) -> Floats:
        """Rising places × points: an even scan, and the highest node of every panel."""
        panels = self._panels
        point = panels.owner // self._clocks
        first = panels.first[:: self._clocks]
        bottom = np.minimum.reduceat(panels.middle - panels.half, first)
        top = np.maximum.reduceat(panels.middle + panels.half, first)
        place = np.arange(len(point)) - first[point]
        own = np.tile(top, (place.max() + 1, 1))
        highest = gauss(len(panels.density))[0][panels.density.argmax(axis=0)]
        own[place, point] = panels.middle + panels.half * highest
        return np.sort(np.concatenate([np.linspace(bottom, top, _SCAN + 1), own]), axis=0)

    @cached_property
    def _slope_series(self) -> Floats:
        return chebyshev.chebder(self._series, 2)

    def _fall(self, x: Floats, points: Ints) -> tuple[Floats, Floats]:
        """Minus the density's slope, and its derivative: it rises through zero at a peak."""
        panel, y, inside = self._locate(x, points)
        slope, bend = _value_and_slope(self._slope_series.take(panel, axis=1), y)
        half = self._panels.half[panel]
        # Off its panels a law has no slope; a trace of one still points back towards the mass.
        slope = np.where(inside, slope / half**2, -1e-200 * y)
        return -self._mix(slope), -self._mix(bend * inside / half**3)

    def _locate(self, x: Floats, points: Ints) -> tuple[Ints, Floats, Floats]:
        """For each clock of each point: the panel of x, x on [-1, 1], and 1 if it lies there."""
        laws = (points[:, None] * self._clocks + np.arange(self._clocks)).ravel()
        x = np.repeat(x, self._clocks)
        passed = (self._tops[:, laws] < x).sum(axis=0)
        panel = np.minimum(self._panels.first[laws] + passed, self._last[laws])
        y = (x - self._panels.middle[panel]) / self._panels.half[panel]
        return panel, np.clip(y, -1, 1), 1.0 * (np.abs(y) <= 1 + 1e-6)

    def _mix(self, values: Floats) -> Floats:
        return values if self._clocks == 1 else values.reshape(-1, self._clocks).mean(axis=1)

    def _own_quantile(self, p: Floats) -> Floats:
        """The quantile of each law, unmixed."""
        panels = self._panels
        panel = np.minimum(panels.first + (self._after < p).sum(axis=0), self._last)
        series = self._series.take(panel, axis=1)
        series[0] -= p - self._before[panel]

        def excess(y: Floats, rows: Ints) -> tuple[Floats, Floats]:
            some = series if len(rows) == len(panel) else series.take(rows, axis=1)
            return _value_and_slope(some, y)

        ones = np.ones(len(panel))
        y = solve(excess, 0 * ones, -ones, ones, _TOLERANCE)
        return panels.middle[panel] + y * panels.half[panel]
