"""The time-weighted average price over a window of each bar."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, Ints, classes, groups
from ohlcfill.brownian.chain.average import Window
from ohlcfill.model.given import Given
from ohlcfill.model.law import Law
from ohlcfill.model.points import Points
from ohlcfill.timing.grids import TimeGrid

PARTS = 256  # of a window; the midpoint rule is then within 1e-4σ


class Averages(NamedTuple):
    price: Floats
    variance: Floats  # of the average of B
    lower: Floats
    upper: Floats


class Windows(NamedTuple):
    """A part of each bar, from one value of t to another."""

    grids: list[TimeGrid]  # only their sessions count
    which: Ints
    start: Floats
    end: Floats


class AverageLaw:
    def __init__(self, law: Law) -> None:
        self._law = Law(replace(law.model, add=("expected_price",)), law.clocks.profile)

    def averages(self, given: Given, windows: Windows) -> Averages:
        """NaN for a bar whose window has no length."""
        model = self._law.model
        bars = given.scaled(model)
        given = given._replace(sigma=bars.sigma)
        price, variance = np.full((2, len(bars.sigma)), np.nan)
        for members, grid, window in self._alike(windows):
            path = self._law.path(given.take(members), Points.on(grid, len(members)))
            price[members] = path.prices["expected_price"].reshape(-1, PARTS).mean(axis=1)
            variance[members] = window.variance(bars.known.take(members), bars.sigma[members])

        _, high, low, _ = given.prices
        half_band = model.band * np.sqrt(variance)
        if model.log:
            with np.errstate(over="ignore"):
                lower, upper = price * np.exp(-half_band), price * np.exp(half_band)
        else:
            lower, upper = price - half_band, price + half_band
        price, lower, upper = np.clip([price, lower, upper], low, high)
        return Averages(price, variance, lower, upper)

    def _alike(self, windows: Windows) -> Iterator[tuple[Ints, TimeGrid, Window]]:
        """Bars whose windows have the same clocks, with the middles of the windows' parts."""
        if not len(windows.which):
            return
        examples, kind = classes([windows.which, windows.start, windows.end])
        found: dict[bytes, tuple[list[Ints], TimeGrid, Floats]] = {}
        for number, members in groups(kind):
            bar = examples[number]
            if windows.end[bar] > windows.start[bar]:
                t = np.linspace(windows.start[bar], windows.end[bar], 2 * PARTS + 1)
                sessions = windows.grids[windows.which[bar]].sessions
                clocks = self._law.clocks.at(t, sessions)
                grid = TimeGrid(t[1::2], sessions=sessions)
                parts, _, _ = found.setdefault(clocks.tobytes(), ([], grid, clocks))
                parts.append(np.arange(len(kind))[members])
        for parts, grid, clocks in found.values():
            yield np.concatenate(parts), grid, Window(clocks[:, 1::2], clocks[:, 0], clocks[:, -1])
