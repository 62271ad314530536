"""The laws of a bar in mpmath, straight from the two series for Q. Nothing here is the package's.

Q(a, b, s) is the density of going from a to b in a time s without leaving [low, high], with σ = 1.
An extreme is given by differentiating in its wall, which mpmath does numerically.
"""

import numpy as np
from mpmath import mp

DIGITS = 50
LIFT = 1e-14  # off a corner, where the density is zero and the tables hold the limit
NEGLIGIBLE = 90  # terms stop at about exp(-90)
NODES = 64
REACH = 9  # in standard deviations


def by_images(a, b, s, high, low):
    """Σ φ(b - a + 2kΔ) - φ(b + a - 2h + 2kΔ), with variance s. With no b, its integral over b."""
    width = high - low
    terms = int(mp.sqrt(2 * NEGLIGIBLE * s) / (2 * width)) + 2

    def image(centre):
        if b is None:
            return mp.ncdf(high, centre, mp.sqrt(s)) - mp.ncdf(low, centre, mp.sqrt(s))
        return mp.exp(-((b - centre) ** 2) / (2 * s))

    shifts = [2 * k * width for k in range(-terms, terms + 1)]
    total = mp.fsum(image(a + shift) - image(2 * high - a + shift) for shift in shifts)
    return total if b is None else total / mp.sqrt(2 * mp.pi * s)


def by_sines(a, b, s, high, low):
    """(2/Δ) Σ sin(ω(a - l))·sin(ω(b - l))·exp(-ω²s/2), with ω = nπ/Δ. With no b, as above."""
    width = high - low
    total = 0
    for n in range(1, int(mp.sqrt(2 * NEGLIGIBLE / s) * width / mp.pi) + 2):
        omega = n * mp.pi / width
        end = 2 * (n % 2) / omega if b is None else mp.sin(omega * (b - low))
        total += mp.sin(omega * (a - low)) * end * mp.exp(-(omega**2) * s / 2)
    return 2 * total / width


def by_reflection(a, b, s, high):
    """Q with no low."""
    if b is None:
        return mp.erf((high - a) / mp.sqrt(2 * s))
    return mp.npdf(b, a, mp.sqrt(s)) - mp.npdf(b, 2 * high - a, mp.sqrt(s))


def staying(a, b, s, high, low=None):
    if low is None:
        return by_reflection(a, b, s, high)
    series = by_sines if (high - low) ** 2 < 4 * s else by_images
    return series(a, b, s, high, low)


class Bar:
    """A bar with a high. The low and the close may be None."""

    def __init__(self, high, low, close):
        self.close = None if close is None else mp.mpf(close)
        self.walls = [mp.mpf(high) + LIFT]
        if low is not None:
            self.walls.append(mp.mpf(low) - LIFT)

    def _given_extremes(self, function):
        """∂/∂h, or -∂²/∂h∂l."""
        sign = 1 if len(self.walls) == 1 else -1
        return sign * mp.diff(function, self.walls, [1] * len(self.walls))

    def likelihood(self, sigma=1):
        return self._given_extremes(lambda *walls: staying(0, self.close, sigma**2, *walls))

    def integrals(self, t, up_to=np.inf):
        """∫ xᵐ·p(B(t) = x | the bar) dx for m = 0, 1, 2, by Gauss-Legendre."""
        high = float(self.walls[0])
        low = float(self.walls[1]) if len(self.walls) == 2 else -REACH
        # The path moves at about the speed of its zigzag, which is under 2Δ.
        windows = [(0, t)] if self.close is None else [(0, t), (float(self.close), 1 - t)]
        reaches = [(end, 2 * (high - low) * s + REACH * s**0.5) for end, s in windows]
        bottom = max(low, *(end - reach for end, reach in reaches))
        top = min(high, up_to, *(end + reach for end, reach in reaches))

        t, totals = mp.mpf(t), [0, 0, 0]
        for node, weight in zip(*np.polynomial.legendre.leggauss(NODES), strict=True):
            x = bottom + (mp.mpf(top) - bottom) * (float(node) + 1) / 2
            density = self._given_extremes(
                lambda *walls, x=x: staying(0, x, t, *walls) * staying(x, self.close, 1 - t, *walls)
            )
            totals = [total + float(weight) * density * x**m for m, total in enumerate(totals)]
        scale = (mp.mpf(top) - bottom) / 2 / self.likelihood()
        return [total * scale for total in totals]


def chance_of_high_first(high, low, close, f):
    """W(-l, h - c) over itself plus W(h, c - l), with the W of docs/method.md for this f."""
    high, low, close = mp.mpf(high) + LIFT, mp.mpf(low) - LIFT, mp.mpf(close)

    def weight(a, b):
        def term(k):
            y = (2 * k + 3) * (high - low)
            return (k + 1) * (k + 2) * (f(y - a - b) - f(y - a + b) - f(y + a - b) + f(y + a + b))

        return mp.nsum(lambda k: term(k) / (a * b), [0, mp.inf]) * a * b

    high_first, low_first = weight(-low, high - close), weight(high, close - low)
    return high_first / (high_first + low_first)
