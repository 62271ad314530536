"""What became of an order inside a bar: whether it was entered, and which level came first."""

from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, Mask
from ohlcfill.brownian.exact.touch import chance_of_falling_first
from ohlcfill.model.questions.levels import Orders
from ohlcfill.model.scale import measure, move

# The walls are lifted off the levels, which leaves chances a little off 0 and 1.
_CERTAIN = 5e-6


class Outcomes(NamedTuple):
    judged: Mask  # where it is False, the rest mean nothing
    entered: Mask
    p_stop: Floats
    p_target: Floats
    expected_exit: Floats


def outcomes_of(prices: Floats, orders: Orders, log: bool) -> Outcomes:
    opens, high, low, close = prices
    judged = orders.is_judged
    entered = judged & (low <= orders.entry) & (orders.entry <= high)
    past_stop, past_target = orders.passed
    gapped = entered & (past_stop | past_target)

    is_long = orders.is_long
    lower = np.where(is_long, orders.stop, orders.target)
    upper = np.where(is_long, orders.target, orders.stop)
    falls, rises = _chances(prices, orders.entry, lower, upper, entered & ~gapped, log)
    p_stop = np.where(gapped, past_stop, np.where(is_long, falls, rises))
    p_target = np.where(gapped, ~past_stop, np.where(is_long, rises, falls))

    exit_price = (1 - p_stop - p_target) * close
    for chance, level in ((p_stop, orders.stop), (p_target, orders.target)):
        exit_price += chance * np.where(chance > 0, level, 0)
    return Outcomes(
        judged,
        entered,
        p_stop=np.where(judged, p_stop, np.nan),
        p_target=np.where(judged, p_target, np.nan),
        expected_exit=np.select([gapped, entered], [opens, exit_price], np.nan),
    )


def _chances(
    prices: Floats, entry: Floats, lower: Floats, upper: Floats, live: Mask, log: bool
) -> tuple[Floats, Floats]:
    """That the lower level is the first reached after the entry, and that the upper one is."""
    opens, high, low, _ = prices
    reaches_lower, reaches_upper = live & (lower >= low), live & (upper <= high)
    h, l, c = measure(prices, log)
    e = move(entry, opens, log)
    below = np.where(reaches_lower, move(lower, opens, log), -np.inf)
    above = np.where(reaches_upper, move(upper, opens, log), np.inf)

    falls, rises = np.zeros((2, len(entry)))
    as_it_is = np.array([h, l, c, e, below, above])
    mirrored = -np.array([l, h, c, e, above, below])
    falls[reaches_lower] = chance_of_falling_first(*as_it_is[:, reaches_lower])
    rises[reaches_upper] = chance_of_falling_first(*mirrored[:, reaches_upper])

    falls = np.select([falls < _CERTAIN, falls > 1 - _CERTAIN], [0, 1], falls)
    one_must = falls + rises > 1 - _CERTAIN
    return falls, np.select([one_must, rises < _CERTAIN], [1 - falls, 0], rises)
