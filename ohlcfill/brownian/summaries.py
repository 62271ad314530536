"""Quantiles, the mode and the exponential mean of B(t) on a grid: the choice of route for each."""

from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, chunks
from ohlcfill.brownian.distribution import Law, resolution_for
from ohlcfill.brownian.shape import Known, standardise

_LAWS_AT_ONCE = 8192


class Wanted(NamedTuple):
    quantiles: tuple[float, ...] = ()
    mode: bool = False
    log_mean_exponential: bool = False  # log E[exp B]


class SummaryGrid:
    """A grid of times as clocks × points. A point's law is the equal mixture over its clocks."""

    def __init__(self, clocks: Floats, wanted: Wanted) -> None:
        self._clocks, self._wanted = clocks, wanted

    def summaries(self, known: Known, sigma: Floats, mean: Floats, variance: Floats) -> Floats:
        """What is wanted, in its order, as summaries × bars × points.

        `mean` and `variance` are the bars' moments on this grid, as bars × points.
        """
        wanted = self._wanted
        depth, points = self._clocks.shape
        shape, unit = standardise(known, sigma)
        count = len(wanted.quantiles) + wanted.mode + wanted.log_mean_exponential
        result = np.empty((count, len(sigma) * points))
        for part in chunks(result.shape[1], _LAWS_AT_ONCE // depth):
            bar, point = np.divmod(np.arange(part.start, part.stop), points)
            law = Law(shape.take(bar), self._clocks[:, point], resolution_for(wanted.quantiles))
            found = [law.quantile(p) * unit[bar] for p in wanted.quantiles]
            if wanted.mode:
                found.append(law.mode() * unit[bar])
            if wanted.log_mean_exponential:
                found.append(law.log_mean_exponential(unit[bar]))
            result[:, part] = found
        return result.reshape(count, len(sigma), points)
