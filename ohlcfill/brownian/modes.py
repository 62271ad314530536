"""Sine modes of Brownian motion between two walls, and their derivatives in the walls.

Mode n at a point a fraction α of the way up the range Δ is sin(ωα), with ω = nπ. After a time s it
has decayed by exp(-λ), with λ = ω²s/(2Δ²). Write β = 1 - α. Moving a wall outwards changes them so:

    the high moves up:      Δ·dα = -α,    Δ·dλ = -2λ
    the low moves down:     Δ·dα = +β,    Δ·dλ = -2λ
"""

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


def product(f: Jet, g: Jet) -> Jet:
    """The jet of fg, by Leibniz's rule."""
    return Jet(
        f.value * g.value,
        f.by_high * g.value + f.value * g.by_high,
        f.by_low * g.value + f.value * g.by_low,
        f.mixed * g.value + f.by_high * g.by_low + f.by_low * g.by_high + f.value * g.mixed,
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

    Angles are taken from the nearer wall, which keeps the sines' relative accuracy in a corner.
    """
    below = (x - low) / (high - low)
    above = (high - x) / (high - low)
    angle = np.pi * np.minimum(below, above)
    sin, cos = np.empty((2, count, *angle.shape))
    sin[0] = np.sin(angle)
    cos[0] = np.copysign(np.cos(angle), above - below)
    done = 1
    while done < count:  # angle addition doubles the number of known modes
        new = min(done, count - done)
        sin[done : done + new] = sin[:new] * cos[done - 1] + cos[:new] * sin[done - 1]
        cos[done : done + new] = cos[:new] * cos[done - 1] - sin[:new] * sin[done - 1]
        done += new
    omega = np.pi * np.arange(1.0, count + 1).reshape(-1, *[1] * angle.ndim)
    cos *= omega
    return Modes(omega, sin, cos, below, above)
