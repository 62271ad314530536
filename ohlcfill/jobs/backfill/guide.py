"""One guide in the folder: as it was before tonight, and as it is now."""

from bisect import bisect_left, bisect_right
from functools import lru_cache

import numpy as np

from ohlcfill.bars.bars import NO_STAMP, Bars
from ohlcfill.base.errors import OhlcfillError, warn
from ohlcfill.base.messages import counted
from ohlcfill.evidence.guide.series import GuidePrices, guide_prices, warn_of_slips
from ohlcfill.jobs.backfill.change import Change
from ohlcfill.jobs.backfill.finished import length_with, unsettled
from ohlcfill.jobs.backfill.merge import merge
from ohlcfill.jobs.backfill.reach import window_around
from ohlcfill.jobs.backfill.stored import Stored
from ohlcfill.model.given import bits
from ohlcfill.pipeline.second_input import checked
from ohlcfill.store.history import period_of

_FAR, _FEW = 0.1, 10  # a revision of this share, to more prices than this, is no correction
_CONTEXT = 2  # periods of the guide on each side, for the flags and lengths of its own bars


class Guide:
    def __init__(self, stored: Stored) -> None:
        self._before = self.now = stored
        self.changed: list[int] = []  # the first and last times at which its prices differ
        self._load = lru_cache(maxsize=12)(lambda own, periods: _prices_of(own, own.bars(periods)))

    def receive(self, raw: Bars) -> Change:
        """Lay tonight's rows over the stored ones."""
        stored, change = self._before, Change(self._before)
        if raw.kind != stored.kind:
            raise OhlcfillError(
                f"`--guide` has {raw.kind}, but {stored.title} in the folder has {stored.kind}",
                "give `--rebuild` with `--guide` to change the guide",
            )
        stamped = raw.stamp != NO_STAMP
        incoming = raw.take(stamped)
        if not len(incoming):
            checked(raw, stored.model)
            return change
        window = window_around(stored, incoming.stamp, incoming)
        if unsettled(stored, window.bars, incoming):
            window = stored.whole()
        length = length_with(stored, window, incoming, usual=stored.entry.bar_length)
        merged = merge(stored, window.bars, incoming, length)
        if merged.changed.any():
            is_new = ~stamped
            is_new[stamped] = merged.changed
            warn_of_slips(checked(raw, stored.model, among=is_new), length, stored.resolved)

        change.entry.length = str(length)
        change.heal(merged.bars)
        change.store(window, merged.bars)
        _warn_of_another_market(stored, merged.old, merged.sent)
        now = Stored(stored.night, stored.name, change.entry)
        now.unwritten = change.files
        self.changed = _difference(_prices_of(stored, window.bars), _prices_of(now, merged.bars))
        self.now = now
        return change

    def prices(self, start: int, end: int, before_tonight: bool) -> GuidePrices:
        """At least those between the two times."""
        stored = self._before if before_tonight and self.changed else self.now
        first, last = (period_of(time, stored.entry.period) for time in (start, end))
        periods = sorted(stored.entry.periods)
        low, high = bisect_left(periods, first), bisect_right(periods, last)
        return self._load(stored, tuple(periods[max(low - _CONTEXT, 0) : high + _CONTEXT]))


def _prices_of(stored: Stored, raw: Bars) -> GuidePrices:
    return guide_prices(stored.repaired(raw), stored.entry.bar_length, stored.resolved)


def _warn_of_another_market(stored: Stored, old: Bars, incoming: Bars) -> None:
    _, was, now = np.intersect1d(old.stamp, incoming.stamp, return_indices=True)
    is_far = np.abs(incoming.close[now] - old.close[was]) > _FAR * np.abs(old.close[was])
    if is_far.sum() > max(len(was) / 2, _FEW):
        warn(
            f"`--guide` revises {counted(is_far.sum(), 'stored price')} of {stored.title} by over "
            f"{_FAR:.0%}, and the paths now follow it",
            "if it is the wrong file, send the right one for the same dates",
        )


def _difference(old: GuidePrices, new: GuidePrices) -> list[int]:
    """The first and last times at which they differ."""
    before, after = (np.vstack([own.start, own.end, bits(own.prices)]) for own in (old, new))
    common = min(before.shape[1], after.shape[1])

    def agreeing(step: int) -> int:
        alike = (before[:, ::step][:, :common] == after[:, ::step][:, :common]).all(axis=0)
        return int(np.append(alike, False).argmin())

    head = agreeing(1)
    tail = min(agreeing(-1), common - head)
    times = np.hstack([own[:2, head : own.shape[1] - tail] for own in (before, after)])
    return [int(times.min()), int(times.max())] if times.size else []
