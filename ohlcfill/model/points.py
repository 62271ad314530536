"""The points at which some bars are estimated, bar after bar."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Array, Floats, Ints, distinct, ramps
from ohlcfill.timing.grids import TimeGrid


class Points:
    """Bar i has the points of `grids[which[i]]`, or only those in a `window` of them."""

    def __init__(self, grids: Sequence[TimeGrid], which: Ints, window: slice = slice(None)) -> None:
        used = distinct(which) if len(which) else np.zeros(1, np.intp)
        self.grids = tuple(grids[number].part(window) for number in used.tolist())
        self.which = np.searchsorted(used, which)
        sizes = np.array([len(grid) for grid in self.grids])
        self.counts = sizes[self.which]  # of each bar's points
        self.starts = np.cumsum(self.counts) - self.counts  # each bar's first point
        self.bar = np.repeat(np.arange(len(which)), self.counts)
        # Each point's place in the grids, laid end to end.
        if len(self.grids) == 1:
            self.place = np.tile(np.arange(sizes[0]), len(which))
        else:
            grid_starts = np.cumsum(sizes) - sizes
            self.place = grid_starts[self.which][self.bar] + ramps(self.counts)

    @classmethod
    def on(cls, grid: TimeGrid, bars: int) -> "Points":
        return cls([grid], np.zeros(bars, np.intp))

    @property
    def t(self) -> Floats:
        return self.from_grids([grid.t for grid in self.grids])

    def instants(self) -> "Instants":
        return Instants(self.grids, self.which, self.bar, self.t)

    def from_grids(self, values: Sequence[Array]) -> Array:
        """From an array for each grid, the value at each point."""
        return np.concatenate(values)[self.place]


class Instants(NamedTuple):
    """Any times in some bars, bar after bar. Of a bar's grid, only its sessions count."""

    grids: Sequence[TimeGrid]
    which: Ints  # each bar's grid
    bar: Ints
    t: Floats

    def of_bars(self, bars: Ints) -> tuple["Instants", Ints]:
        """The instants of some of the bars, in rising order, and their rows among all."""
        first = np.searchsorted(self.bar, bars)
        counts = np.searchsorted(self.bar, bars, side="right") - first
        rows = np.repeat(first, counts) + ramps(counts)
        used = distinct(self.which[bars])
        own = Instants(
            grids=[self.grids[number] for number in used.tolist()],
            which=np.searchsorted(used, self.which[bars]),
            bar=np.repeat(np.arange(len(bars)), counts),
            t=self.t[rows],
        )
        return own, rows
