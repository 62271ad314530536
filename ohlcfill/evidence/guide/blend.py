"""Join the guides' paths through each bar into one, which then serves as a single guide would."""

from collections.abc import Iterator

import numpy as np

from ohlcfill.base.arrays import Floats, Ints, ranges, ratio, totals
from ohlcfill.evidence.guide.paths import GuidePaths
from ohlcfill.model.clock.clocks import NIGHT
from ohlcfill.model.drift import Knots
from ohlcfill.model.sigma import likeliest_sigma

# A Brownian path goes about this many of a step's root-mean-square moves beyond its knots.
_OVERSHOOT = 0.58


def blend(paths: GuidePaths, span: Ints, weights: Floats) -> tuple[Knots, Floats]:
    """A path for each bar, on the knots of its finest guide, and that path's σ."""
    path = paths.path[span]
    if len(paths.names) == 1:
        return paths.knots.take(path[:, 0]), paths.sigma[span, 0]
    counts = np.where(weights != 0, paths.knots.counts[path], 0)
    finest = paths.knots.take(path[np.arange(len(span)), counts.argmax(axis=1)])

    # A step's size is that of the guides' steps, summed with absolute weights.
    level, size, unsure = np.zeros((3, len(finest.t)))
    unseen = np.zeros(len(span))  # the variance that coarser guides have between their knots
    for bars, guide in each_guide(weights):
        own, weight = paths.knots.take(path[bars, guide]), weights[bars, guide]
        rows = ranges(finest.first[bars], finest.counts[bars])
        if np.array_equal(own.t, finest.t[rows]):
            own_level, variance = own.level, own.variance
        else:
            place = np.repeat(np.arange(len(bars)), finest.counts[bars])
            own_level, so_far, own_unsure = own.at(place, finest.t[rows])
            variance = np.maximum(np.diff(so_far, prepend=0), 0)
            unsure[rows] += weight[place] ** 2 * own_unsure
            share_seen = (own.counts - 1) / (finest.counts[bars] - 1)
            unseen[bars] += weight**2 * own.total * (1 - share_seen)
        weight = np.repeat(weight, finest.counts[bars])
        level[rows] += weight * own_level
        size[rows] += np.abs(weight) * np.sqrt(variance)

    # The guides partly cancel, so the sizes are scaled to what the blend's own returns show.
    steps = np.diff(level, prepend=0)
    steps[finest.first] = size[finest.first] = 0
    total = totals(finest.path, steps**2) + unseen
    variance = size**2 * ratio(total, totals(finest.path, size**2))[finest.path]

    beyond = _OVERSHOOT * np.sqrt(total / (finest.counts - 1))
    high = np.maximum.reduceat(level, finest.first) + beyond
    low = np.minimum.reduceat(level, finest.first) - beyond
    sigma = likeliest_sigma(np.array([high, low, level[finest.last]]) - level[finest.first])
    return Knots(finest.counts, finest.t, level, variance, unsure), sigma


def each_guide(weights: Floats) -> Iterator[tuple[Ints, int]]:
    """Each guide that has any weight, with the bars in which it does."""
    for guide in np.flatnonzero(weights.any(axis=0)).tolist():
        yield np.flatnonzero(weights[:, guide]), guide


def after_nights(knots: Knots, night: Floats) -> Knots:
    """The paths, each of which starts with that move through the night."""
    variance = knots.variance.copy()
    variance[knots.first] = night**2
    level = knots.level + night[knots.path]
    parts = (np.insert(part, knots.first, 0) for part in (level, variance, knots.unsure))
    return Knots(knots.counts + 1, np.insert(knots.t, knots.first, NIGHT), *parts)
