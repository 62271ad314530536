"""Which of a symbol's files must be written or deleted, found by comparing old bars with new."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.bars.repair import repair
from ohlcfill.bars.report import Report
from ohlcfill.base.arrays import Array, Ints
from ohlcfill.base.errors import show
from ohlcfill.base.findings import notes_of
from ohlcfill.base.zones import DAY
from ohlcfill.jobs.backfill.stored import Stored
from ohlcfill.jobs.fill import fill_runs
from ohlcfill.model.sigma import estimate_sigma
from ohlcfill.output.parquet import write_parquet
from ohlcfill.pipeline.load import Loaded
from ohlcfill.pipeline.place import lay_out
from ohlcfill.pipeline.prepare import PlacedBars, arrange
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.store import history
from ohlcfill.store.folder import bars_file, paths_file
from ohlcfill.store.manifest import Entry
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


class Change(NamedTuple):
    """What to do to a symbol's files, by period. None deletes one. Nothing is written yet."""

    entry: Entry
    bars: dict[str, Array | None]
    paths: dict[str, slice | None]  # which of the placed's bars
    report: Report | None = None
    counts: Counts = Counts()
    placed: PlacedBars | None = None

    def stage(self, symbol: str, transaction: Transaction) -> None:
        for period, records in self.bars.items():
            if records is None:
                transaction.delete(bars_file(symbol, period))
            else:
                with transaction.write(bars_file(symbol, period)) as file:
                    history.write(file, records)
        runs = [run for run in self.paths.values() if run is not None]
        tables = fill_runs(self.placed, runs) if self.placed else iter(())
        for period, run in self.paths.items():
            if run is None:
                transaction.delete(paths_file(symbol, period))
            else:
                with transaction.write(paths_file(symbol, period)) as file:
                    write_parquet(next(tables), file)


def kept(raw: Bars, resolved: Resolved) -> Bars:
    return repair(raw, resolved.settings.model, resolved.settings.input.bad_bars == "skip").bars


def borrows_sigma(raw: Bars, resolved: Resolved) -> bool:
    """Whether any bar takes its σ from the others."""
    model = resolved.settings.model
    if model.sigma != "ml" or not np.isnan(raw.prices[1:]).any():
        return False
    bars = kept(raw, resolved)
    return bool(estimate_sigma(bars.prices, bars.symbol, model).borrowed.any())


def compare(
    stored: Stored, old: Bars, new: Bars, entry: Entry, changed: Ints, edges: set[str] | None
) -> Change:
    """`changed` are the stamps to warn about. With no `edges`, `new` is the whole history."""
    resolved, former = stored.resolved, stored.entry
    before, after = (
        _placed(old, former, resolved, changed[:0]),
        _placed(new, entry, resolved, changed),
    )
    entry = replace(entry, rows=former.rows + len(new) - len(old))
    listed: set[str] = set()
    if edges is None:
        period, pooled = _period_for(after, entry), borrows_sigma(new, resolved)
        entry = replace(entry, rows=len(new), period=period, pooled_sigma=pooled)
        listed, edges = set(stored.periods), set()
        if former.rows > len(old):  # it is being replaced, perhaps because files were lost
            listed |= stored.folder.filled_periods(stored.name)

    was, now = _records(old, former), _records(new, entry)
    bars: dict[str, Array | None] = dict.fromkeys(listed - now.keys())
    bars |= {
        p: rows for p, rows in now.items() if p not in was or rows.tobytes() != was[p].tobytes()
    }

    filled = history.by_period(before.bars.stamp, former.period)
    runs = history.by_period(after.bars.stamp, entry.period)
    emptied = (listed | was.keys()) - runs.keys() - edges
    paths: dict[str, slice | None] = dict.fromkeys(filter(stored.has_paths, emptied))
    for period in sorted(runs.keys() - edges):
        same = period in filled and (
            _content(after.take(runs[period])) == _content(before.take(filled[period]))
        )
        if not (same and stored.has_paths(period)):
            paths[period] = runs[period]
    return Change(entry, bars, paths, placed=after)


def _placed(raw: Bars, entry: Entry, resolved: Resolved, changed: Ints) -> PlacedBars:
    bars = kept(raw, resolved)
    everything = Loaded(bars, np.ones(len(bars), bool))
    placed, findings = arrange(
        everything, lay_out(bars, [entry.bar_length], resolved), resolved, None
    )
    show(*notes_of(findings, among=np.isin(bars.stamp, changed)))
    return placed


def _records(bars: Bars, entry: Entry) -> dict[str, Array]:
    records = history.to_records(bars)
    return {p: records[rows] for p, rows in history.by_period(bars.stamp, entry.period).items()}


def _content(placed: PlacedBars) -> list[bytes]:
    """Everything that a placed's rows depend on, given the settings."""
    bars = placed.bars
    parts = (
        bars.stamp,
        bars.prices,
        bars.flag,
        placed.given.sigma,
        placed.placement.start,
        placed.placement.end,
        placed.placement.sizes,
    )
    return [part.tobytes() for part in parts if part is not None]


def _period_for(placed: PlacedBars, entry: Entry) -> str:
    length = entry.bar_length
    bars_a_month = 31 * DAY / length.size if length and length.unit == "us" else 31
    return (
        "day"
        if bars_a_month * placed.placement.sizes.max(initial=0) > _MOST_ROWS_A_FILE
        else "month"
    )
