"""The chance that one level is reached before another, given a bar's high, low and close.

The order of events does not depend on the clock, and integrating σ out against dσ/σ removes time
altogether. For a wavenumber k, walls l and h, and Δ = h - l:

    G(x) = sinh k(min(x, c) - l) · sinh k(h - max(x, c)) / (k sinh kΔ)   leads from x to the close,
    R(x → a; b) = sinh k|b - x| / sinh k|b - a|                          reaches a before b.

A path that enters at e and then falls to s before it rises to g has the weight

    N = R(0 → e; the wall on the far side) · R(e → s; min(g, h)) · G(s),

and its chance is ∫ k·(-∂ₕ∂ₗN) dk / ∫ k·(-∂ₕ∂ₗG(0)) dk. Only the walls are differentiated, never a
level that equals one.
"""

import numpy as np

from ohlcfill.base.arrays import Floats, Mask, chunks
from ohlcfill.brownian.exact.density import gauss

_NODES = 24  # in u, where kΔ = 3u/(1 - u); they leave 3e-9
_BARS_AT_ONCE = 2048
# The walls are lifted off any level that equals one, and further off an open or a close, where the
# weights vanish and rounding costs 1e-16 over the lift. Both are shares of the range.
_LEVEL_LIFT, _CORNER_LIFT = 1e-13, 3e-10


class _Sinhs:
    """A product of sinh k·distance and their inverses, for distances from one wall.

    Each sinh x is kept as 1 - exp(-2x), and its growth is left to the caller. `slope` is the
    derivative of the product's log as the wall moves out, over k, less its limit of 1.
    """

    def __init__(self, k: Floats, distance: Floats) -> None:
        self._k = k
        self.value, self.slope = self._factor(distance)

    def _factor(self, distance: Floats) -> tuple[Floats, Floats]:
        value = -np.expm1(-2 * self._k * distance)
        return value, 2 / value - 2  # coth x - 1

    def reach(self, start: Floats, level: Floats, moves: Mask | bool = True) -> None:
        """Multiply by R, for distances from a barrier. `moves` says if that is the wall."""
        above, above_slope = self._factor(start)
        below, below_slope = self._factor(level)
        self.value = self.value * above / below
        self.slope = self.slope + moves * (above_slope - below_slope)


def chance_of_falling_first(
    high: Floats, low: Floats, close: Floats, entry: Floats, lower: Floats, upper: Floats
) -> Floats:
    """The chance that, once at `entry`, the path reaches `lower` and has not yet reached `upper`.

    All are measured from the open, with low ≤ lower < entry ≤ high. `upper` may be infinite.
    """
    levels = np.array([high, low, close, entry, lower, upper]) / (high - low)
    result = np.empty(len(high))
    for part in chunks(len(high), _BARS_AT_ONCE):
        result[part] = _chance(*levels[:, part])
    return result


def _chance(
    high: Floats, low: Floats, close: Floats, entry: Floats, lower: Floats, upper: Floats
) -> Floats:
    nodes, weights = gauss(_NODES)
    u = (nodes[:, None] + 1) / 2
    k, weights = 3 * u / (1 - u), weights / (1 - u[:, 0]) ** 2
    barrier_is_wall = upper > high
    high = np.maximum(high + _LEVEL_LIFT, np.maximum(close, 0) + _CORNER_LIFT)
    low = np.minimum(low - _LEVEL_LIFT, np.minimum(close, 0) - _CORNER_LIFT)
    whole = _Sinhs(k, high - low)

    def to_the_close(x: Floats) -> tuple[_Sinhs, _Sinhs]:
        return _Sinhs(k, high - np.maximum(x, close)), _Sinhs(k, np.minimum(x, close) - low)

    def integral(top: _Sinhs, bottom: _Sinhs, length: Floats) -> Floats:
        """-∂ₕ∂ₗN = N·k²·((top's slope - coth kΔ)·(bottom's slope - coth kΔ) + 1/sinh² kΔ)."""
        slopes = (top.slope - whole.slope) * (bottom.slope - whole.slope)
        mixed = slopes + whole.slope * (whole.slope + 2)
        weight = np.exp(-np.minimum(k * length, 200)) * top.value * bottom.value / whole.value
        return weights @ (k**2 * weight * mixed)

    top, bottom = to_the_close(lower)
    top.reach(high, high - np.minimum(entry, 0))
    bottom.reach(-low, np.maximum(entry, 0) - low)
    barrier = np.where(barrier_is_wall, high, upper)
    top.reach(barrier - entry, barrier - lower, moves=barrier_is_wall)
    length = np.abs(entry) + (entry - lower) + np.abs(lower - close)
    return integral(top, bottom, length) / integral(*to_the_close(0 * close), np.abs(close))
