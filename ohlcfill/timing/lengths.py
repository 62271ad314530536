"""How long bars are, from the gaps between their stamps."""

from itertools import pairwise

import numpy as np

from ohlcfill.base.arrays import Ints, commonest
from ohlcfill.base.notation import Length
from ohlcfill.base.zones import DAY, HOUR

ONE_DAY = Length(1, "d")
# For weekly and monthly bars: the gaps in days that holidays allow, and a gap that is too short.
_RHYTHMS = ((Length(1, "w"), 5, 9, 4), (Length(1, "mo"), 26, 35, 20))
_REGULAR_SHARE = 0.5
_TRUSTED_GAPS = 3  # a symbol with fewer of its commonest gap may only be thinly traded


def gaps_of(stamps: Ints) -> Ints:
    """Gaps between sorted stamps, less the nights where bars are plainly shorter than a day."""
    gaps = np.diff(stamps)
    short = gaps <= DAY // 2
    return gaps[short] if 3 * np.count_nonzero(short) >= len(gaps) else gaps


def length_from(gaps: Ints, dated: bool) -> Length | None:
    if not len(gaps):
        return ONE_DAY if dated else None
    usual = int(gaps[0]) if gaps.min() == gaps.max() else commonest(gaps)
    if usual < DAY - HOUR:
        return Length(usual, "us")
    days = np.round(gaps / DAY)
    for length, least, most, too_short in _RHYTHMS:
        regular = np.count_nonzero((days >= least) & (days <= most))
        # The first and last bars may be partial, and stamped with a day of their own.
        too_near = np.count_nonzero(days[1:-1] < too_short)
        if regular >= max(2, _REGULAR_SHARE * len(days)) and too_near < 0.1 * len(days):
            return length
    return ONE_DAY


def infer_lengths(symbol: Ints, stamp: Ints, count: int, dated: bool) -> list[Length | None]:
    """For each of `count` symbols, from sorted bars. One with few bars leans on the others."""
    edges = np.searchsorted(symbol, np.arange(count + 1))
    gaps = [gaps_of(stamp[start:stop]) for start, stop in pairwise(edges)]
    lengths = [length_from(own, dated) for own in gaps]
    if count < 2:
        return lengths
    shared = length_from(np.concatenate(gaps), dated)
    for i, (own, length) in enumerate(zip(gaps, lengths, strict=True)):
        if not len(own):
            lengths[i] = shared
        elif length and shared and length.unit == shared.unit == "us":
            trusted = np.count_nonzero(own == length.size) >= _TRUSTED_GAPS
            lengths[i] = length if trusted else min(length, shared)
    return lengths
