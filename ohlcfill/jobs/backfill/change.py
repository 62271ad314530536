"""What is to be done to one series' files, worked out before anything is written."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.bars.report import Report
from ohlcfill.base.arrays import Array, Ints
from ohlcfill.base.messages import Message, counted
from ohlcfill.jobs.backfill.stored import Stored, Window, typed_name
from ohlcfill.jobs.prepare import PlacedBars
from ohlcfill.store import history
from ohlcfill.store.history import usable_only
from ohlcfill.store.manifest import Entry, Stock
from ohlcfill.store.paths import stamps_of
from ohlcfill.store.removed import removed_files


class Counts(NamedTuple):
    added: int = 0
    revised: int = 0
    unchanged: int = 0
    removed: int = 0
    not_ended: int = 0

    def __str__(self) -> str:
        parts = [f"{self.added} added", f"{self.revised} revised", f"{self.unchanged} unchanged"]
        if self.removed:
            parts.append(f"{self.removed} removed")
        if self.not_ended:
            parts.append(f"{self.not_ended} not ended yet")
        return ", ".join(parts)


class Source(NamedTuple):
    records: Array
    stock: Stock


Sources = dict[str, Source | None]  # by period; None deletes one


@dataclass(frozen=True)
class Change:
    stored: Stored
    entry: Entry | None  # None drops the series
    counts: Counts = field(default_factory=Counts)
    report: Report | None = None
    notes: Sequence[Message] = ()  # to show if it goes ahead
    placed: PlacedBars | None = None
    sources: Sources = field(default_factory=dict)
    refilled: dict[str, slice] = field(default_factory=dict)  # the placed bars that make each file
    patched: dict[str, Ints] = field(default_factory=dict)  # those whose rows alone are replaced
    emptied: frozenset[str] = frozenset()
    set_aside: dict[str, bytes] = field(default_factory=dict)  # by file


def dropping(stored: Stored, cause: str, saved: Bars | None = None) -> Change:
    """The end of a series. All its bars are set aside, unless only some are to be `saved`."""
    periods, saved = stored.entry.periods, stored.whole().bars if saved is None else saved
    emptied = frozenset(filter(stored.has_paths, periods))
    change = Change(stored, None, sources=dict.fromkeys(periods), emptied=emptied)
    return setting_aside(change, saved, saved.take(slice(0)), cause)


def setting_aside(change: Change, old: Bars, new: Bars, cause: str) -> Change:
    """The change, with the old bars that are not among the new ones saved first.

    A note names the `cause`. With none, their removal is what was asked for, and needs no note.
    """
    stored = change.stored
    usable, kept = usable_only(old, stored.model), usable_only(new, stored.model).stamp
    gone = usable.take(~np.isin(usable.stamp, kept))
    rows = old.take(~np.isin(old.stamp, new.stamp) | np.isin(old.stamp, gone.stamp))
    files = removed_files(rows, stored.folder, typed_name(stored.name, stored.entry))
    lost = sum(max(stock.bars - _count_in(stock, kept), 0) for stock in stored.lost.values())

    note = f"{stored.title}: {cause} removes {counted(len(gone) + lost, 'stored bar')}"
    if len(gone):
        note += f", from {gone.label(0)} to {gone.label(-1)}"
        note += f", and saves them in {' and '.join(map(stored.folder.named, files))}"
    if len(gone) and lost:
        note += f", but for {lost:,} that were lost"
    counts = change.counts._replace(removed=len(gone) + lost if cause else 0)
    notes = [*change.notes, Message(note)] if counts.removed else change.notes
    return replace(change, counts=counts, notes=notes, set_aside=files)


def changed_sources(stored: Stored, window: Window, new: Bars, entry: Entry) -> Sources:
    """`new` takes the window's place. A damaged file is left alone until it has rows again."""
    records, runs = history.to_records(new), history.by_period(new.stamp, entry.period)
    sources: Sources = dict.fromkeys(window.trusted - runs.keys() - entry.lost.keys())
    listed = stored.entry.periods
    refuse_unlisted(stored, [stored.source_file(period) for period in runs.keys() - listed.keys()])
    for period, stock in history.stocks_of(new, runs, stored.model).items():
        own = records[runs[period]]
        is_stored = period in listed and len(window.bars) > 0
        if not (is_stored and history.are_same(own, stored.records(period))):
            sources[period] = Source(own, stock)
    return sources


def refuse_unlisted(stored: Stored, new_files: Iterable[str]) -> None:
    """What the manifest does not list is never overwritten."""
    for file in sorted(new_files):
        if os.path.lexists(f"{stored.folder.root}/{file}"):
            raise stored.unlisted(file)


def still_lost(stored: Stored, new: Bars) -> dict[str, Stock]:
    """Lost periods that do not yet have as many bars as they had, and one for every path."""

    def is_whole(period: str, stock: Stock) -> bool:
        if _count_in(stock, usable_only(new, stored.model).stamp) < stock.bars:
            return False
        table = stored.paths(period) if stored.paths_are_intact(period) else None
        return table is None or bool(np.isin(stamps_of(table), new.stamp).all())

    return {period: stock for period, stock in stored.lost.items() if not is_whole(period, stock)}


def _count_in(stock: Stock, stamps: Ints) -> int:
    return int(np.count_nonzero((stock.first <= stamps) & (stamps <= stock.last)))
