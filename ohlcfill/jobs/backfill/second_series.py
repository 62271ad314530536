"""One guide's bars in the folder: as they were before tonight, and as they are now."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ohlcfill.bars.bars import NO_STAMP, Bars, join
from ohlcfill.bars.repair import repair
from ohlcfill.base.arrays import Array
from ohlcfill.base.errors import OhlcfillError, warn
from ohlcfill.base.messages import counted
from ohlcfill.base.notation import Length
from ohlcfill.evidence.guide.series import GuidePrices, guide_prices, warn_of_slips
from ohlcfill.jobs.backfill.change import Change, changed_sources, setting_aside, still_lost
from ohlcfill.jobs.backfill.cut_short import uncut
from ohlcfill.jobs.backfill.finished import length_of, unsettled
from ohlcfill.jobs.backfill.merge import merge
from ohlcfill.jobs.backfill.reach import flag_reach
from ohlcfill.jobs.backfill.sessions import one_a_session
from ohlcfill.jobs.backfill.stored import Stored
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.pipeline.second_input import checked, for_second_input
from ohlcfill.store import history
from ohlcfill.store.manifest import Stock

_FAR, _FEW = 0.1, 10  # a revision of this share, to more prices than this, is no correction
_CONTEXT = 2  # periods of the guide on each side, for the flags and lengths of its own bars


class SecondSeries:
    def __init__(self, stored: Stored, resolved: Resolved) -> None:
        self.stored, self._resolved = stored, resolved
        self.change = Change(stored, stored.entry)
        self.changed: tuple[int, int] | None = None  # the first and last times that differ
        self.entry, self.lone_file = stored.entry, stored.entry.lone_file
        self._healed: set[str] = set()
        self._prices = lru_cache(maxsize=12)(self._load_prices)

    @property
    def lost(self) -> dict[str, Stock]:
        """More may be found as the symbols ask for its prices."""
        return {name: stock for name, stock in self.stored.lost.items() if name not in self._healed}

    def receive(self, raw: Bars, replacing: bool) -> None:
        """Lay tonight's rows over the stored ones, or with `replacing` in their place."""
        stored, model, own = self.stored, self.stored.model, for_second_input(self._resolved)
        if raw.kind != stored.series.kind and not replacing:
            raise OhlcfillError(
                f"`--guide` has {raw.kind}, but {stored.title} in the folder has "
                f"{stored.series.kind}",
                "give `--rebuild` with `--guide` to change the guide",
            )
        incoming = raw.take(raw.stamp != NO_STAMP)
        if not len(incoming):
            checked(raw, model)
            return
        window = stored.around(incoming.stamp.min(), incoming.stamp.max(), flag_reach(model))
        length = None if replacing else stored.entry.bar_length
        is_unsettled = replacing or unsettled(stored.entry, window.bars, incoming, own)
        if is_unsettled:
            window = stored.whole()
        old, incoming = one_a_session(stored, window.bars, incoming, length, own)
        if is_unsettled or window.is_whole:
            both = incoming if replacing else join([old, incoming])
            length = length_of(history.usable_only(both, model), own, length)
        merged = merge(window.bars, old, uncut(incoming, old, model), model, replacing)
        is_new = np.full(len(raw), True)
        is_new[raw.stamp != NO_STAMP] = merged.changed
        if merged.changed.any():
            warn_of_slips(checked(raw, model, among=is_new), length, self._resolved)

        lost = {} if replacing else still_lost(stored, merged.bars)
        entry = replace(stored.entry, length=str(length), lost=lost, stamps=raw.kind)
        change = Change(stored, entry, sources=changed_sources(stored, window, merged.bars, entry))
        if replacing:
            change = setting_aside(change, old, merged.bars, cause="")
        else:
            _warn_of_another_market(stored, old, incoming)
            change = replace(change, notes=stored.healing_notes(lost))
        self.change, self.entry, self._healed = change, entry, stored.lost.keys() - lost.keys()
        before = self._prices_of(window.bars, stored.entry.bar_length)
        self.changed = _difference(before, self._prices_of(merged.bars, length))

    def prices(self, start: int, end: int, before_tonight: bool) -> GuidePrices:
        """At least those between the two times."""
        known, sources = set(self.stored.entry.periods), self.change.sources
        if not before_tonight:
            known = (known - sources.keys()) | {name for name in sources if sources[name]}
        first = history.period_of(start, self.entry.period)
        last = history.period_of(end, self.entry.period)
        earlier = sorted(name for name in known if name < first)[-_CONTEXT:]
        later = sorted(name for name in known if name > last)[:_CONTEXT]
        periods = [*earlier, *sorted(name for name in known if first <= name <= last), *later]
        return self._prices(tuple(periods), before_tonight and self.changed is not None)

    def _load_prices(self, periods: tuple[str, ...], before_tonight: bool) -> GuidePrices:
        def records(period: str) -> Array:
            source = None if before_tonight else self.change.sources.get(period)
            return source.records if source else self.stored.records(period)

        entry = self.stored.entry if before_tonight else self.entry
        series = self.stored.series._replace(kind=entry.stamps or self.stored.series.kind)
        bars = history.to_bars([records(period) for period in periods], series)
        return self._prices_of(bars, entry.bar_length)

    def _prices_of(self, raw: Bars, length: Length | None) -> GuidePrices:
        return guide_prices(repair(raw, self.stored.model, skip=False).bars, length, self._resolved)


def _warn_of_another_market(stored: Stored, old: Bars, incoming: Bars) -> None:
    _, was, now = np.intersect1d(old.stamp, incoming.stamp, return_indices=True)
    is_far = np.abs(incoming.close[now] - old.close[was]) > _FAR * np.abs(old.close[was])
    if is_far.sum() > max(len(was) / 2, _FEW):
        warn(
            f"`--guide` revises {counted(is_far.sum(), 'stored price')} of {stored.title} by over "
            f"{_FAR:.0%}, and the paths now follow it",
            "if it is the wrong file, send the right one for the same dates",
        )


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
