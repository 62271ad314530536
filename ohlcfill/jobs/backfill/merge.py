"""Tonight's rows for one symbol, laid over the stored ones."""

from typing import NamedTuple

import numpy as np

from ohlcfill.bars.bars import Bars, join
from ohlcfill.bars.flags import CLEAN
from ohlcfill.bars.repair import unusable
from ohlcfill.base.arrays import Array, Ints, Mask
from ohlcfill.settings import Model
from ohlcfill.store.checksums import row_checksums
from ohlcfill.store.history import to_records

_MOST_REMEMBERED = 1000


class Merged(NamedTuple):
    bars: Bars  # to store: for each stamp its last usable row, and any bad row that came after it
    changed: Mask  # of tonight's rows: those whose stamp now holds something else than it did
    added: int
    revised: int
    unchanged: int


def _last_of_each(stamp: Ints) -> Mask:
    return np.append(stamp[1:] != stamp[:-1], True)[: len(stamp)]


def usable_only(bars: Bars, model: Model) -> Bars:
    return bars.take(unusable(bars, model) == CLEAN)


def _totals(bars: Bars, stamps: Ints) -> Array:
    """For each of the sorted stamps, a checksum of its rows; 0 if it has none."""
    running = np.append(
        np.zeros(1, np.uint64), np.cumsum(row_checksums(to_records(bars)), dtype=np.uint64)
    )
    ends = (np.searchsorted(bars.stamp, stamps, side=side) for side in ("right", "left"))
    return running[next(ends)] - running[next(ends)]


def merge(stored: Bars, incoming: Bars, model: Model, keep_stored: bool) -> Merged:
    both = join([stored, incoming]) if keep_stored else incoming
    both = both.take(np.argsort(both.stamp, kind="stable"))
    usable = np.flatnonzero(unusable(both, model) == CLEAN)
    keep = _last_of_each(both.stamp)
    keep[usable[_last_of_each(both.stamp[usable])]] = True
    bars = both.take(keep)

    changed = _totals(bars, incoming.stamp) != _totals(stored, incoming.stamp)
    sent = np.unique(usable_only(incoming, model).stamp)
    before, after = (_totals(usable_only(side, model), sent) for side in (stored, bars))
    added, unchanged = np.count_nonzero(before == 0), np.count_nonzero(before == after)
    return Merged(bars, changed, int(added), int(len(sent) - added - unchanged), int(unchanged))


def unseen(rows: Bars, seen: list[int]) -> tuple[Mask, list[int]]:
    """For rows that cannot be stored: which are not among the checksums, and those to keep."""
    sums, known = row_checksums(to_records(rows)).tolist(), set(seen)
    fresh = np.array([value not in known for value in sums], bool)
    return fresh, list(dict.fromkeys(seen + sums))[-max(_MOST_REMEMBERED, len(sums)) :]
