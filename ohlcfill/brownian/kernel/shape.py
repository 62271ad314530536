"""What is known of a bar, in units of its σ, and the shortest paths that agree with it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, Index

# Sets of extremes. They also index the four functions of a stretch.
NEITHER, HIGH, LOW, BOTH = range(4)
# How many walls each set has, as a column. Each is a derivative, and so one more unit of length.
WALLS = np.array([[0], [1], [1], [2]])

# The density is zero where open and close share an extreme, so the extremes are lifted off them.
# The lift costs its own size in bias and 1e-16 / LIFT in rounding; this balances the two.
LIFT = 1e-8
# An extreme that is not given is a wall this far out, which one path in 1e32 reaches.
FAR = 12.0
# Outside these ranges σ is moved to the bound: the shape has stopped changing by then.
NARROWEST = 1e-12
WIDEST = 1e6
# A flat bar gets walls this far out. Any ordinary shape would do: its results are multiplied by 0.
_STAND_IN = 0.75


class Statistics(NamedTuple):
    """Bars measured from their open. None marks a statistic that is not given."""

    high: Floats | None
    low: Floats | None
    close: Floats | None

    def take(self, index: Index) -> "Statistics":
        return Statistics(*(None if part is None else part[index] for part in self))

    def clip(self, values: Floats) -> Floats:
        """Cut bars × anything to the extremes that are given, in place."""
        if self.high is not None:
            np.minimum(values, self.high[:, None], out=values)
        if self.low is not None:
            np.maximum(values, self.low[:, None], out=values)
        return values


@dataclass(frozen=True)
class Shape:
    """Standard bars. `touched` says which walls are extremes, and `closed` if the close counts."""

    high: Floats
    low: Floats
    close: Floats
    touched: int = BOTH
    closed: bool = True
    is_walled: bool = False  # whether walls that are not extremes bind all the same, as in a hole

    def __len__(self) -> int:
        return len(self.high)

    def take(self, index: Index) -> "Shape":
        return replace(self, high=self.high[index], low=self.low[index], close=self.close[index])

    @property
    def width(self) -> Floats:
        return self.high - self.low

    def _corners(self, high_first: bool) -> tuple[Floats, Floats, Floats]:
        """Where a zigzag turns, twice, and where it ends. What is not given adds no leg."""
        if self.touched == BOTH:
            first, second = (self.high, self.low) if high_first else (self.low, self.high)
        elif self.touched == HIGH:
            first = second = self.high
        elif self.touched == LOW:
            first = second = self.low
        else:
            first = second = np.zeros(len(self))
        return first, second, self.close if self.closed else second

    def zigzag_length(self, high_first: bool) -> Floats:
        """The length of the shortest path that visits the extremes in that order."""
        first, second, end = self._corners(high_first)
        return np.abs(first) + np.abs(second - first) + np.abs(end - second)

    @property
    def length(self) -> Floats:
        """L, the length of the shorter zigzag. It measures how hard a bar is to compute."""
        return np.minimum(self.zigzag_length(high_first=True), self.zigzag_length(high_first=False))

    @property
    def zigzag_odds(self) -> Floats:
        """The log of the odds that a wide bar's high is first: a zigzag weighs exp(-length²/2)."""
        one, other = self.zigzag_length(high_first=True), self.zigzag_length(high_first=False)
        return (other - one) * (other + one) / 2

    def zigzag(self, t: Floats, high_first: bool) -> Floats:
        """The position at t of the path that visits the extremes at one speed: the limit σ → 0."""
        to_go = t * self.zigzag_length(high_first)
        position = np.zeros_like(to_go)
        previous = np.zeros(len(self))
        for corner in self._corners(high_first):
            leg = np.abs(corner - previous)
            position += np.sign(corner - previous) * np.clip(to_go, 0, leg)
            to_go = to_go - leg
            previous = corner
        return position


def standardise(
    statistics: Statistics, sigma: Floats, widest: float = WIDEST
) -> tuple[Shape, Floats]:
    """The bars in units of σ, and the unit that takes results back. A flat bar has unit 0."""
    touched = NEITHER
    close = np.zeros(len(sigma)) if statistics.close is None else statistics.close
    high, low = np.maximum(close, 0), np.minimum(close, 0)
    if statistics.high is not None:
        touched |= HIGH
        high = statistics.high
    if statistics.low is not None:
        touched |= LOW
        low = statistics.low

    unit = np.maximum(sigma, (high - low) / widest)
    if touched == BOTH:
        with np.errstate(over="ignore"):
            unit = np.minimum(unit, (high - low) / NARROWEST)
    flat = unit == 0
    divisor = np.where(flat, 1.0, unit)
    high, low, close = high / divisor, low / divisor, close / divisor
    high[flat] += _STAND_IN
    low[flat] -= _STAND_IN

    top, bottom = np.maximum(close, 0), np.minimum(close, 0)
    lift = LIFT * np.minimum(high - low, 1) if touched == BOTH else LIFT
    high = np.maximum(high, top + lift) if touched & HIGH else top + FAR
    low = np.minimum(low, bottom - lift) if touched & LOW else bottom - FAR
    return Shape(high, low, close, touched, closed=statistics.close is not None), unit
