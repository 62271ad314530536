"""Sine modes of Brownian motion between two walls, and their derivatives in the walls.

Mode n at a point a fraction α of the way up the range Δ is sin(ωα), with ω = nπ. After a time s it
has decayed by exp(-λ), with λ = ω²s/(2Δ²). Write β = 1 - α. Moving a wall outwards changes them so:

    the high moves up:      Δ·dα = -α,    Δ·dλ = -2λ
    the low moves down:     Δ·dα = +β,    Δ·dλ = -2λ
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats


class Jet(NamedTuple):
    """A quantity f, with its derivatives as the walls move outwards."""

    value: Floats
    by_high: Floats  # Δ·∂f/∂h
    by_low: Floats  # -Δ·∂f/∂l
    mixed: Floats  # -Δ²·∂²f/∂h∂l

    def times(self, constant: Floats) -> "Jet":
        return Jet(*(part * constant for part in self))


def product(f: Jet, g: Jet, times: Callable[[Floats, Floats], Floats] = np.multiply) -> Jet:
    """The jet of fg, by Leibniz's rule. It holds for any product, such as that of matrices."""
    mixed = times(f.mixed, g.value) + times(f.value, g.mixed)
    mixed += times(f.by_high, g.by_low) + times(f.by_low, g.by_high)
    return Jet(
        times(f.value, g.value),
        times(f.by_high, g.value) + times(f.value, g.by_high),
        times(f.by_low, g.value) + times(f.value, g.by_low),
        mixed,
    )


class Modes(NamedTuple):
    """Modes 1, 2, … at some points, with the modes on the first axis."""

    omega: Floats  # ω
    sin: Floats  # sin(ωα)
    slope: Floats  # its derivative in α
    below: Floats  # α
    above: Floats  # β

    def first(self, count: int) -> "Modes":
        return Modes(
            self.omega[:count], self.sin[:count], self.slope[:count], self.below, self.above
        )

    def jet(self, decay: Floats | float = 0.0, power: int = 0) -> Jet:
        """The jet of sin(ωα)·exp(-λ)/Δ^power, less the factor exp(-λ)/Δ^power. `decay` is λ.

        That factor grows at the rate ρ = 2λ - power as either wall moves out, so

            by_high = ρ·sin - α·slope
            by_low  = ρ·sin + β·slope
            mixed   = (αβω² + ρ(ρ - 1) - 4λ)·sin + (β - α)(ρ - 1)·slope
        """
        rate = 2 * decay - power
        grown = rate * self.sin
        of_sin = self.below * self.above * self.omega**2 + (rate * (rate - 1) - 4 * decay)
        of_slope = (self.above - self.below) * (rate - 1)
        return Jet(
            value=self.sin,
            by_high=grown - self.below * self.slope,
            by_low=grown + self.above * self.slope,
            mixed=of_sin * self.sin + of_slope * self.slope,
        )


def modes_at(x: Floats, high: Floats, low: Floats, count: int) -> Modes:
    """The first `count` modes at x.

    Angles are taken from the nearer wall, which keeps the sines' relative accuracy in a corner. One
    tangent is far quicker than a sine and a cosine: with q = tan(θ/2), sin θ = 2q/(1 + q²) and
    cos θ = 2/(1 + q²) - 1.
    """
    below = (x - low) / (high - low)
    above = (high - x) / (high - low)
    q = np.tan(np.pi / 2 * np.minimum(below, above))
    one_plus_cos = 2 / (1 + q * q)
    sin, cos = np.empty((2, count, *q.shape))
    np.multiply(q, one_plus_cos, out=sin[0])
    np.copysign(one_plus_cos - 1, above - below, out=cos[0])
    done = 1
    while done < count:  # angle addition doubles the number of known modes
        new = min(done, count - done)
        last = done - 1
        np.add(sin[:new] * cos[last], cos[:new] * sin[last], out=sin[done : done + new])
        np.subtract(cos[:new] * cos[last], sin[:new] * sin[last], out=cos[done : done + new])
        done += new
    omega = np.pi * np.arange(1.0, count + 1).reshape(-1, *[1] * q.ndim)
    cos *= omega
    return Modes(omega, sin, cos, below, above)


def free_modes(count: int, bars: int) -> Modes:
    """The modes integrated over the range, in units of 2Δ/π: (n mod 2)/n, whatever the walls."""
    n = np.arange(1.0, count + 1)[:, None]
    integrals = np.repeat(n % 2 / n, bars, axis=1)
    return Modes(np.pi * n, integrals, np.zeros((count, bars)), np.zeros(bars), np.zeros(bars))
