"""Each bar's VWAP: from its own column, or from turnover over volume."""

from typing import NamedTuple

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.base.arrays import Floats, Ints, Mask

NO_POWER = 99
_MOST_POWER = 12  # turnover comes in thousands, lakhs or billions, and volume in lots
_ROUNDING = 1e-9  # of a price: an average this near an extreme is not outside it


class Vwaps(NamedTuple):
    price: Floats  # NaN where it is missing or outside its bar
    missing: Mask
    outside: Mask


def has_vwap(bars: Bars) -> bool:
    return "vwap" in bars.extras or bars.extras.keys() >= {"turnover", "volume"}


def vwaps_of(bars: Bars) -> Vwaps:
    """A bar's own VWAP outranks its turnover. A symbol's turnovers all share one unit."""
    power = commonest_powers(bars)[bars.symbol]
    from_turnover = _ratios(bars) * 10.0 ** np.where(power == NO_POWER, 0, power)
    price = np.where(np.isnan(bars.extra("vwap")), from_turnover, bars.extra("vwap"))
    inside, missing = _inside(price, bars), np.isnan(price)
    usable = np.where(inside, np.clip(price, bars.low, bars.high), np.nan)
    return Vwaps(usable, missing, outside=~inside & ~missing)


def own_powers(bars: Bars) -> Ints:
    """The power of ten that puts each bar's turnover over volume inside it, if one does."""
    ratio, middle = _ratios(bars), (bars.high + bars.low) / 2
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        power = np.round(np.log10(middle / ratio))
        fits = (np.abs(power) <= _MOST_POWER) & _inside(ratio * 10.0**power, bars)
    return np.where(fits, power, NO_POWER).astype(np.intp)


def commonest_powers(bars: Bars) -> Ints:
    """For each symbol, the power that fits most of its bars."""
    power = own_powers(bars)
    fits, choices = power != NO_POWER, 2 * _MOST_POWER + 1
    cells = bars.symbol[fits] * choices + power[fits] + _MOST_POWER
    votes = np.bincount(cells, minlength=len(bars.symbols) * choices).reshape(-1, choices)
    return np.where(votes.any(axis=1), votes.argmax(axis=1) - _MOST_POWER, NO_POWER)


def _ratios(bars: Bars) -> Floats:
    volume = bars.extra("volume")
    return bars.extra("turnover") / np.where(volume > 0, volume, np.nan)


def _inside(price: Floats, bars: Bars) -> Mask:
    slack = _ROUNDING * np.abs(bars.high)
    return (price >= bars.low - slack) & (price <= bars.high + slack)
