"""The fast route to the moments given high, low and close.

Write the stretches before and after t in sine modes, and measure x from the middle of the range as
y·Δ. Then ∫ yᵐ·Q·Q dx is, but for a constant factor,

    Fₘ/Δ,    Fₘ = Σₙ Σₖ Cₘ[k, n]·(sin·exp(-λ) of one end's mode n)·(the same of the other's mode k),

where Cₘ is a constant matrix. So there is no erf and no quadrature, and much of the work is matrix
products. The moments come from the mixed derivatives of these forms in the two walls.

The side that takes the shorter time needs about Δ/√time modes, and the longer side only a few.
"""

import math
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
_FEWEST_BARS, _MOST_BARS = 64, 1024  # at once
_REACH_RATIO = 1.6  # between classes of bars
_MODE_RATIO = 1.5  # times share their matrices while their mode counts are within this ratio


def bilinear_moments(shape: Shape, t: Floats, rough: bool = False) -> tuple[Floats, Floats]:
    """The mean and variance at rising times, as times × bars."""
    mean, variance = np.empty((2, len(t), len(shape)))
    decayed = _ROUGHLY_DECAYED if rough else _DECAYED
    # A bar's reach is the n²·time at which a mode is dropped. It is rounded up to that of the bar's
    # class, and no further, so that other bars cannot change its result.
    reach = (decayed + shape.length**2 / 2) * 2 * (shape.width / np.pi) ** 2
    classes = np.ceil(np.log(np.maximum(reach, 1e-6)) / np.log(_REACH_RATIO)).astype(np.intp)
    bars_at_once = min(max(_CELLS_AT_ONCE // len(t), _FEWEST_BARS), _MOST_BARS)
    for power, alike in groups(classes):
        members = np.arange(len(shape))[alike]
        for rows in np.array_split(members, math.ceil(len(members) / bars_at_once)):
            mean[:, rows], variance[:, rows] = _block(shape.take(rows), t, _REACH_RATIO**power)
    return mean, variance


def _mode_count(reach: float, time: float) -> int:
    return int(math.sqrt(1 + reach / time)) + 1


def _block(shape: Shape, t: Floats, reach: float) -> tuple[Floats, Floats]:
    """The moments of bars of one class.

    Take moments Mₘ about the middle of the range, in units of Δ. That point must stay where it is
    while the walls move, and y does not, so each moment also has terms from those below it:

        M₀ = F₀.mixed - F₀.by_high - F₀.by_low + 2F₀
        M₁ = F₁.mixed + (F₀.by_low - F₀.by_high)/2
        M₂ = F₂.mixed + F₂.by_high + F₂.by_low + F₁.by_low - F₁.by_high - F₀/2
    """
    width = shape.width
    rate = 1 / width**2
    brief = np.minimum(t, 1 - t)
    count = _mode_count(reach, brief.min())
    opening = modes_at(np.zeros(len(shape)), shape.high, shape.low, count)
    closing = modes_at(shape.close, shape.high, shape.low, count)

    first, second = np.empty((2, len(t), len(shape)))
    middle = int(np.searchsorted(t, 0.5, side="right"))
    early, late = np.arange(middle), np.arange(middle, len(t))[::-1]
    for short, long, rows in ((opening, closing, early), (closing, opening, late)):
        if len(rows):
            forms = _forms(short, long, rate, brief[rows], reach)
            age = brief[rows, None] * rate
            f1, f2 = (_jet(forms[:, :, m], short, long, age, rate - age) for m in range(2))
            first[rows] = f1.mixed
            second[rows] = f2.mixed + f2.by_high + f2.by_low + f1.by_low - f1.by_high

    few = _mode_count(reach, 1)
    f0 = _whole_bar(opening.first(few), closing.first(few), rate)
    mass = f0.mixed - f0.by_high - f0.by_low + 2 * f0.value
    offset = (first + (f0.by_low - f0.by_high) / 2) / mass
    variance = (second - f0.value / 2) / mass - offset**2
    return (shape.high + shape.low) / 2 + width * offset, width**2 * variance


def _whole_bar(opening: Modes, closing: Modes, rate: Floats) -> Jet:
    """The jet of F₀. The modes are orthogonal, so C₀ is half the identity, and t drops out."""
    decay = opening.omega**2 * rate / 2
    terms = product(opening.jet(decay), closing.jet()).times(np.exp(decay[0] - decay) / 2)
    return Jet(*(part.sum(axis=0) for part in terms))


@lru_cache(maxsize=512)
def _overlaps(few: int, many: int) -> tuple[Floats, Floats]:
    """Cₘ[k, n] = ∫ yᵐ·sin(kπα)·sin(nπα) dα over [0, 1], with y = α - ½. With s = 4nk/(π(n² - k²))²,

        C₁ = -s where n + k is odd,    C₂ = s where it is even, and 1/24 - 1/(2πn)² where n = k.

    The matrix for the sines has the rows of C₁ and C₂, then those times (nπ)², then times (nπ)⁴.
    The one for the slopes stops after (nπ)².
    """
    k = np.arange(1.0, few + 1)[:, None]
    n = np.arange(1.0, many + 1)
    size = 4 * n * k / (np.pi**2 * np.maximum((n**2 - k**2) ** 2, 1))
    odd = (n + k) % 2 == 1
    first = np.where(odd, -size, 0)
    second = np.where(n == k, 1 / 24 - 1 / (2 * np.pi * n) ** 2, np.where(odd, 0, size))
    both = np.concatenate([first, second])
    weighted = [both * (np.pi * n) ** power for power in (0, 2, 4)]
    return np.concatenate(weighted), np.concatenate(weighted[:2])


def _decayed(modes: Modes, rate: Floats, time: Floats, count: int) -> tuple[Floats, Floats]:
    """Sines and slopes after some times, as modes × times × bars, less the slowest decay."""
    omega = modes.omega[:count, 0]
    fade = np.multiply.outer((np.pi**2 - omega**2) / 2, time[:, None] * rate)
    np.exp(fade, out=fade)
    sin = fade * modes.sin[:count, None]
    slope = np.multiply(fade, modes.slope[:count, None], out=fade)
    return sin, slope


def _forms(short: Modes, long: Modes, rate: Floats, time: Floats, reach: float) -> Floats:
    """Form [i, j] is F with the short side's modes of order i, and the long side's of order j.

    Orders 0 to 4 are sin, slope, ω²·sin, ω²·slope and ω⁴·sin. Each form is m × times × bars, and
    only those that `_jet` reads are filled in. `time` is the short side's, and rises.
    """
    few, bars = _mode_count(reach, 0.5), len(rate)
    left = np.empty((5, 2, few, len(time), bars))
    start = 0
    while start < len(time):
        stop = int(np.searchsorted(time, time[start] * _MODE_RATIO**2, side="right"))
        many = _mode_count(reach, time[start])
        sin, slope = _decayed(short, rate, time[start:stop], many)
        for_sin, for_slope = _overlaps(few, many)
        layout = (-1, 2, few, stop - start, bars)
        left[0::2, :, :, start:stop] = (for_sin @ sin.reshape(many, -1)).reshape(layout)
        left[1::2, :, :, start:stop] = (for_slope @ slope.reshape(many, -1)).reshape(layout)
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


def _jet(f: Floats, short: Modes, long: Modes, age: Floats, long_age: Floats) -> Jet:
    """The jet of a form: `product` of the two sides' `Modes.jet`, multiplied out.

    A side's age is its time over Δ², so that its 2λ is ω²·age. With primes for the long side,
    E = ω²·age + ω'²·age', and d = β - α,

        by_high = E·sin·sin' - α·slope·sin' - α'·sin·slope'
        by_low  = E·sin·sin' + β·slope·sin' + β'·sin·slope'
        mixed   = (E² - 3E + αβω² + α'β'ω'²)·sin·sin' + (E - 1)(d·slope·sin' + d'·sin·slope')
                  - (αβ' + α'β)·slope·slope'

    Each ω² raises the order of its side by two.
    """
    fading = age * f[2, 0] + long_age * f[0, 2]
    by_high = fading - short.below * f[1, 0] - long.below * f[0, 1]
    by_low = fading + short.above * f[1, 0] + long.above * f[0, 1]
    mixed = age**2 * f[4, 0] + 2 * age * long_age * f[2, 2] + long_age**2 * f[0, 4] - 3 * fading
    mixed += short.below * short.above * f[2, 0] + long.below * long.above * f[0, 2]
    mixed += (short.above - short.below) * (age * f[3, 0] + long_age * f[1, 2] - f[1, 0])
    mixed += (long.above - long.below) * (age * f[2, 1] + long_age * f[0, 3] - f[0, 1])
    mixed -= (short.below * long.above + short.above * long.below) * f[1, 1]
    return Jet(f[0, 0], by_high, by_low, mixed)
