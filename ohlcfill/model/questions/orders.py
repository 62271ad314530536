"""What became of an order inside a bar: whether it was entered, and which level came first."""

from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, ratio
from ohlcfill.model.given import Given
from ohlcfill.model.laws.law import Levels
from ohlcfill.model.questions.levels import Orders


class Outcomes(NamedTuple):
    """They are NaN for an order that is not judged."""

    p_entered: Floats  # 0 or 1, unless the bar's high and low are not known
    p_stop: Floats
    p_target: Floats
    expected_exit: Floats  # if it is entered


def outcomes_of(given: Given, orders: Orders) -> Outcomes:
    opens, high, low, close = given.prices
    is_long, (past_stop, past_target) = orders.is_long, orders.passed
    is_past = past_stop | past_target
    gapped = orders.is_judged & is_past & (low <= orders.entry) & (orders.entry <= high)
    lower = np.where(is_long, orders.stop, orders.target)
    upper = np.where(is_long, orders.target, orders.stop)

    entered, falls, rises = chances = np.where(orders.is_judged, 0.0, np.full((3, 1), np.nan))
    live = np.flatnonzero(orders.is_judged & ~is_past)
    for members, law in given.take(live).laws() if len(live) else ():
        own = live[members]
        chances[:, own] = law.first_touch(Levels(orders.entry[own], lower[own], upper[own]))
    p_stop = np.where(gapped, past_stop, np.where(is_long, falls, rises))
    p_target = np.where(gapped, ~past_stop, np.where(is_long, rises, falls))

    exit_price = (entered - p_stop - p_target) * close
    for chance, level in ((p_stop, orders.stop), (p_target, orders.target)):
        exit_price += chance * np.where(chance > 0, level, 0)
    expected_exit = np.where(gapped, opens, ratio(exit_price, entered, otherwise=np.nan))
    return Outcomes(np.where(gapped, 1, entered), p_stop, p_target, expected_exit)
