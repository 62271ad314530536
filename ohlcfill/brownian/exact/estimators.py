"""σ from one bar, and the chance that its high came before its low."""

from collections.abc import Callable

import numpy as np

from ohlcfill.base.arrays import Floats, chunks
from ohlcfill.brownian.kernel.modes import Jet, free_modes, modes_at, product
from ohlcfill.brownian.kernel.shape import Shape, Statistics, standardise

_BARS_AT_ONCE = 12_288
_MODES = 5  # Δ/σ is at most 2.34 at the maximum, where the sixth mode moves σ by under 1e-11
_NEWTON_STEPS = 4  # the last moves σ by under 4e-5, and leaves about the square of that
_ORDER_TERMS = 12  # with the tail in closed form, these leave under 1e-7


def garman_klass(high: Floats, low: Floats, close: Floats) -> Floats:
    """Garman and Klass (1980), in the three-constant form that the paper uses."""
    cross = close * (high + low) - 2 * high * low
    return np.sqrt(0.511 * (high - low) ** 2 - 0.019 * cross - 0.383 * close**2)


def meilijson(high: Floats, low: Floats, close: Floats) -> Floats:
    """Meilijson (2011). A falling bar is mirrored first."""
    h = np.where(close < 0, -low, high)
    l = np.where(close < 0, -high, low)
    c = np.abs(close)
    return np.sqrt(
        0.273520 * 2 * ((h - c) ** 2 + l**2)
        + 0.160358 * c**2
        + 0.365212 * 2 * (h - c - l) * c
        - 0.200910 * (h - c) * l / (2 * np.log(2) - 1.25)
    )


def maximum_likelihood(statistics: Statistics) -> Floats:
    """The σ under which the given statistics are most likely."""
    high, low, close = statistics
    if high is not None and low is not None:
        return (high - low) / _by_shape(_likeliest_width, statistics, high - low)
    extreme = high if low is None else low
    if extreme is None:
        assert close is not None
        return np.abs(close)
    if close is None:
        return np.abs(extreme)
    return np.abs(2 * extreme - close) / np.sqrt(3)


def p_high_first(high: Floats, low: Floats, close: Floats) -> Floats:
    """The chance that the high came first, with σ integrated out against dσ/σ. NaN if flat."""

    def chance(shape: Shape) -> Floats:
        high_first = _order_weight(-shape.low, shape.high - shape.close)
        low_first = _order_weight(shape.high, shape.close - shape.low)
        return high_first / (high_first + low_first)

    result = _by_shape(chance, Statistics(high, low, close), high - low)
    # The lift off the corners leaves 1e-8 where the order is certain.
    surely_high = (high == 0) | (close == low)
    surely_low = (low == 0) | (close == high)
    result = np.where(surely_high == surely_low, result, surely_high)
    return np.where(high == low, np.nan, result)


def _by_shape(function: Callable[[Shape], Floats], statistics: Statistics, width: Floats) -> Floats:
    """A function of the bars scaled to a range of 1."""
    result = np.empty(len(width))
    for part in chunks(len(width), _BARS_AT_ONCE):
        result[part] = function(standardise(statistics.take(part), width[part])[0])
    return result


def _likeliest_width(shape: Shape) -> Floats:
    """Δ/σ at the maximum, by Newton's method on the log likelihood in κ = π²σ²/(2Δ²).

    The likelihood is the mixed derivative of Σ f·exp(-λ), where f is what mode n takes from the
    bar's two ends, and λ = n²κ. With f's jet from `_end_factors`, that is

        Σ (a + bλ + cλ²)·exp(-λ),    a = f.mixed,    b = 2(f.by_high + f.by_low) - 6f,    c = 4f.
    """
    f = _end_factors(shape)
    a = f.mixed
    b = 2 * (f.by_high + f.by_low) - 6 * f.value
    c = 4 * f.value
    squares = np.arange(1.0, _MODES + 1)[:, None] ** 2
    kappa = np.pi**2 / 2 * _rough_sigma(shape) ** 2
    for _ in range(_NEWTON_STEPS):
        decay = squares * kappa
        fade = np.exp(-decay)
        quadratic = a + (b + c * decay) * decay
        rise = b + 2 * c * decay
        # The likelihood, and its first two derivatives in κ over itself.
        likelihood = (fade * quadratic).sum(axis=0)
        slope = (fade * squares * (rise - quadratic)).sum(axis=0) / likelihood
        bend = (fade * squares**2 * (2 * (c - rise) + quadratic)).sum(axis=0) / likelihood
        kappa = kappa - slope / (bend - slope**2)
    return np.pi / np.sqrt(2 * kappa)


def _end_factors(shape: Shape) -> Jet:
    """The jet of each mode's sin(open)·sin(close)/Δ, or of its integral over the close."""
    opening = modes_at(np.zeros(len(shape)), shape.high, shape.low, _MODES)
    if shape.closed:
        closing = modes_at(shape.close, shape.high, shape.low, _MODES)
        return product(opening.jet(power=1), closing.jet())
    return opening.jet().times(free_modes(_MODES, len(shape)).sin)


def _rough_sigma(shape: Shape) -> Floats:
    """σ/Δ within a tenth of the maximum. The constants are fitted."""
    if shape.closed:
        return meilijson(shape.high, shape.low, shape.close) * 1.03 / shape.width
    return 0.55 - 0.78 * shape.high * shape.low / shape.width**2


def _order_weight(a: Floats, b: Floats) -> Floats:
    """W(a, b) of docs/method.md for Δ = 1. With y = 2k + 3 and f(y) = y⁻³, it is

        Σ (k + 1)(k + 2)·[f(y - a - b) - f(y - a + b) - f(y + a - b) + f(y + a + b)].

    The four terms cancel as a or b nears 0. With p = 1/(y² - (a + b)²) and q = 1/(y² - (a - b)²),
    the bracket is ab·8y·pq·(4y²(p² + pq + q²) - 3(p + q)), in which nothing does.
    """
    outer, inner = (a + b) ** 2, (a - b) ** 2
    total = np.zeros_like(a)
    for k in range(_ORDER_TERMS):
        y = 2 * k + 3
        p, q = 1 / (y * y - outer), 1 / (y * y - inner)
        pq, p_plus_q = p * q, p + q
        bracket = 8 * y * pq * (4 * y * y * (p_plus_q**2 - pq) - 3 * p_plus_q)
        total += (k + 1) * (k + 2) * bracket
    # The later terms, by the Euler-Maclaurin formula from half a step after the last.
    edge = 2 * _ORDER_TERMS + 2
    rest = 3 / edge**2 + (3.75 * (outer + inner) - 4.5) / edge**4
    return a * b * (total + rest)
