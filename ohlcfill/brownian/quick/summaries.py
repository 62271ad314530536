"""Quantiles, the mode and the exponential mean of B(t) on a grid: the choice of route for each.

The exact route builds a whole `Distribution` for each clock of each point. These are quicker:

| Summary                | Serves                              | Route                       |
| ---------------------- | ----------------------------------- | --------------------------- |
| quantiles, one clock   | typical bars, from 1% to 99%        | `interpolated` from nodes   |
| quantiles of a mixture | the same, given high, low and close | the `mesh`                  |
| the mode               | the same bars                       | the `mesh`                  |
| log E[exp B]           | bars where B varies little          | mean + variance/2           |
| log E[exp B]           | other bars with σ·L up to 2         | `interpolated` from nodes   |

Typical bars are those of the level `TYPICAL`, and docs/method.md has the tolerances. A quick route
leaves NaN where it cannot serve, and the exact one fills that in. The choice rests on a bar and its
grid, never on the other bars.
"""

import math

import numpy as np

from ohlcfill.base.arrays import Floats, chunks, groups
from ohlcfill.brownian.exact.distribution import (
    CENTRAL,
    LAWS_AT_ONCE,
    Distribution,
    Wanted,
    resolution_for,
)
from ohlcfill.brownian.kernel.shape import BOTH, Shape, Statistics, standardise
from ohlcfill.brownian.quick.interpolated import log_mean_exponential_by_nodes, quantiles_by_nodes
from ohlcfill.brownian.quick.mesh import by_mesh
from ohlcfill.brownian.quick.nodes import TYPICAL, Nodes, levels

_FEW_LAWS = 128  # a bar's nodes, or its mesh, cost about as much as this many exact laws
_POINTS_AT_ONCE = 2048  # a longer grid is cut into runs, each with nodes of its own
# What mean + variance/2 may add to the error of the moments themselves, in units of σ.
_CUMULANT_ERROR, _MIXTURE_CUMULANT_ERROR = 2e-7, 1e-4
_STEEPEST = 2.0  # beyond this σ·L, exp(B) varies too much for the moments' nodes


class SummaryGrid:
    """A grid of times as clocks × points. A point's law is the equal mixture over its clocks."""

    def __init__(self, clocks: Floats, wanted: Wanted) -> None:
        self._clocks, self._wanted = clocks, wanted
        self._mixture = len(clocks) > 1
        self._resolution = resolution_for(wanted.quantiles)
        self._unstarted = (clocks == 0).all(axis=0)
        self._ended = (clocks == 1).all(axis=0)
        self._nodes: dict[int, Nodes] = {}

    def summaries(
        self, statistics: Statistics, sigma: Floats, mean: Floats, variance: Floats
    ) -> Floats:
        """What is wanted, in its order, as summaries × bars × points.

        `mean` and `variance` are the bars' moments on this grid, as bars × points.
        """
        wanted = self._wanted
        shape, unit = standardise(statistics, sigma)
        found = np.full((wanted.size, *mean.shape), np.nan)
        if wanted.quantiles or wanted.mode:
            self._fill_typical(found, shape, unit)
        if wanted.log_mean_exponential:
            found[-1] = self._log_mean_exponential(shape, unit, mean, variance)
        certain = (self._unstarted | self._ended) if shape.closed else self._unstarted
        found[:, :, certain] = mean[:, certain]
        self._fill_exactly(found, shape, unit)
        return found

    def _fill_typical(self, found: Floats, shape: Shape, unit: Floats) -> None:
        """The quantiles and the mode of typical bars, at the points strictly inside them."""
        bars = np.flatnonzero(levels(shape) == TYPICAL)
        inner = np.flatnonzero(~self._unstarted & ~self._ended)
        if not len(bars) or len(inner) * len(self._clocks) <= _FEW_LAWS:
            return
        for points in np.array_split(inner, math.ceil(len(inner) / _POINTS_AT_ONCE)):
            standard = self._of_typical(shape.take(bars), self._clocks[:, points])
            found[: len(standard), bars, points[:, None]] = standard * unit[bars]

    def _of_typical(self, shape: Shape, clocks: Floats) -> Floats:
        """The quantiles, then the mode, × points × bars, or NaN."""
        probabilities, mode, _ = self._wanted
        central = bool(probabilities) and self._resolution == CENTRAL
        has_mesh = shape.touched == BOTH and shape.closed
        if central and self._mixture and has_mesh:
            return by_mesh(shape, clocks, probabilities, mode)
        found = np.full((len(probabilities) + mode, clocks.shape[1], len(shape)), np.nan)
        if central and not self._mixture:
            found[: len(probabilities)] = quantiles_by_nodes(shape, clocks[0], probabilities)
        if mode and has_mesh:
            found[-1:] = by_mesh(shape, clocks, probabilities=(), mode=True)
        return found

    def _log_mean_exponential(
        self, shape: Shape, unit: Floats, mean: Floats, variance: Floats
    ) -> Floats:
        """log E[exp B] as bars × points, or NaN.

        It is K(1), where K(s) = log E[exp sB]. If B lies in a range R, then |K‴| ≤ R·K″, and so

            |K(1) - mean - variance/2| ≤ variance·R·exp(R)/6.
        """
        found = mean + variance / 2
        extent = shape.width * unit
        bound = variance.max(axis=1, initial=0) * extent * np.exp(np.minimum(extent, 1)) / 6
        allowed = _MIXTURE_CUMULANT_ERROR if self._mixture else _CUMULANT_ERROR
        served = (extent <= 1) & (bound <= allowed * unit)
        found[~served] = np.nan

        bars = np.flatnonzero(~served & (np.maximum(shape.length, 1) * unit <= _STEEPEST))
        for level, alike in groups(levels(shape.take(bars))):
            if level not in self._nodes:  # two threads may both build them, and get the same
                self._nodes[level] = Nodes({0: self._clocks}, level)
            rows = bars[alike]
            logs = log_mean_exponential_by_nodes(shape.take(rows), unit[rows], self._nodes[level])
            # By Jensen's inequality it is at least the mean, which has errors of its own.
            found[rows] = np.maximum(logs, mean[rows])
        return found

    def _fill_exactly(self, found: Floats, shape: Shape, unit: Floats) -> None:
        """Replace every NaN."""
        wanted = self._wanted
        bars, points = np.nonzero(np.isnan(found).any(axis=0))
        for part in chunks(len(bars), LAWS_AT_ONCE // len(self._clocks)):
            bar, point = bars[part], points[part]
            law = Distribution(shape.take(bar), self._clocks[:, point], self._resolution)
            for i, summary in enumerate(found):
                missing = np.isnan(summary[bar, point])
                if not missing.any():
                    continue
                if i < len(wanted.quantiles):
                    exact = law.quantile(wanted.quantiles[i]) * unit[bar]
                elif wanted.mode and i == len(wanted.quantiles):
                    exact = law.mode() * unit[bar]
                else:
                    exact = law.log_mean_exponential(unit[bar])
                summary[bar[missing], point[missing]] = exact[missing]
