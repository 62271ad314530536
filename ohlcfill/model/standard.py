"""The moments of B for callers that have no prices or profile: just B's own statistics."""

import numpy as np

from ohlcfill.base.arrays import Floats, distinct
from ohlcfill.brownian.kernel.shape import Statistics
from ohlcfill.brownian.quick.moments import MomentGrid


def standard_moments(t: Floats, statistics: Statistics, sigma: Floats) -> tuple[Floats, Floats]:
    """The mean and variance as bars × times. The times may come in any order."""
    grid = distinct(t)
    mean, variance = MomentGrid([grid[None]]).moments(statistics, sigma)
    mean, variance = mean.reshape(len(sigma), len(grid)), variance.reshape(len(sigma), len(grid))
    if statistics.close is not None:
        mean[:, grid == 1] = statistics.close[:, None]
    if np.array_equal(grid, t):
        return mean, variance
    columns = np.searchsorted(grid, t)
    return mean[:, columns], variance[:, columns]
