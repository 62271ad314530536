"""The order of bars, and the rows that share a place in it."""

import numpy as np

from ohlcfill.base.arrays import Index, Ints, Mask

_SCATTER = 0x1E37_79B9_7F4A_7C15  # large and odd, so that two symbols' keys hardly ever meet


def in_order(symbol: Ints, stamp: Ints) -> Index:
    """By symbol, then by time; rows that tie keep their order."""
    next_symbol = symbol[1:] > symbol[:-1]
    no_earlier = (symbol[1:] == symbol[:-1]) & (stamp[1:] >= stamp[:-1])
    if (next_symbol | no_earlier).all():
        return slice(None)
    return np.lexsort((stamp, symbol))


def may_repeat(symbol: Ints, stamp: Ints) -> bool:
    """False only if no two rows share a symbol and a stamp. It is quicker than ordering them."""
    if (stamp[1:] > stamp[:-1]).all():
        return False
    keys = symbol.astype(np.int64)
    keys *= _SCATTER
    keys += stamp
    keys.sort()
    return bool((keys[1:] == keys[:-1]).any())


def superseded(symbol: Ints, stamp: Ints) -> Mask:
    """Which of some ordered rows have the symbol and the stamp of the next."""
    has_same = np.zeros(len(stamp), bool)
    has_same[:-1] = (symbol[1:] == symbol[:-1]) & (stamp[1:] == stamp[:-1])
    return has_same
