"""The law of B(t) given nothing but the bar's own prices."""

from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, Ints, Mask, groups
from ohlcfill.brownian.quick.moments import MomentGrid
from ohlcfill.model.clock.clocks import Clocks
from ohlcfill.model.points import Instants, Points
from ohlcfill.model.scale import Scaled
from ohlcfill.timing.grids import TimeGrid

if TYPE_CHECKING:
    from ohlcfill.brownian.quick.summaries import SummaryGrid, Wanted

_KEPT = 4  # sets of grids; neighbouring blocks mostly have the same ones


class Moments(NamedTuple):
    """Of B, at each point."""

    mean: Floats
    variance: Floats


class _Prepared(NamedTuple):
    moment_grid: MomentGrid
    number: Ints  # of each time grid within it; those with the same clocks share one
    ended: list[Mask]  # for each time grid, the points at which every clock has run out


class PlainLaw:
    def __init__(self, clocks: Clocks) -> None:
        self.clocks = clocks
        self._prepared = lru_cache(_KEPT)(self._prepare)
        self._summary_grid = lru_cache(_KEPT)(self._prepare_summaries)

    def moments(self, bars: Scaled, points: Points) -> Moments:
        moment_grid, number, ended = self._prepared(points.grids)
        moments = Moments(*moment_grid.moments(bars.known, bars.sigma, number[points.which]))
        _pin_close(moments, bars, points.bar, ended=points.from_grids(ended))
        return moments

    def moments_at(self, bars: Scaled, instants: Instants) -> Moments:
        from ohlcfill.brownian.quick.scattered import scattered_moments

        mean, variance = np.empty((2, len(instants.t)))
        for number, rows in groups(instants.which[instants.bar]):
            used, bar = np.unique(instants.bar[rows], return_inverse=True)
            times, column = np.unique(instants.t[rows], return_inverse=True)
            clocks = self.clocks.at(times, instants.grids[number].sessions)
            some = bars.take(used)
            own = Moments(*scattered_moments(some.known, some.sigma, bar, clocks, column))
            at_open = (clocks == 0).all(axis=0)[column]
            own.mean[at_open], own.variance[at_open] = 0, 0
            _pin_close(own, some, bar, ended=(clocks == 1).all(axis=0)[column])
            mean[rows], variance[rows] = own
        return Moments(mean, variance)

    def summaries(self, bars: Scaled, points: Points, moments: Moments, wanted: "Wanted") -> Floats:
        """Values of B that need its whole law, as summaries × points."""
        count = len(wanted.quantiles) + wanted.mode + wanted.log_mean_exponential
        result = np.empty((count, len(points.bar)))
        for number, alike in groups(points.which):
            grid = points.grids[number]
            rows = points.starts[alike, None] + np.arange(len(grid))
            some = bars.take(alike)
            result[:, rows] = self._summary_grid(grid, wanted).summaries(
                some.known, some.sigma, moments.mean[rows], moments.variance[rows]
            )
        return result

    def _prepare(self, grids: tuple[TimeGrid, ...]) -> _Prepared:
        clocks = [self.clocks.at(grid.t, grid.sessions) for grid in grids]
        keys = [(own.shape, own.tobytes()) for own in clocks]
        different = dict(zip(keys, clocks, strict=True))
        numbers = {key: number for number, key in enumerate(different)}
        return _Prepared(
            MomentGrid(list(different.values())),
            np.array([numbers[key] for key in keys]),
            [(own == 1).all(axis=0) for own in clocks],
        )

    def _prepare_summaries(self, grid: TimeGrid, wanted: "Wanted") -> "SummaryGrid":
        from ohlcfill.brownian.quick.summaries import SummaryGrid

        return SummaryGrid(self.clocks.at(grid.t, grid.sessions), wanted)


def _pin_close(moments: Moments, bars: Scaled, bar: Ints, ended: Mask) -> None:
    """Where every clock has run out, a close that is given holds to the last bit."""
    if bars.known.close is not None:
        rows = np.flatnonzero(ended)
        moments.mean[rows], moments.variance[rows] = bars.known.close[bar[rows]], 0
