"""Which of a symbol's files must be written or deleted, found by comparing old bars with new."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.bars.repair import repair
from ohlcfill.bars.report import Report
from ohlcfill.base.arrays import Ints
from ohlcfill.base.errors import show, warn
from ohlcfill.base.findings import Finding, notes_of
from ohlcfill.base.messages import Message, quoted
from ohlcfill.base.notation import TO_NEXT
from ohlcfill.base.zones import DAY
from ohlcfill.jobs.backfill.finished import typical
from ohlcfill.jobs.backfill.guide import StoredGuide
from ohlcfill.jobs.backfill.sources import Sources, changed_sources, stage_sources, still_lost
from ohlcfill.jobs.backfill.stored import Stored, Window
from ohlcfill.jobs.fill import fill_rows, fill_runs
from ohlcfill.model.sigma import estimate_sigma
from ohlcfill.model.turnover import NO_POWER, commonest_powers
from ohlcfill.output.parquet import write_parquet
from ohlcfill.output.rows import Rows
from ohlcfill.pipeline.load import Loaded
from ohlcfill.pipeline.place import lay_out
from ohlcfill.pipeline.prepare import PlacedBars, arrange
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.store import history
from ohlcfill.store.manifest import Entry, Stock
from ohlcfill.store.names import paths_file
from ohlcfill.store.paths import read_paths, spliced, stamps_of
from ohlcfill.store.transaction import Transaction

_MOST_ROWS_A_FILE = 2_000_000  # a symbol whose months could exceed this gets a file a day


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


@dataclass(frozen=True)
class Change:
    """What to do to a symbol's files, by period. Nothing is written yet."""

    stored: Stored
    entry: Entry
    counts: Counts = field(default_factory=Counts)
    report: Report | None = None
    notes: Sequence[Message] = ()  # to show if it goes ahead
    placed: PlacedBars | None = None
    sources: Sources = field(default_factory=dict)
    refilled: dict[str, slice] = field(default_factory=dict)  # the placed bars that make each file
    patched: dict[str, Ints] = field(default_factory=dict)  # those whose rows alone are replaced
    emptied: frozenset[str] = frozenset()

    def stage(self, transaction: Transaction) -> Entry:
        """The entry as it will then be."""
        symbol = self.stored.symbol
        assert symbol is not None
        periods = stage_sources(self.stored, self.sources, transaction)

        def write(period: str, rows: Rows) -> None:
            seal = transaction.write(paths_file(symbol, period), partial(write_parquet, rows))
            periods[period] = periods[period]._replace(paths=seal)

        for period in self.emptied:
            transaction.delete(paths_file(symbol, period))
            if period in periods:
                periods[period] = periods[period]._replace(paths=None)
        if self.placed is not None:
            tables = fill_runs(self.placed, list(self.refilled.values()))
            for period, rows in zip(self.refilled, tables, strict=True):
                write(period, rows)
            for period, bars in self.patched.items():
                old = read_paths(self.stored.folder.root / paths_file(symbol, period))
                some = self.placed.take(bars)
                write(period, spliced(old, fill_rows(some), some.bars.stamp))
        return replace(self.entry, periods=periods)


class Refiller:
    """Works out changes under one run's settings and guide."""

    def __init__(self, resolved: Resolved, guide: StoredGuide | None) -> None:
        self.resolved, self.guide = resolved, guide
        self._model = resolved.settings.model

    def kept(self, raw: Bars) -> Bars:
        return repair(raw, self._model, self.resolved.settings.input.bad_bars == "skip").bars

    def borrows_sigma(self, raw: Bars) -> bool:
        """Whether any bar takes its σ from the others."""
        if self._model.sigma != "ml" or not np.isnan(raw.prices[1:]).any():
            return False
        bars = self.kept(raw)
        return bool(estimate_sigma(bars.prices, bars.symbol, self._model).borrowed.any())

    def compare(
        self, stored: Stored, window: Window, new: Bars, entry: Entry, noted: Ints, afresh: bool
    ) -> Change:
        """`new` takes the place of the window's bars, and the stamps `noted` get their notes.

        With `afresh`, `new` is all that the symbol should hold, so what was lost no longer matters.
        """
        before, _ = self._place(window.bars, stored.entry, before_tonight=True)
        after, findings = self._place(new, entry, before_tonight=False)
        show(*notes_of(findings, among=np.isin(after.bars.stamp, noted)))

        lost = {} if afresh else still_lost(stored, new)
        # Without all its bars or its guide, a symbol keeps every row that it cannot be sure of.
        is_cautious = bool(lost or (self.guide and self.guide.entry.lost))
        redo_all = stored.entry.provisional and window.is_whole and not is_cautious
        provisional = is_cautious or (stored.entry.provisional and not redo_all)
        entry = replace(entry, lost=lost, provisional=provisional)
        if window.is_whole:
            entry = self._from_whole_history(entry, new, after, may_regroup=not is_cautious)

        runs = history.by_period(after.bars.stamp, entry.period)
        was = history.by_period(before.bars.stamp, stored.entry.period)
        old_inputs, new_inputs = _inputs_of(before), _inputs_of(after)
        refilled, patched = {}, {}
        for period in sorted(runs.keys() - window.context):
            rows = runs[period]
            old = old_inputs[was.get(period, slice(0))]
            if redo_all or not stored.paths_are_intact(period):
                refilled[period] = rows
            elif is_cautious:
                if len(bars := _differing(stored, period, old, new_inputs[rows])):
                    patched[period] = rows.start + bars
            elif not np.array_equal(old, new_inputs[rows]):
                refilled[period] = rows
        emptied = () if is_cautious else filter(stored.has_paths, window.trusted - runs.keys())

        if not afresh:
            _say_what_was_mended(stored, refilled, lost)
        return Change(
            stored,
            entry,
            placed=after,
            sources=changed_sources(stored, window, new, entry),
            refilled=refilled,
            patched=patched,
            emptied=frozenset(emptied),
        )

    def _place(
        self, raw: Bars, entry: Entry, before_tonight: bool
    ) -> tuple[PlacedBars, list[Finding]]:
        bars, length = self.kept(raw), entry.bar_length
        if length == TO_NEXT and len(bars) == 1:
            if not before_tonight:
                warn(f"{quoted(bars.symbols[0])}: its only bar waits for a next one to end it")
            bars = bars.take(slice(0))
        guide = self.guide.prices(bars.stamp, length, before_tonight) if self.guide else None
        runs = lay_out(bars, [length], self.resolved)
        return arrange(Loaded(bars, np.full(len(bars), True)), runs, self.resolved, guide)

    def _from_whole_history(
        self, entry: Entry, raw: Bars, placed: PlacedBars, may_regroup: bool
    ) -> Entry:
        power = int(commonest_powers(placed.bars)[0]) if self._model.vwap else NO_POWER
        return replace(
            entry,
            period=_period_for(placed, entry) if may_regroup else entry.period,
            pooled_sigma=self.borrows_sigma(raw),
            turnover_power=None if power == NO_POWER else power,
        )


def _inputs_of(placed: PlacedBars) -> Ints:
    """Bars × all that a bar's rows depend on, given the settings. Its stamp comes first."""
    bars, placement = placed.bars, placed.placement
    times = [own for own in (placement.start, placement.end) if own is not None]
    columns = [bars.stamp, bars.flag, placement.sizes, *times, *placed.given.fingerprints()]
    return np.array(columns, np.int64).T


def _differing(stored: Stored, period: str, old: Ints, new: Ints) -> Ints:
    """Which of a period's bars have changed, or are not in its file."""
    assert stored.symbol is not None
    table = read_paths(stored.folder.root / paths_file(stored.symbol, period))
    unchanged = np.isin(new[:, 0], old[:, 0]) & np.isin(new[:, 0], stamps_of(table))
    twins = np.searchsorted(old[:, 0], new[unchanged, 0])
    unchanged[unchanged] = (old[twins] == new[unchanged]).all(axis=1)
    return np.flatnonzero(~unchanged)


def _say_what_was_mended(
    stored: Stored, refilled: dict[str, slice], lost: dict[str, Stock]
) -> None:
    assert stored.symbol is not None
    for period in filter(stored.paths_are_damaged, refilled):
        file = stored.folder.named(paths_file(stored.symbol, period))
        warn(f"{file} was damaged or missing, and is refilled from the stored bars")
    show(*stored.healing_notes(lost))


def _period_for(placed: PlacedBars, entry: Entry) -> str:
    length = entry.bar_length and typical(entry.bar_length, placed.bars.stamp)
    bars_a_month = 31 * DAY / length.size if length and length.unit == "us" else 31
    rows_a_month = bars_a_month * int(placed.placement.sizes.max(initial=0))
    return "day" if rows_a_month > _MOST_ROWS_A_FILE else "month"
