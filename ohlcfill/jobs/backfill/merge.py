"""Tonight's rows for one symbol, laid over the stored ones; and the trap of a split."""

from typing import NamedTuple

import numpy as np

from ohlcfill.arrays import Array, Ints, Mask
from ohlcfill.bars.model import CLEAN, Bars, join
from ohlcfill.bars.repair import unusable
from ohlcfill.brownian.sampling import mix
from ohlcfill.errors import OhlcfillError, counted, quoted, warn
from ohlcfill.settings import Model
from ohlcfill.store.history import RECORD, to_records

_SPLIT = 0.1  # a greater shift is refused, and a smaller one warned about
# Prices shift "by one factor" if their log ratios differ by no more than rounding would make
# them: this share of the shift. Under the least shift, it is rounding itself.
_SHIFT_SCATTER, _LEAST_SHIFT = 0.25, 1e-5


class Merged(NamedTuple):
    bars: Bars  # to store: for each stamp its last usable row, and any bad row that came after it
    news: Mask  # of tonight's rows: those whose stamp now holds something else than it did
    added: int
    revised: int
    unchanged: int


def checksums(bars: Bars) -> Ints:
    """One for each row, of its stamp and values."""
    words = to_records(bars).view(np.uint64).reshape(-1, RECORD.itemsize // 8)
    keys = np.zeros(len(bars), np.uint64)
    for column in (0, 2, 3, 4, 5, 6):
        keys = mix(keys, words[:, column])
    return keys


def _last_of_each(stamp: Ints) -> Mask:
    return np.append(stamp[1:] != stamp[:-1], True)[: len(stamp)]


def usable_only(bars: Bars, model: Model) -> Bars:
    return bars.take(unusable(bars, model) == CLEAN)


def _totals(bars: Bars, stamps: Ints) -> Array:
    """For each of the sorted stamps, a checksum of its rows; 0 if it has none."""
    running = np.append(np.zeros(1, np.uint64), np.cumsum(checksums(bars), dtype=np.uint64))
    ends = (np.searchsorted(bars.stamp, stamps, side=side) for side in ("right", "left"))
    return running[next(ends)] - running[next(ends)]


def merge(stored: Bars, incoming: Bars, model: Model, keep_stored: bool) -> Merged:
    both = join([stored, incoming]) if keep_stored else incoming
    both = both.take(np.argsort(both.stamp, kind="stable"))
    usable = np.flatnonzero(unusable(both, model) == CLEAN)
    keep = _last_of_each(both.stamp)
    keep[usable[_last_of_each(both.stamp[usable])]] = True
    bars = both.take(keep)

    news = _totals(bars, incoming.stamp) != _totals(stored, incoming.stamp)
    sent = np.unique(usable_only(incoming, model).stamp)
    before, after = (_totals(usable_only(side, model), sent) for side in (stored, bars))
    added, unchanged = np.count_nonzero(before == 0), np.count_nonzero(before == after)
    return Merged(bars, news, int(added), int(len(sent) - added - unchanged), int(unchanged))


def check_shift(stored: Bars, merged: Bars, first_sent: int, model: Model) -> None:
    """Refuse resent bars that all moved by one factor while older ones stay where they were."""
    old, new = usable_only(stored, model), usable_only(merged, model)
    if not (old.stamp < first_sent).any():
        return
    old = old.take(old.stamp >= first_sent)
    new = new.take(np.searchsorted(new.stamp, old.stamp))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.log(new.prices / old.prices)
    ratios = np.where(np.isfinite(ratios), ratios, np.nan)
    # Bars after the event, and those not resent, do not move. The run before them counts.
    count = int(np.logical_and.accumulate((np.abs(ratios) > 0).any(axis=0)).sum())
    if not count:
        return
    ratios = ratios[:, :count]
    shift = float(np.nanmedian(ratios))
    scatter = np.nanquantile(np.abs(ratios - shift), 0.9)
    if abs(shift) < _LEAST_SHIFT or scatter > _SHIFT_SCATTER * min(abs(shift), _SPLIT):
        return
    factor = np.exp(shift)
    message = (
        f"{quoted(stored.symbols[0])}: {counted(count, 'resent bar')} from {old.label(0)} "
        f"shifted by a factor of {factor:.4g} while older bars stay, as after a "
    )
    remedy = "send its whole adjusted history with --replace"
    if abs(factor - 1) > _SPLIT:
        raise OhlcfillError(f"{message}split, so it was left as it was; {remedy}")
    warn(f"{message}dividend; to remove the step, {remedy}")
