"""The density of B(t) in typical bars, at many times and at the same places for each time.

This is the sum of products in `density`. But the places are shared, so a stretch's series of sine
modes is a matrix product, (places × modes) @ (modes × times), which is far quicker. Only a stretch
so brief that it would need too many modes is left to the images.
"""

import math

import numpy as np

from ohlcfill.base.arrays import Floats
from ohlcfill.brownian.exact.density import FAINTEST
from ohlcfill.brownian.kernel import stretch
from ohlcfill.brownian.kernel.modes import Jet, modes_at, product
from ohlcfill.brownian.kernel.shape import Shape

_BRIEFEST = 0.03  # for less time than this, the modes cost more than the images
_DECAYED = 28.0  # a mode is dropped once it has decayed by this exponent, which leaves 1e-9


def mesh_densities(shape: Shape, t: Floats, x: Floats) -> Floats:
    """The density as times × bars × places, up to a factor for each time and bar.

    The times rise, and `x` is bars × places.
    """
    count = _mode_count(shape, max(np.minimum(t, 1 - t).min(), _BRIEFEST))
    at_x = modes_at(x, shape.high[:, None], shape.low[:, None], count).jet()
    waves = Jet(*(part.transpose(1, 2, 0) for part in at_x))

    def from_end(end: Floats, time: Floats) -> Jet:
        if time.min() < _BRIEFEST:
            return _by_images(shape, end, time, x)
        return _by_modes(shape, end, time, waves)

    density = np.empty((len(t), *x.shape))
    for rows in np.split(np.arange(len(t)), np.searchsorted(t, [_BRIEFEST, 0.5, 1 - _BRIEFEST])):
        if len(rows):
            left = from_end(np.zeros(len(shape)), t[rows])
            right = from_end(shape.close, 1 - t[rows])
            total = left.value * right.mixed + left.mixed * right.value
            total += left.by_high * right.by_low + left.by_low * right.by_high
            density[rows] = total.transpose(2, 0, 1)
    return density


def _mode_count(shape: Shape, time: float) -> int:
    """Enough for the widest bar: mode n decays by n²π²·time/(2Δ²)."""
    return math.ceil(shape.width.max() / np.pi * math.sqrt(2 * _DECAYED / time))


def _by_modes(shape: Shape, end: Floats, time: Floats, waves: Jet) -> Jet:
    """The jet of Q from one end of each bar, as bars × places × times."""
    count = _mode_count(shape, time.min())
    high, low = shape.high[:, None], shape.low[:, None]
    modes = modes_at(end[:, None], high, low, count)
    decay = modes.omega**2 * time / (2 * (high - low) ** 2)
    at_end = modes.jet(decay, power=1).times(np.exp(decay[0] - decay))
    weights = Jet(*(part.swapaxes(0, 1) for part in at_end))
    return product(Jet(*(part[..., :count] for part in waves)), weights, times=np.matmul)


def _by_images(shape: Shape, end: Floats, time: Floats, x: Floats) -> Jet:
    """The same from `stretch`, whose derivatives, unlike a jet's, are not multiplied by Δ."""
    bar = np.repeat(np.arange(len(shape)), len(time))
    places = np.repeat(x.T, len(time), axis=1)
    times = np.tile(time, len(shape))
    values, logs, _ = stretch.pinned(end[bar], places, shape.high[bar], shape.low[bar], times)
    values *= np.exp(np.maximum(logs, FAINTEST))
    neither, high, low, both = values.reshape(4, -1, len(shape), len(time)).swapaxes(1, 2)
    width = shape.width[:, None, None]
    return Jet(neither, width * high, width * low, width**2 * both)
