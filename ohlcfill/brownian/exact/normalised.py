"""Normalised densities for σ = 1: of a bar's statistics, of B(t) given them, and of the range."""

import numpy as np

from ohlcfill.base.arrays import Floats
from ohlcfill.brownian.exact.density import products
from ohlcfill.brownian.kernel import stretch
from ohlcfill.brownian.kernel.shape import Shape

# Feller's series and its dual both leave under 1e-20 at the crossover, with these terms.
_RANGE_CROSSOVER = 1.5
_RANGE_TERMS = np.arange(1.0, 8)[:, None]


def _whole_bar(shape: Shape) -> stretch.Stretch:
    zero, one = np.zeros(len(shape)), np.ones(len(shape))
    if shape.closed:
        return stretch.pinned(zero, shape.close, shape.high, shape.low, one)
    return stretch.free(zero, shape.high, shape.low, one)


def statistics_density(shape: Shape) -> Floats:
    """The joint density of the statistics that are given."""
    return np.exp(_whole_bar(shape).log()[shape.touched])


def position_density(shape: Shape, t: Floats, x: Floats) -> Floats:
    """The density of B(t) at x, which lies between the walls.

    It is the sum of the products at x, over the density of the bar's statistics.
    """
    values, logs, _ = products(shape, t, x)
    whole = _whole_bar(shape)
    # Stretches that use sine modes have their slowest decay apart; what is left of it is put back.
    rest = _time_in_images(shape, t) + _time_in_images(shape, 1 - t)
    rest -= _time_in_images(shape, np.ones_like(t))
    logs = logs - whole.logs[shape.touched] + rest * np.pi**2 / (2 * shape.width**2)
    return np.maximum((values * np.exp(logs)).sum(axis=0) / whole.values[shape.touched], 0)


def _time_in_images(shape: Shape, time: Floats) -> Floats:
    """A stretch's time if images serve it, and otherwise 0."""
    return np.where(stretch.is_narrow(shape.width, time), 0, time)


def range_density(r: Floats) -> Floats:
    """Feller's (1951) density of h - l, at r > 0.

    His series, 8 Σ (-1)^(k+1) k² φ(kr), needs hundreds of terms near 0. There its dual serves:
    (8/r³) Σ (2λ - 1) exp(-λ), with λ = n²π²/(2r²) over odd n.
    """
    k = _RANGE_TERMS
    r = np.clip(r, 0.01, 100)  # the density is 0 in float64 long before either bound
    feller = 8 * ((-1) ** (k + 1) * k**2 * np.exp(-((k * r) ** 2) / 2)).sum(axis=0)
    decay = ((2 * k - 1) * np.pi / r) ** 2 / 2
    dual = 8 / r**3 * ((2 * decay - 1) * np.exp(-decay)).sum(axis=0)
    return np.where(r < _RANGE_CROSSOVER, dual, feller / np.sqrt(2 * np.pi))
