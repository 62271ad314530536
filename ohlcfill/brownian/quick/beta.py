"""Summaries from only a mean and a variance: those of a beta law between the walls."""

import numpy as np

from ohlcfill.base.arrays import Floats, ratio
from ohlcfill.brownian.exact.distribution import Wanted

_EDGE = 1e-9  # of the range: a mean on a wall would leave no law
_LEAST_WEIGHT, _MOST_WEIGHT = 0.1, 1e10  # α + β, which falls as the variance grows


def beta_summaries(
    mean: Floats, variance: Floats, high: Floats, low: Floats, wanted: Wanted
) -> Floats:
    """As summaries × points. Every variance is above 0."""
    from scipy.special import betaincinv, hyp1f1  # slow to import

    width = high - low
    place = np.clip((mean - low) / width, _EDGE, 1 - _EDGE)
    weight = np.clip(place * (1 - place) * width**2 / variance - 1, _LEAST_WEIGHT, _MOST_WEIGHT)
    a, b = place * weight, (1 - place) * weight
    found = [low + width * betaincinv(a, b, p) for p in wanted.quantiles]
    if wanted.mode:
        rise, fall = np.maximum(a - 1, 0), np.maximum(b - 1, 0)
        found.append(np.where(rise + fall > 0, low + width * ratio(rise, rise + fall), mean))
    if wanted.log_mean_exponential:
        found.append(high + np.log(hyp1f1(b, weight, -width)))
    return np.array(found)
