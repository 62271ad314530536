"""Sine modes of Brownian motion between two walls, and their derivatives in the walls.

Mode n at a point a fraction α of the way up the range Δ is sin(nπα), and it decays as exp(-λ),
with λ = n²π²s/(2Δ²) after a time s. A *jet* is four things: a value, its derivatives as the high
moves up and as the low moves down, and the mixed derivative; each derivative is multiplied by Δ.
"""

from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats

Jet = tuple[Floats, Floats, Floats, Floats]


class Modes(NamedTuple):
    """Modes 1, 2, … at some points, with the modes on the first axis."""

    omega: Floats  # nπ
    sin: Floats  # sin(nπα)
    slope: Floats  # its derivative in α
    below: Floats  # α
    above: Floats  # 1 - α

    def first(self, count: int) -> "Modes":
        return Modes(self.omega[:count], self.sin[:count], self.slope[:count], *self[3:])

    def jet(self, decay: Floats | float = 0.0, power: int = 0) -> Jet:
        """The jet of sin(nπα)·exp(-λ)/Δ^power, less the factor exp(-λ)/Δ^power. `decay` is λ."""
        rate = 2 * decay - power
        curve = self.below * self.above * self.omega**2 + (rate * (rate - 1) - 4 * decay)
        grown = rate * self.sin
        return (
            self.sin,
            grown - self.below * self.slope,
            grown + self.above * self.slope,
            curve * self.sin + (self.above - self.below) * (rate - 1) * self.slope,
        )


def modes_at(x: Floats, high: Floats, low: Floats, count: int) -> Modes:
    """The first `count` modes at x.

    Angles are taken from the nearer wall, which keeps the sines' relative accuracy in a corner.
    """
    below, above = (x - low) / (high - low), (high - x) / (high - low)
    angle = np.pi * np.minimum(below, above)
    sin, cos = np.empty((2, count, *angle.shape))
    sin[0], cos[0] = np.sin(angle), np.copysign(np.cos(angle), above - below)
    done = 1
    while done < count:  # angle addition doubles the number of known modes
        new = min(done, count - done)
        sin[done : done + new] = sin[:new] * cos[done - 1] + cos[:new] * sin[done - 1]
        cos[done : done + new] = cos[:new] * cos[done - 1] - sin[:new] * sin[done - 1]
        done += new
    omega = np.pi * np.arange(1.0, count + 1).reshape(-1, *[1] * angle.ndim)
    cos *= omega
    return Modes(omega, sin, cos, below, above)


def product(a: Jet, b: Jet) -> Jet:
    """The jet of a product."""
    return (
        a[0] * b[0],
        a[1] * b[0] + a[0] * b[1],
        a[2] * b[0] + a[0] * b[2],
        a[3] * b[0] + a[1] * b[2] + a[2] * b[1] + a[0] * b[3],
    )
