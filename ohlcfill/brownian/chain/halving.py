"""Draw a drifting path between places that are drawn already, by halving again and again.

The place between two others has the weights of a chain with two steps, as in `drifting`. It is
drawn from a few evenly spaced candidates, which are shifted at random so that any place can come.
"""

from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, Index, Ints, Mask, chunks
from ohlcfill.base.keys import Keys, uniform
from ohlcfill.brownian.kernel.shape import HIGH, LOW

_CANDIDATES = 16
_REACH = 4.5  # standard deviations from the mean of the bridge
_LEAST = 1e-9  # of the range: the shortest distance from a wall, and the least deviation
_NODES_AT_ONCE = 2048  # keeps the candidates in the processor's cache
_SHIFT, _CHOICE, _HIGH_SIDE, _LOW_SIDE = range(4)  # what each of a node's draws decides


class Course(NamedTuple):
    """What is known beforehand of a path, at some times."""

    drift: Floats
    passed: Floats  # the variance about the drift, so far
    wander: Floats  # the variance of the drift itself, so far
    unsure: Floats  # the variance of the drift at that time, where it is only interpolated

    def take(self, index: Index) -> "Course":
        return Course(*(part[index] for part in self))


class Waypoints(NamedTuple):
    """Times along many paths, end to end."""

    course: Course
    high: Floats
    low: Floats
    keys: Keys
    place: Floats  # NaN where it is yet to be drawn, which is never at an end of a path
    touched: Ints  # the set of walls touched on the way to the next node that has a place


def draw_between(nodes: Waypoints) -> None:
    """Fill in every place, and say which walls each step touches."""
    placed = np.flatnonzero(~np.isnan(nodes.place))
    begins, ends = placed[:-1], placed[1:]
    while (divisible := ends - begins > 1).any():
        begins, ends = begins[divisible], ends[divisible]
        middles = (begins + ends) // 2
        for some in chunks(len(middles), _NODES_AT_ONCE):
            _halve(nodes, begins[some], middles[some], ends[some])
        begins, ends = np.concatenate([begins, middles]), np.concatenate([middles, ends])


def _halve(nodes: Waypoints, begin: Ints, middle: Ints, end: Ints) -> None:
    high, low, owed = nodes.high[middle], nodes.low[middle], nodes.touched[begin]
    start, finish, least = nodes.place[begin], nodes.place[end], _LEAST * (high - low)
    before, at, after = (nodes.course.take(node) for node in (begin, middle, end))
    left, right = (_increase(*pair, least**2) for pair in ((before, at), (at, after)))

    share = left.passed / (left.passed + right.passed)
    mean = start + left.drift + share * (finish - start - left.drift - right.drift)
    of_drift = left.wander * right.wander / (left.wander + right.wander)
    deviation = np.sqrt(share * right.passed + np.minimum(at.unsure, of_drift))

    # A path that must touch a wall can be anywhere on the way to it.
    owes_high, owes_low = owed & HIGH > 0, owed & LOW > 0
    centre = np.clip(mean, low, high)
    top = np.where(owes_high, high, np.minimum(centre + _REACH * deviation, high))
    bottom = np.where(owes_low, low, np.maximum(centre - _REACH * deviation, low))
    draws = uniform(nodes.keys[middle], np.arange(4)[:, None])
    x = bottom + (top - bottom) / _CANDIDATES * (np.arange(_CANDIDATES)[:, None] + draws[_SHIFT])

    rates = 2 / (left.passed + left.wander), 2 / (right.passed + right.wander)
    by_high = _Wall(high - start, high - x, high - finish, rates, least, owes_high)
    by_low = _Wall(start - low, x - low, finish - low, rates, least, owes_low)
    logs = by_high.logs + by_low.logs - ((x - mean) / deviation) ** 2 / 2
    running = np.cumsum(np.exp(np.maximum(logs - logs.max(axis=0), -100)), axis=0)
    chosen = (running[:-1] < draws[_CHOICE] * running[-1]).sum(axis=0)

    nodes.place[middle] = x[chosen, np.arange(len(chosen))]
    nodes.touched[begin] = HIGH * by_high.comes_first(chosen, draws[_HIGH_SIDE])
    nodes.touched[begin] += LOW * by_low.comes_first(chosen, draws[_LOW_SIDE])
    nodes.touched[middle] = owed - nodes.touched[begin]


def _increase(before: Course, after: Course, least: Floats) -> Course:
    passed = np.maximum(after.passed - before.passed, least)
    wander = np.maximum(after.wander - before.wander, least)
    return Course(after.drift - before.drift, passed, wander, after.unsure)


class _Wall:
    """What one wall makes of each candidate. The places are given as distances from the wall."""

    def __init__(
        self,
        start: Floats,
        x: Floats,
        finish: Floats,
        rates: tuple[Floats, Floats],
        least: Floats,
        is_owed: Mask,
    ) -> None:
        ends, x = np.maximum([start, finish], least)[:, None], np.maximum(x, least)
        rate = np.array(rates)[:, None]
        exponent = ends * rate * x  # sides × candidates × nodes
        stays = -np.expm1(-np.clip(exponent, 1e-100, 40))
        self.logs = np.log(stays[0] * stays[1])

        # Where the wall is owed, one side or the other touches it instead of staying off it.
        self._is_owed = is_owed
        touching = (ends[..., is_owed] + x[:, is_owed]) * rate[..., is_owed]
        sides = np.log(touching / stays[..., is_owed]) - exponent[..., is_owed]
        either = np.logaddexp(*sides)
        self.logs[:, is_owed] += either
        self._log_first = sides[0] - either

    def comes_first(self, chosen: Ints, draws: Floats) -> Mask:
        """Whether the wall is touched before the chosen candidate."""
        first, owed = self._is_owed.copy(), self._is_owed
        first[owed] = np.log(draws[owed]) < self._log_first[chosen[owed], np.arange(owed.sum())]
        return first
