"""The fast route to the moments given high, low and close.

With sine modes on both sides of t, ∫ xᵐ·sin·sin dx is a constant matrix, so each moment is a
bilinear form in the two sides' modes: no erf, no quadrature, and most work is matrix products.
The shorter side needs about Δ/√time modes, and the longer side only a few.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ohlcfill.base.arrays import Floats, groups
from ohlcfill.brownian.modes import Jet, Modes, modes_at, product
from ohlcfill.brownian.shape import Shape

# The sum cancels down to exp(-L²/2), and rounding costs 1e-7σ by this L.
LONGEST = 5.0
# Nearer to an end than this, quadrature is cheaper and keeps more of the small variance.
EARLIEST = 2e-5
# A mode is dropped once it has decayed by L²/2 and this exponent, which leaves 1e-7σ; or in a
# rough result, 1e-4σ.
_DECAYED, _ROUGHLY_DECAYED = 15.0, 5.0
_CELLS_AT_ONCE = 8192  # times × bars, to stay in the processor's cache
_REACH_RATIO = 1.6  # between classes of bars
_MODE_RATIO = 1.5  # times share their matrices while their mode counts are within this ratio


def bilinear_moments(shape: Shape, t: Floats, rough: bool = False) -> tuple[Floats, Floats]:
    """The mean and variance at rising times, as times × bars."""
    mean, variance = np.empty((2, len(t), len(shape)))
    decayed = _ROUGHLY_DECAYED if rough else _DECAYED
    # A bar's modes depend on its own class alone, so that other bars cannot change its result.
    reach = (decayed + shape.length**2 / 2) * 2 * (shape.width / np.pi) ** 2
    classes = np.ceil(np.log(np.maximum(reach, 1e-6)) / np.log(_REACH_RATIO)).astype(np.intp)
    for power, alike in groups(classes):
        members = np.arange(len(shape))[alike]
        blocks = -(-len(members) // min(max(_CELLS_AT_ONCE // len(t), 64), 1024))
        for rows in np.array_split(members, blocks):
            mean[:, rows], variance[:, rows] = _block(shape.take(rows), t, _REACH_RATIO**power)
    return mean, variance


@lru_cache(maxsize=512)
def _overlaps(few: int, many: int) -> tuple[Floats, Floats]:
    """∫ yᵐ sin(kπz) sin(nπz) dz over [0, 1], with y = z - ½, for m = 1 and 2.

    Rows are (power, m, k), times (nπ)⁰, (nπ)² and (nπ)⁴ for the sines and the first two for slopes.
    """
    k, n = np.arange(1.0, few + 1)[:, None], np.arange(1.0, many + 1)
    size = 4 * n * k / (np.pi**2 * np.maximum((n**2 - k**2) ** 2, 1))
    odd = (n + k) % 2
    second = np.where(n == k, 1 / 24 - 1 / (2 * np.pi * n) ** 2, size * (1 - odd))
    plain = np.concatenate([-size * odd, second])
    rows = np.concatenate([plain * (np.pi * n) ** power for power in (0, 2, 4)])
    return rows, rows[: 4 * few]


def _decayed(modes: Modes, rate: Floats, time: Floats, count: int) -> tuple[Floats, Floats]:
    """Sines and slopes after some times, as modes × times × bars, less the slowest decay."""
    omega = modes.omega[:count, 0]
    fade = np.multiply.outer((np.pi**2 - omega**2) / 2, time[:, None] * rate)
    np.exp(fade, out=fade)
    return fade * modes.sin[:count, None], np.multiply(fade, modes.slope[:count, None], out=fade)


def _block(shape: Shape, t: Floats, reach: float) -> tuple[Floats, Floats]:
    """`reach` is the n² × time at which a mode has decayed away."""
    width = shape.width
    rate = 1 / width**2

    def modes_for(time: float) -> int:
        return int(math.sqrt(1 + reach / time)) + 1

    brief = np.minimum(t, 1 - t)
    opening, closing = (
        modes_at(x, shape.high, shape.low, modes_for(brief.min()))
        for x in (np.zeros(len(shape)), shape.close)
    )
    first, second = np.empty((2, len(t), len(shape)))
    middle = int(np.searchsorted(t, 0.5, side="right"))
    early, late = np.arange(middle), np.arange(len(t) - 1, middle - 1, -1)
    for short, long, rows in ((opening, closing, early), (closing, opening, late)):
        if len(rows):
            forms = _forms(short, long, rate, brief[rows], modes_for)
            ages = brief[rows, None] * rate, (1 - brief[rows, None]) * rate
            _, (high1, high2), (low1, low2), mixed = _jet(forms, short, long, *ages)
            # x moves with the walls as y does not, which adds the first derivatives.
            first[rows], second[rows] = mixed[0], mixed[1] + low1 - high1 + high2 + low2

    # The terms without y do not depend on t. All is in units of Δ, about the middle of the range.
    few = modes_for(1)
    decay = opening.omega[:few] ** 2 * rate / 2
    whole = product(opening.first(few).jet(decay), closing.first(few).jet())
    plain, by_high, by_low, mixed = (np.array(whole) * np.exp(decay[0] - decay)).sum(axis=1) / 2
    mass = mixed - by_high - by_low + 2 * plain
    offset = (first + (by_low - by_high) / 2) / mass
    variance = (second - plain / 2) / mass - offset**2
    return (shape.high + shape.low) / 2 + width * offset, width**2 * variance


def _forms(
    short: Modes, long: Modes, rate: Floats, time: Floats, modes_for: Callable[[float], int]
) -> Floats:
    """Form [i, j] pairs the short side's i-th derivative in α with the long side's j-th.

    Each is m × times × bars, without the signs that derivatives of a sine have. Only those that a
    mixed derivative needs are filled in.
    """
    few, bars = modes_for(0.5), len(rate)
    left = np.empty((5, 2, few, len(time), bars))
    start = 0
    while start < len(time):
        stop = int(np.searchsorted(time, time[start] * _MODE_RATIO**2, side="right"))
        many = modes_for(time[start])
        waves = _decayed(short, rate, time[start:stop], many)
        for parity, (matrix, wave) in enumerate(zip(_overlaps(few, many), waves, strict=True)):
            sums = matrix @ wave.reshape(many, -1)
            left[parity::2, :, :, start:stop] = sums.reshape(-1, 2, few, stop - start, bars)
        start = stop

    right = np.empty((5, few, len(time), bars))
    right[0], right[1] = _decayed(long, rate, 1 - time, few)
    squares = long.omega[:few, None] ** 2
    np.multiply(right[:2], squares, out=right[2:4])
    np.multiply(right[2], squares, out=right[4])
    forms = np.empty((5, 5, 2, len(time), bars))
    for i, j in ((slice(3), slice(3)), (slice(1), slice(3, 5)), (slice(3, 5), slice(1))):
        np.einsum("imktb,jktb->ijmtb", left[i], right[j], out=forms[i, j])
    return forms


def _jet(forms: Floats, short: Modes, long: Modes, age: Floats, other_age: Floats) -> Jet:
    """The product of the two sides' `Modes.jet`, multiplied out. A side's 2λ is (nπ)² × its age."""
    f = forms
    fading = age * f[2, 0] + other_age * f[0, 2]
    mixed = 2 * age * other_age * f[2, 2]
    mixed -= (short.below * long.above + short.above * long.below) * f[1, 1]
    for side, own, others, g in (
        (short, age, other_age, f),
        (long, other_age, age, f.swapaxes(0, 1)),
    ):
        mixed += (side.below * side.above - 3 * own) * g[2, 0] + own**2 * g[4, 0]
        mixed += (side.above - side.below) * (own * g[3, 0] + others * g[1, 2] - g[1, 0])
    by_high = fading - short.below * f[1, 0] - long.below * f[0, 1]
    return f[0, 0], by_high, fading + short.above * f[1, 0] + long.above * f[0, 1], mixed
