"""Which of two levels is reached first after an entry: in a bar, and along a drawn path."""

import numpy as np

from ohlcfill.base.arrays import Floats, Ints, Mask
from ohlcfill.brownian.exact.touch import chance_of_falling_first
from ohlcfill.model.laws.law import Levels, Touches
from ohlcfill.model.laws.parts import Parts
from ohlcfill.model.scale import measure, move

# The walls are lifted off the levels, which leaves chances a little off 0 and 1.
_CERTAIN = 5e-6
_RARE = 0.05  # is added to each chance before it is scaled, since few paths show a small one


def in_bars(prices: Floats, levels: Levels, log: bool) -> Touches:
    """Given only each bar's prices. The order of events needs no clock, and σ is integrated out."""
    (opens, high, low, _), (entry, lower, upper) = prices, levels
    entered = (low <= entry) & (entry <= high)
    reaches_lower, reaches_upper = entered & (lower >= low), entered & (upper <= high)
    h, l, c = measure(prices, log)
    e = move(entry, opens, log)
    below = np.where(reaches_lower, move(lower, opens, log), -np.inf)
    above = np.where(reaches_upper, move(upper, opens, log), np.inf)

    falls, rises = 1.0 * reaches_lower, 1.0 * reaches_upper
    in_doubt = (entry != opens) | (reaches_lower & reaches_upper)
    as_it_is = np.array([h, l, c, e, below, above])
    mirrored = -np.array([l, h, c, e, above, below])
    for chance, rows, bars in ((falls, reaches_lower, as_it_is), (rises, reaches_upper, mirrored)):
        chance[rows & in_doubt] = chance_of_falling_first(*bars[:, rows & in_doubt])

    falls = np.select([falls < _CERTAIN, falls > 1 - _CERTAIN], [0, 1], falls)
    one_must = falls + rises > 1 - _CERTAIN
    rises = np.select([one_must, rises < _CERTAIN], [1 - falls, 0], rises)
    return Touches(1.0 * entered, falls, rises)


def along_paths(parts: Parts, levels: Levels, log: bool, are_short: bool) -> Touches:
    """For each path, with its own levels. Two parts decide, and each is a bar with exact chances.

    They are the first that reaches the entry, and the first after it that reaches a level.
    """
    # Extremes are slow to draw, and none matters once the order is sure to be over.
    _, sure_exit = _deciding(parts, levels)
    parts = parts.take(np.flatnonzero(np.arange(len(parts.path)) <= sure_exit[parts.path]))
    parts = parts.with_extremes(log, roughly=are_short)
    entering, leaving = _deciding(parts, levels)

    prices, touches = _without_jumps(parts), np.zeros((3, len(levels.entry)))
    entered = np.flatnonzero(entering < len(parts.path))
    own = Levels(*(level[entered] for level in levels))
    touches[:, entered] = in_bars(prices[:, entering[entered]], own, log)

    undecided = 1 - touches[1] - touches[2]
    going_on = np.flatnonzero((leaving < len(parts.path)) & (undecided > 0))
    last = prices[:, leaving[going_on]]
    from_its_open = Levels(last[0], levels.lower[going_on], levels.upper[going_on])
    _, *chances = in_bars(last, from_its_open, log)
    touches[1:, going_on] += undecided[going_on] * np.array(chances)
    return Touches(*touches)


def moved_like(plain: Floats, before: Floats, after: Floats) -> Floats:
    """`Touches` as arrays. Each outcome's chance grows as it did from `before` to `after`."""

    def outcomes(touches: Floats) -> Floats:
        entered, lower, upper = touches
        return np.maximum([entered - lower - upper, lower, upper], 0)

    growth = (outcomes(after) + _RARE) / (outcomes(before) + _RARE)
    weights = np.maximum((outcomes(plain) + _RARE) * growth - _RARE, 0) * (outcomes(plain) > 0)
    _, lower, upper = weights / weights.sum(axis=0)
    return np.array([plain[0], lower, np.minimum(upper, 1 - lower)])


def _without_jumps(parts: Parts) -> Floats:
    """The prices that each part is sure of, from the close of the part before it."""
    opens, _, _, close = parts.prices
    opens = np.where(np.diff(parts.path, prepend=-1) == 0, np.roll(close, 1), opens)
    high, low = parts.reach()
    return np.array([opens, np.maximum(high, opens), np.minimum(low, opens), close])


def _deciding(parts: Parts, levels: Levels) -> tuple[Ints, Ints]:
    """For each path, the first part that is sure to enter, and the first after it to leave.

    Where there is none, it is the number of parts.
    """
    _, high, low, _ = _without_jumps(parts)
    entry, lower, upper = (level[parts.path] for level in levels)
    number, path_starts = np.arange(len(high)), np.flatnonzero(np.diff(parts.path, prepend=-1))

    def first(does: Mask) -> Ints:
        return np.minimum.reduceat(np.where(does, number, len(number)), path_starts)

    entering = first((low <= entry) & (entry <= high))
    return entering, first(((low <= lower) | (high >= upper)) & (number > entering[parts.path]))
