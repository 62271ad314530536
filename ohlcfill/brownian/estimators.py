"""σ from one bar, and the chance that its high came before its low."""

from collections.abc import Callable

import numpy as np

from ohlcfill.base.arrays import Floats, chunks
from ohlcfill.brownian.modes import modes_at, product
from ohlcfill.brownian.shape import Known, Shape, standardise

_BARS_AT_ONCE = 8192
_MODES = 6  # Δ/σ is at most 2.34 at the maximum, where the seventh mode is under 1e-15
_NEWTON_STEPS = 4  # from the starts below, the fourth moves σ by under 1e-9
_ORDER_TERMS = 12  # with the tail in closed form, these leave under 1e-7


def garman_klass(high: Floats, low: Floats, close: Floats) -> Floats:
    """Garman and Klass (1980), in the three-constant form that the paper uses."""
    cross = close * (high + low) - 2 * high * low
    return np.sqrt(0.511 * (high - low) ** 2 - 0.019 * cross - 0.383 * close**2)


def meilijson(high: Floats, low: Floats, close: Floats) -> Floats:
    """Meilijson (2011). A falling bar is mirrored first."""
    h, l, c = np.where(close < 0, -low, high), np.where(close < 0, -high, low), np.abs(close)
    return np.sqrt(
        0.273520 * 2 * ((h - c) ** 2 + l**2)
        + 0.160358 * c**2
        + 0.365212 * 2 * (h - c - l) * c
        - 0.200910 * (h - c) * l / (2 * np.log(2) - 1.25)
    )


def maximum_likelihood(known: Known) -> Floats:
    """The σ under which the given statistics are most likely."""
    high, low, close = known
    if high is not None and low is not None:
        return (high - low) / _by_shape(_likeliest_width, known, high - low)
    extreme = high if low is None else low
    if extreme is None:
        assert close is not None
        return np.abs(close)
    return np.abs(extreme) if close is None else np.abs(2 * extreme - close) / np.sqrt(3)


def p_high_first(high: Floats, low: Floats, close: Floats) -> Floats:
    """The chance that the high came first, with σ integrated out against dσ/σ. NaN if flat."""

    def chance(shape: Shape) -> Floats:
        up = _order_weight(-shape.low, shape.high - shape.close)
        return up / (up + _order_weight(shape.high, shape.close - shape.low))

    result = _by_shape(chance, Known(high, low, close), high - low)
    # The lift off the corners leaves 1e-8 where the order is certain.
    surely_high, surely_low = (high == 0) | (close == low), (low == 0) | (close == high)
    result = np.where(surely_high == surely_low, result, surely_high)
    return np.where(high == low, np.nan, result)


def _by_shape(function: Callable[[Shape], Floats], known: Known, width: Floats) -> Floats:
    """A function of the bars scaled to a range of 1."""
    result = np.empty(len(width))
    for part in chunks(len(width), _BARS_AT_ONCE):
        result[part] = function(standardise(known.take(part), width[part])[0])
    return result


def _likeliest_width(shape: Shape) -> Floats:
    """Δ/σ at the maximum, by Newton's method on the log likelihood in κ = π²σ²/(2Δ²).

    In sine modes the likelihood is Σ (a + bλ + cλ²)·exp(-λ), with λ = n²κ.
    """
    n = np.arange(1.0, _MODES + 1)[:, None]
    jet = modes_at(np.zeros(len(shape)), shape.high, shape.low, _MODES).jet(power=shape.closed)
    if shape.closed:
        jet = product(jet, modes_at(shape.close, shape.high, shape.low, _MODES).jet())
        guess = meilijson(shape.high, shape.low, shape.close) * 1.03 / shape.width
    else:
        weight = n % 2 / n
        jet = (jet[0] * weight, jet[1] * weight, jet[2] * weight, jet[3] * weight)
        guess = 0.55 - 0.78 * shape.high * shape.low / shape.width**2
    a, b, c = jet[3], 2 * (jet[1] + jet[2]) - 6 * jet[0], 4 * jet[0]
    kappa = np.pi**2 / 2 * guess**2
    for _ in range(_NEWTON_STEPS):
        decay = n**2 * kappa
        weight = np.exp(-decay)
        rise = b + 2 * c * decay
        value = a + (b + c * decay) * decay
        likelihood = (weight * value).sum(axis=0)
        slope = (weight * n**2 * (rise - value)).sum(axis=0) / likelihood
        bend = (weight * n**4 * (2 * (c - rise) + value)).sum(axis=0) / likelihood - slope**2
        kappa = kappa - slope / bend
    return np.pi / np.sqrt(2 * kappa)


def _order_weight(a: Floats, b: Floats) -> Floats:
    """W(a, b) of docs/method.md for Δ = 1, with the factor ab taken out of its differences."""
    outer, inner = (a + b) ** 2, (a - b) ** 2
    total = np.zeros_like(a)
    for k in range(_ORDER_TERMS):
        y = 2 * k + 3
        p, q = 1 / (y * y - outer), 1 / (y * y - inner)
        both, either = p * q, p + q
        total += 8 * y * (k + 1) * (k + 2) * both * (4 * y * y * (either**2 - both) - 3 * either)
    edge = 2 * _ORDER_TERMS + 2  # the rest, by the Euler-Maclaurin formula
    return a * b * (total + 3 / edge**2 + (3.75 * (outer + inner) - 4.5) / edge**4)
