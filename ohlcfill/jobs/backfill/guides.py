"""The guides that a folder keeps beside its symbols, as they were before tonight and are now."""

from bisect import bisect_left, bisect_right
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ohlcfill.bars.bars import NO_STAMP, Bars
from ohlcfill.base.arrays import Ints, Mask
from ohlcfill.base.errors import OhlcfillError, warn
from ohlcfill.base.messages import counted
from ohlcfill.base.notation import Length
from ohlcfill.evidence.guide.paths import KeptSeries, paths_inside
from ohlcfill.evidence.guide.series import (
    NO_GUIDE_PRICES,
    GuidePrices,
    guide_model,
    guide_prices,
    warn_of_slips,
)
from ohlcfill.jobs.backfill.change import Change
from ohlcfill.jobs.backfill.lengths import length_with, margin_for
from ohlcfill.jobs.backfill.merge import merge
from ohlcfill.jobs.backfill.stored import Night, Stored
from ohlcfill.jobs.backfill.window import window_for
from ohlcfill.model.given import bits
from ohlcfill.pipeline.place import lay_out
from ohlcfill.pipeline.second_input import checked, for_second_input
from ohlcfill.settings import Input
from ohlcfill.store.history import period_of
from ohlcfill.store.manifest import Entry
from ohlcfill.store.names import unused_guide_home

_FAR, _FEW = 0.1, 10  # a revision of this share, to more prices than this, is no correction
_CONTEXT = 2  # periods of the guide on each side, for the flags and lengths of its own bars


class Guide(Stored):
    """It shares the symbols' hours and scale, and none of their other options."""

    def __init__(self, night: Night, name: str, entry: Entry) -> None:
        super().__init__(night, name, entry)
        self.model, shared = guide_model(night.resolved), for_second_input(night.resolved)
        settings = replace(shared.settings, model=self.model, input=Input())
        self.resolved = shared._replace(settings=settings)
        self.title = f"the guide {self.title}" if name else "the guide"
        self.sent_with = " with `--guide`"
        self._load = lru_cache(maxsize=12)(lambda periods: self.prices_of(self.bars(periods)))

    def prices_of(self, raw: Bars) -> GuidePrices:
        return guide_prices(self.repaired(raw), self.entry.bar_length, self.resolved)

    def prices(self, start: int, end: int) -> GuidePrices:
        """At least those between the two times."""
        first, last = (period_of(time, self.entry.period) for time in (start, end))
        periods = sorted(self.entry.periods)
        low, high = bisect_left(periods, first), bisect_right(periods, last)
        return self._load(tuple(periods[max(low - _CONTEXT, 0) : high + _CONTEXT]))


class Guides(dict[str, Guide]):
    """By name. They are brought in step before any symbol is. Their files follow from `changes`."""

    def __init__(self, night: Night) -> None:
        entries = night.manifest.guides.items()
        super().__init__({name: Guide(night, name, entry) for name, entry in entries})
        self.night, self._model = night, night.resolved.settings.model
        self.changes: list[Change] = []
        self.changed: list[int] = []  # the first and last times at which each one's prices differ
        self._before: dict[str, Guide] = {}  # those whose prices differ, as they were
        self._homes = {entry.home for _, entry in entries}
        self._spanned: dict[tuple[Length, bytes], Mask] = {}
        self._prices = lru_cache(maxsize=4)(self._load_prices)

    @property
    def lost(self) -> bool:
        """More may be found to be, as the symbols ask for prices."""
        return any(guide.lost for guide in self.values())

    def changed_for(self, length: Length) -> Ints:
        """The first and last stamps at which bars of this length may meet a change, if any."""
        changed, margin = self.changed, margin_for(length)
        return np.array([min(changed) - margin, max(changed) + margin] if changed else [], np.int64)

    def prices(self, stamps: Ints, length: Length | None, before_tonight: bool) -> KeptSeries:
        """Enough of each for bars with these stamps, in order."""
        if not len(stamps) or length is None:
            return KeptSeries(dict.fromkeys(self, NO_GUIDE_PRICES))
        margin = margin_for(length)
        return self._prices(int(stamps[0]) - margin, int(stamps[-1]) + margin, before_tonight)

    def _load_prices(self, start: int, end: int, before_tonight: bool) -> KeptSeries:
        guides = self | self._before if before_tonight else self
        return KeptSeries({name: guide.prices(start, end) for name, guide in guides.items()})

    def spans(self, bars: Bars, length: Length) -> Mask:
        """Which of a symbol's bars one spans and moves in. Many symbols ask about the same days."""
        key = length, bars.stamp.tobytes()
        if key not in self._spanned:
            prices = self.prices(bars.stamp, length, before_tonight=False)
            runs = lay_out(bars, [length], self.night.resolved)
            paths, span = paths_inside(len(bars), runs, prices, self._model.log)
            self._spanned[key] = paths.can_guide[span]
        return self._spanned[key]

    def receive(self, name: str, raw: Bars) -> None:
        """Lay tonight's rows over those of the guide with this name, which may be a new one."""
        raw = replace(raw, symbols=(name,))
        if name in self:
            self[name] = self._updated(self[name], raw)
            return
        entry = Entry(home=unused_guide_home(self._homes), stamps=raw.kind)
        self[name] = self._updated(Guide(self.night, name, entry), raw)
        self._homes.add(entry.home)
        if len(self) == 2:  # one guide was no blend
            self.night.manifest.doubt_all_paths()

    def _updated(self, old: Guide, raw: Bars) -> Guide:
        if raw.kind != old.kind:
            raise OhlcfillError(
                f"`--guide` has {raw.kind}, but {old.title} in the folder has {old.kind}",
                "give `--rebuild` with `--guide` to change the guide",
            )
        stamped = raw.stamp != NO_STAMP
        incoming = raw.take(stamped)
        if not len(incoming):
            checked(raw, old.model)
            return old
        window = window_for(old, incoming, incoming.stamp)
        length = length_with(old, window, incoming, usual=old.entry.bar_length)
        merged = merge(old, window.bars, incoming, length)
        if merged.changed.any():
            is_new = ~stamped
            is_new[stamped] = merged.changed
            warn_of_slips(checked(raw, old.model, among=is_new), length, old.resolved)

        change = Change(old)
        change.entry.length = str(length)
        change.heal(merged.bars)
        change.store(window, merged.bars)
        _warn_of_another_market(old, merged.old, merged.sent)
        new = Guide(self.night, old.name, change.entry)
        new.unwritten = change.files
        if times := _difference(old.prices_of(window.bars), new.prices_of(merged.bars)):
            self.changed += times
            self._before[old.name] = old
        self.changes.append(change)
        return new

    def drop(self, change: Change) -> None:
        del self[change.stored.name]
        self.changes.append(change)
        self.night.manifest.doubt_all_paths()

    def rename(self, old: str, new: str) -> None:
        """Its files stay where they are. Names settle ties in a blend."""
        self[new] = Guide(self.night, new, self.pop(old).entry)
        if "guide" in self._model.add or len(self) > 1:
            self.night.manifest.doubt_all_paths()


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
