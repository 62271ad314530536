"""What became of an order inside a bar: whether it was entered, and which level came first."""

from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, Mask
from ohlcfill.brownian.exact.touch import chance_of_falling_first
from ohlcfill.model.scale import measure, move
from ohlcfill.settings import Level

# The walls are lifted off the levels, which leaves chances a little off 0 and 1.
_CERTAIN = 5e-6
_ROUNDING = 1e-13  # of a price: 3% above 100 is 103, whatever the last bit says


class Orders(NamedTuple):
    """Prices for each bar. NaN is a level that is empty, or left out."""

    entry: Floats
    stop: Floats
    target: Floats
    enters_at_open: bool  # because no entry was given

    @property
    def is_long(self) -> Mask:
        """With one level left out, the other's side of the entry decides."""
        by_stop, by_target = self.stop < self.entry, self.target > self.entry
        by_one = np.where(np.isnan(self.stop), by_target, by_stop)
        return np.where(np.isnan(self.stop + self.target), by_one, self.stop < self.target)

    @property
    def is_empty(self) -> Mask:
        return np.isnan(self.entry) | (np.isnan(self.stop) & np.isnan(self.target))

    @property
    def passed(self) -> tuple[Mask, Mask]:
        """Whether the entry is at or beyond the stop, and the target."""
        side = np.where(self.is_long, 1, -1)
        return side * (self.entry - self.stop) <= 0, side * (self.target - self.entry) <= 0

    @property
    def is_misplaced(self) -> Mask:
        """Whether an entry that was given is not between its stop and its target."""
        past_stop, past_target = self.passed
        return (past_stop | past_target) & (not self.enters_at_open)


class Outcomes(NamedTuple):
    judged: Mask  # where it is False, the rest mean nothing
    entered: Mask
    p_stop: Floats
    p_target: Floats
    expected_exit: Floats


def orders_of(prices: Floats, levels: dict[str, Level], columns: dict[str, Floats]) -> Orders:
    """Each level comes from an option, from a column, or from neither."""

    def level(role: str, base: Floats, otherwise: Floats) -> Floats:
        if role not in levels:
            return columns.get(role, otherwise)
        number, is_percentage = levels[role]
        if not is_percentage:
            return np.full(len(base), number)
        price = base + np.abs(base) * number / 100
        for own in prices:
            price = np.where(np.abs(price - own) <= _ROUNDING * np.abs(own), own, price)
        return price

    opens, nothing = prices[0], np.full(prices.shape[1], np.nan)
    entry = level("entry", base=opens, otherwise=opens)
    return Orders(
        entry,
        stop=level("stop", base=entry, otherwise=nothing),
        target=level("target", base=entry, otherwise=nothing),
        enters_at_open="entry" not in levels and "entry" not in columns,
    )


def outcomes_of(prices: Floats, orders: Orders, log: bool) -> Outcomes:
    opens, high, low, close = prices
    judged = ~orders.is_empty & ~orders.is_misplaced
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
