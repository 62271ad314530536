"""Tonight's rows for one symbol, laid over the stored ones."""

from typing import NamedTuple

import numpy as np

from ohlcfill.bars.bars import Bars, join
from ohlcfill.bars.flags import CLEAN, INCONSISTENT
from ohlcfill.bars.repair import unusable
from ohlcfill.base.arrays import Array, Ints, Mask
from ohlcfill.settings import Model
from ohlcfill.store.checksums import row_checksums
from ohlcfill.store.history import to_records, usable_only

_MOST_REMEMBERED = 1000


class Merged(NamedTuple):
    bars: Bars  # to store: for each stamp its last usable row, and the last bad rows after it
    changed: Mask  # of tonight's rows: those whose stamp now holds something else than it did
    added: int
    revised: int
    unchanged: int


def _last_of_each(stamp: Ints) -> Mask:
    return np.append(stamp[1:] != stamp[:-1], True)[: len(stamp)]


def _totals(bars: Bars, stamps: Ints) -> Array:
    """For each of the stamps, a checksum of its rows; 0 if it has none."""
    if not (len(bars) and len(stamps)) or bars.stamp[-1] < stamps.min():  # as on most nights
        return np.zeros(len(stamps), np.uint64)
    checksums = row_checksums(to_records(bars))
    running = np.append(np.zeros(1, np.uint64), np.cumsum(checksums, dtype=np.uint64))
    first = np.searchsorted(bars.stamp, stamps)
    return running[np.searchsorted(bars.stamp, stamps, side="right")] - running[first]


def merge(as_stored: Bars, stored: Bars, incoming: Bars, model: Model, replacing: bool) -> Merged:
    """`stored` are the rows `as_stored`, with the stamps that tonight's give their sessions."""
    both = incoming if replacing else join([stored, incoming])
    both = both.take(np.argsort(both.stamp, kind="stable"))
    fault, keep = unusable(both, model), _last_of_each(both.stamp)
    # An inconsistent row may be a slipped decimal, which its neighbours can make usable.
    for hopeful in (fault == CLEAN, np.isin(fault, (CLEAN, INCONSISTENT))):
        rows = np.flatnonzero(hopeful)
        keep[rows[_last_of_each(both.stamp[rows])]] = True
    bars = both.take(keep)

    changed = _totals(bars, incoming.stamp) != _totals(as_stored, incoming.stamp)
    sent = np.unique(usable_only(incoming, model).stamp)
    before, after = (_totals(usable_only(side, model), sent) for side in (as_stored, bars))
    added = np.count_nonzero(~np.isin(sent, usable_only(stored, model).stamp))
    unchanged = np.count_nonzero(before == after)
    if not replacing:  # a twin that was stored beside a bar goes, though the bar is as it was
        changed |= np.isin(incoming.stamp, stored.stamp[stored.stamp != as_stored.stamp])
    return Merged(bars, changed, int(added), int(len(sent) - added - unchanged), int(unchanged))


def unseen(rows: Bars, seen: list[int]) -> tuple[Mask, list[int]]:
    """For rows that cannot be stored: which are not among the checksums, and those to keep."""
    if not len(rows):
        return np.zeros(0, bool), seen
    sums, known = row_checksums(to_records(rows)).tolist(), set(seen)
    fresh = np.array([value not in known for value in sums], bool)
    return fresh, list(dict.fromkeys(seen + sums))[-max(_MOST_REMEMBERED, len(sums)) :]
