"""Tonight's rows for one series, laid over the stored ones."""

from typing import NamedTuple

import numpy as np

from ohlcfill.bars.bars import Bars, join
from ohlcfill.bars.flags import CLEAN, INCONSISTENT
from ohlcfill.bars.repair import unusable
from ohlcfill.base.arrays import Array, Ints, Mask, distinct
from ohlcfill.base.notation import Length
from ohlcfill.jobs.backfill.cut_short import uncut
from ohlcfill.jobs.backfill.sessions import one_a_session
from ohlcfill.jobs.backfill.stored import Stored
from ohlcfill.settings import Model
from ohlcfill.store.history import checksums_of

_MOST_REMEMBERED = 1000


class Merged(NamedTuple):
    old: Bars  # the stored rows, with the stamps that tonight's give their sessions
    staying: Bars  # the same, unless tonight's replace them all
    sent: Bars  # tonight's rows
    changed: Mask  # of those: whose stamp now holds something else than it did
    bars: Bars  # to store: for each stamp its last usable row, and the last bad rows after it
    counts: dict[str, int]


def _last_of_each(stamp: Ints) -> Mask:
    return np.append(stamp[1:] != stamp[:-1], True)[: len(stamp)]


def _totals(bars: Bars, stamps: Ints) -> Array:
    """For each of the stamps, a checksum of its rows; 0 if it has none."""
    if not (len(bars) and len(stamps)) or bars.stamp[-1] < stamps.min():  # as on most nights
        return np.zeros(len(stamps), np.uint64)
    running = np.append(np.zeros(1, np.uint64), np.cumsum(checksums_of(bars), dtype=np.uint64))
    first = np.searchsorted(bars.stamp, stamps)
    return running[np.searchsorted(bars.stamp, stamps, side="right")] - running[first]


def merge(
    stored: Stored, as_stored: Bars, incoming: Bars, length: Length, replacing: bool = False
) -> Merged:
    """Lay tonight's rows over some of the stored ones, or with `replacing` in their place."""
    old, sent = one_a_session(stored, as_stored, incoming, length)
    sent = uncut(sent, stored.usable(old))
    bars = _latest(sent if replacing else join([old, sent]), stored.model)
    changed = _totals(bars, sent.stamp) != _totals(as_stored, sent.stamp)
    if not replacing:  # a twin that was stored beside a bar goes, though the bar is as it was
        changed |= np.isin(sent.stamp, old.stamp[old.stamp != as_stored.stamp])

    stamps = distinct(stored.usable(sent).stamp)
    before, after = (_totals(stored.usable(side), stamps) for side in (as_stored, bars))
    added = int(np.count_nonzero(~np.isin(stamps, stored.usable(old).stamp)))
    unchanged = int(np.count_nonzero(before == after))
    counts = {"added": added, "revised": len(stamps) - added - unchanged, "unchanged": unchanged}
    return Merged(old, stored.bars() if replacing else old, sent, changed, bars, counts)


def _latest(rows: Bars, model: Model) -> Bars:
    rows = rows.take(np.argsort(rows.stamp, kind="stable"))
    fault, keep = unusable(rows, model), _last_of_each(rows.stamp)
    # An inconsistent row may be a slipped decimal, which its neighbours can make usable.
    for is_hopeful in (fault == CLEAN, np.isin(fault, (CLEAN, INCONSISTENT))):
        hopeful = np.flatnonzero(is_hopeful)
        keep[hopeful[_last_of_each(rows.stamp[hopeful])]] = True
    return rows.take(keep)


def unseen(rows: Bars, seen: list[int]) -> tuple[Mask, list[int]]:
    """For rows that cannot be stored: which are not among the checksums, and those to keep."""
    if not len(rows):
        return np.zeros(0, bool), seen
    sums, known = checksums_of(rows).tolist(), set(seen)
    fresh = np.array([value not in known for value in sums], bool)
    return fresh, list(dict.fromkeys(seen + sums))[-max(_MOST_REMEMBERED, len(sums)) :]
