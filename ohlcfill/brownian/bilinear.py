"""The fast route to the moments given high, low and close.

With sine modes on both sides of t, ∫ xᵐ·sin·sin dx is a constant matrix, so each moment is a
bilinear form in the two sides' modes: no erf, no quadrature, and most work is matrix products.
The shorter side needs about Δ/√time modes, and the longer side only a few.
"""

from functools import lru_cache

import numpy as np

from ohlcfill.arrays import Floats, chunks
from ohlcfill.brownian.modes import modes_at, product
from ohlcfill.brownian.shape import Shape

# The sum cancels down to exp(-L²/2), and rounding costs 1e-7σ by this L.
LONGEST = 5.0
# Nearer to an end than this, quadrature is cheaper and keeps more of the small variance.
EARLIEST = 2e-5
# A mode is dropped once it has decayed by this exponent plus L²/2.
_DECAYED = 17.0
_CELLS_AT_ONCE = 24_576  # times × bars, to stay in the processor's cache
_MODE_RATIO = 1.5  # times share their matrices while their mode counts are within this ratio


def bilinear_moments(shape: Shape, t: Floats) -> tuple[Floats, Floats]:
    """The mean and variance at rising times, as times × bars."""
    mean, variance = np.empty((2, len(t), len(shape)))
    order = np.argsort(shape.width)  # bars of like width need like numbers of modes
    for part in chunks(len(shape), min(max(_CELLS_AT_ONCE // len(t), 64), 1024)):
        rows = order[part]
        mean[:, rows], variance[:, rows] = _block(shape.take(rows), t)
    return mean, variance


@lru_cache(maxsize=256)
def _overlaps(few: int, many: int) -> Floats:
    """∫ yᵐ sin(kπz) sin(nπz) dz over [0, 1], y = z - ½: `few` rows for m = 1, then for m = 2."""
    k, n = np.arange(1.0, few + 1)[:, None], np.arange(1.0, many + 1)
    size = 4 * n * k / (np.pi**2 * np.maximum((n**2 - k**2) ** 2, 1))
    odd = (n + k) % 2
    second = np.where(n == k, 1 / 24 - 1 / (2 * np.pi * n) ** 2, size * (1 - odd))
    return np.concatenate([-size * odd, second])


class _Side:
    """The jets of the modes from one end of the bars, as quadratics in the time from that end."""

    def __init__(self, x: Floats, shape: Shape, count: int) -> None:
        modes = modes_at(x, shape.high, shape.low, count)
        rate = modes.omega**2 / shape.width**2  # 2λ per unit of time
        self._fade = (rate[0] - rate) / 2  # the slowest decay is taken out of every term
        self._terms = terms = np.zeros((count, 4, 3, len(shape)))
        for i, part in enumerate(modes.jet()):
            terms[:, i, 0] = part
        terms[:, 1, 1] = terms[:, 2, 1] = grown = rate * modes.sin
        terms[:, 3, 1] = (modes.above - modes.below) * rate * modes.slope - 3 * grown
        terms[:, 3, 2] = rate * grown

    def after(self, time: Floats, count: int) -> Floats:
        """Modes × jet × times × bars."""
        jets: Floats = time[:, None] ** np.arange(3) @ self._terms[:count]
        fade = self._fade[:count, None, None] * time[:, None]
        jets *= np.exp(fade, out=fade)
        return jets


def _block(shape: Shape, t: Floats) -> tuple[Floats, Floats]:
    width = shape.width
    reach = np.max((_DECAYED + shape.length**2 / 2) * 2 * (width / np.pi) ** 2)

    def modes_for(time: float) -> int:
        return int(np.sqrt(1 + reach / time)) + 1

    brief = np.minimum(t, 1 - t)
    opening = _Side(np.zeros(len(shape)), shape, modes_for(brief.min()))
    closing = _Side(shape.close, shape, modes_for(brief.min()))
    first, second = np.empty((2, len(t), len(shape)))
    middle = int(np.searchsorted(t, 0.5, side="right"))
    halves = (
        (opening, closing, np.arange(middle)),
        (closing, opening, np.arange(middle, len(t))[::-1]),
    )
    for short, long, pending in halves:
        while len(pending):
            many = modes_for(brief[pending[0]])
            alike = np.count_nonzero(brief[pending] <= brief[pending[0]] * _MODE_RATIO**2)
            rows, pending = pending[:alike], pending[alike:]
            few = modes_for(1 - brief[rows[-1]])
            left, right = short.after(brief[rows], many), long.after(1 - brief[rows], few)
            left = (_overlaps(few, many) @ left.reshape(many, -1)).reshape(2, *right.shape)
            first[rows], second[rows] = _contract(left, right)

    # The terms without y do not depend on t. All is in units of Δ, about the middle of the range.
    few = modes_for(1)
    ends = opening.after(np.zeros(1), few), closing.after(np.ones(1), few)
    a, b = ((end[:, 0, 0], end[:, 1, 0], end[:, 2, 0], end[:, 3, 0]) for end in ends)
    plain, by_high, by_low, mixed = (part.sum(axis=0) / 2 for part in product(a, b))
    mass = mixed - by_high - by_low + 2 * plain
    offset = (first + (by_low - by_high) / 2) / mass
    variance = (second - plain / 2) / mass - offset**2
    return (shape.high + shape.low) / 2 + width * offset, width**2 * variance


def _contract(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """The mixed derivatives of the forms in y and y², with the terms from x moving with y."""
    linear, square = left
    first = np.einsum("kjtb,kjtb->tb", linear, right[:, ::-1])
    second = np.einsum("kjtb,kjtb->tb", square, right[:, ::-1])
    moved = linear[:, 2] - linear[:, 1] + square[:, 1] + square[:, 2]
    second += np.einsum("ktb,ktb->tb", moved, right[:, 0])
    second += np.einsum("ktb,ktb->tb", square[:, 0] - linear[:, 0], right[:, 1])
    second += np.einsum("ktb,ktb->tb", square[:, 0] + linear[:, 0], right[:, 2])
    return first, second
