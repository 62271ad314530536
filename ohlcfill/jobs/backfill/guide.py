"""The guide's bars in the folder: as they were before tonight, and as they are now."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ohlcfill.bars.bars import NO_STAMP, Bars, join
from ohlcfill.base.arrays import Array, Ints, Mask
from ohlcfill.base.errors import OhlcfillError, show, warn
from ohlcfill.base.messages import counted, quoted
from ohlcfill.base.notation import Length
from ohlcfill.base.zones import DAY
from ohlcfill.jobs.backfill.cut_short import uncut
from ohlcfill.jobs.backfill.finished import length_of, span_of, unsettled
from ohlcfill.jobs.backfill.merge import merge
from ohlcfill.jobs.backfill.reach import flag_reach
from ohlcfill.jobs.backfill.sources import Sources, changed_sources, stage_sources, still_lost
from ohlcfill.jobs.backfill.stored import Stored
from ohlcfill.pipeline.guide import (
    NO_GUIDE_PRICES,
    GuidePrices,
    guide_model,
    guide_prices,
    paths_inside,
    read_guide,
    warn_of_slips,
)
from ohlcfill.pipeline.place import lay_out
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.pipeline.second_input import checked, for_second_input
from ohlcfill.store import history
from ohlcfill.store.folder import Folder
from ohlcfill.store.manifest import Entry, Manifest
from ohlcfill.store.names import GUIDE
from ohlcfill.store.transaction import Transaction

_FAR, _FEW = 0.1, 10  # a revision of this share, to more prices than this, is no correction
_SLACK = 3 * DAY  # a bar may begin the evening before its date, in any zone
_CONTEXT = 2  # periods of the guide on each side, for the flags and lengths of its own bars


class StoredGuide:
    def __init__(self, folder: Folder, manifest: Manifest, resolved: Resolved) -> None:
        self._manifest, self._resolved = manifest, resolved
        self._model = guide_model(resolved)
        self.stored = Stored(GUIDE, folder, manifest, self._model)
        self._entry: Entry = self.stored.entry
        self._sources: Sources = {}
        self._healed: set[str] = set()
        self.changed: tuple[int, int] | None = None  # the first and last times that differ
        self._prices = lru_cache(maxsize=32)(self._load_prices)
        self._spanned: dict[tuple[Length, bytes], Mask] = {}

    @property
    def entry(self) -> Entry:
        lost = {name: stock for name, stock in self.stored.lost.items() if name not in self._healed}
        return replace(self._entry, lost=lost)

    def receive(self, source: Any, replacing: bool) -> None:
        """Lay tonight's guide bars over the stored ones, or with `replacing` in their place."""
        stored, own = self.stored, for_second_input(self._resolved)
        raw = self._read(source, replacing)
        incoming = raw.take(raw.stamp != NO_STAMP)
        if not len(incoming):
            checked(raw, self._model)
            return
        window = stored.around(incoming.stamp.min(), incoming.stamp.max(), flag_reach(self._model))
        length = stored.entry.bar_length
        if replacing or window.is_whole or unsettled(stored.entry, window.bars, incoming, own):
            window = stored.whole()
            both = incoming if replacing else join([window.bars, incoming])
            usual = None if replacing else length
            length = length_of(history.usable_only(both, self._model), own, usual)
        incoming = uncut(incoming, window.bars, self._model)
        merged = merge(window.bars, incoming, self._model, keep_stored=not replacing)
        is_new = np.full(len(raw), True)
        is_new[raw.stamp != NO_STAMP] = merged.changed
        if merged.changed.any():
            warn_of_slips(checked(raw, self._model, among=is_new), length, self._resolved)

        if not replacing:
            _warn_of_another_market(window.bars, incoming)

        lost = {} if replacing else still_lost(stored, merged.bars)
        self._healed = stored.lost.keys() - lost.keys()
        if not replacing:
            show(*stored.healing_notes(lost))
        self._entry = replace(stored.entry, length=str(length), lost=lost)
        self._sources = changed_sources(stored, window, merged.bars, self._entry)
        before = guide_prices(window.bars, stored.entry.bar_length, self._resolved)
        self.changed = _difference(before, guide_prices(merged.bars, length, self._resolved))

    def stage(self, transaction: Transaction) -> None:
        periods = stage_sources(self.stored, self._sources, transaction)
        self._entry = replace(self._entry, periods=periods)

    def prices(self, stamps: Ints, length: Length | None, before_tonight: bool) -> GuidePrices:
        """Enough of the guide for bars with these stamps, in order."""
        if not len(stamps) or length is None:
            return NO_GUIDE_PRICES
        known = set(self.stored.entry.periods)
        if not before_tonight:
            deleted = {name for name, bars in self._sources.items() if bars is None}
            known = (known | self._sources.keys()) - deleted
        first = history.period_of(stamps[0] - margin_for(length), self._entry.period)
        last = history.period_of(stamps[-1] + margin_for(length), self._entry.period)
        earlier = sorted(name for name in known if name < first)[-_CONTEXT:]
        later = sorted(name for name in known if name > last)[:_CONTEXT]
        periods = [*earlier, *sorted(name for name in known if first <= name <= last), *later]
        return self._prices(tuple(periods), before_tonight and self.changed is not None)

    def spans(self, bars: Bars, length: Length) -> Mask:
        """Which of a symbol's bars it spans and moves in. Many symbols ask about the same days."""
        key = length, bars.stamp.tobytes()
        if key not in self._spanned:
            prices = self.prices(bars.stamp, length, before_tonight=False)
            runs = lay_out(bars, [length], self._resolved)
            paths, path = paths_inside(len(bars), runs, prices, self._model.log)
            self._spanned[key] = np.append(paths.sigma, 0)[path] > 0
        return self._spanned[key]

    def _load_prices(self, periods: tuple[str, ...], before_tonight: bool) -> GuidePrices:
        def records(period: str) -> Array:
            bars = None if before_tonight else self._sources.get(period)
            return self.stored.records(period) if bars is None else history.to_records(bars)

        parts = [np.zeros(0, history.RECORD), *map(records, periods)]
        bars = history.to_bars(np.concatenate(parts), self.stored.series)
        entry = self.stored.entry if before_tonight else self._entry
        return guide_prices(bars, entry.bar_length, self._resolved)

    def _read(self, source: Any, replacing: bool) -> Bars:
        manifest = self._manifest
        assert manifest.stamps
        raw = read_guide(source, self._resolved, manifest.stamps, manifest.zone)
        if not len(raw):
            return raw
        symbol = next(filter(None, raw.symbols), None) if raw.named else None
        if not replacing:
            other = "give `--rebuild` with `--guide` to change the guide"
            if manifest.guide_stamps not in (None, raw.kind):
                held = f"the folder's has {manifest.guide_stamps}"
                raise OhlcfillError(f"`--guide` has {raw.kind}, but {held}", other)
            if symbol and manifest.guide_symbol not in (None, symbol):
                held = f"the folder's is {quoted(manifest.guide_symbol)}"
                raise OhlcfillError(f"`--guide` is {quoted(symbol)}, but {held}", other)
            symbol = symbol or manifest.guide_symbol
        manifest.guide_stamps, manifest.guide_symbol = raw.kind, symbol
        self.stored.series = self.stored.series._replace(kind=raw.kind)
        one_symbol = np.zeros(len(raw), np.int32)
        return replace(raw, symbols=(self.stored.series.name,), symbol=one_symbol)


def _warn_of_another_market(stored: Bars, incoming: Bars) -> None:
    _, old, new = np.intersect1d(stored.stamp, incoming.stamp, return_indices=True)
    is_far = np.abs(incoming.close[new] - stored.close[old]) > _FAR * np.abs(stored.close[old])
    if is_far.sum() > max(len(old) / 2, _FEW):
        warn(
            f"`--guide` revises {counted(is_far.sum(), 'stored price')} by over {_FAR:.0%}, and "
            "the paths now follow it",
            "if it is the wrong file, send the right one for the same dates",
        )


def margin_for(length: Length) -> int:
    """How far from its stamp a bar of this length can reach. A length in days counts sessions."""
    return 2 * span_of(length) + _SLACK


def _difference(old: GuidePrices, new: GuidePrices) -> tuple[int, int] | None:
    """The first and last times at which they differ."""
    before, after = (
        np.vstack([own.start, own.end, own.prices.view(np.int64)]) for own in (old, new)
    )
    common = min(before.shape[1], after.shape[1])

    def agreeing(step: int) -> int:
        alike = (before[:, ::step][:, :common] == after[:, ::step][:, :common]).all(axis=0)
        return int(np.append(alike, False).argmin())

    head = agreeing(1)
    tail = min(agreeing(-1), common - head)
    times = np.hstack([own[:2, head : own.shape[1] - tail] for own in (before, after)])
    return (int(times.min()), int(times.max())) if times.size else None
