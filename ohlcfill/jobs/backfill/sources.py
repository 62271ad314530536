"""Which source files must be written or deleted, and which lost periods are whole again."""

from functools import partial

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.jobs.backfill.stored import Stored, Window
from ohlcfill.store import history
from ohlcfill.store.manifest import Entry, Period, Stock
from ohlcfill.store.names import paths_file, source_file
from ohlcfill.store.paths import read_paths, stamps_of
from ohlcfill.store.transaction import Transaction

Sources = dict[str, Bars | None]  # by period; None deletes one


def changed_sources(stored: Stored, window: Window, new: Bars, entry: Entry) -> Sources:
    """`new` takes the window's place. A damaged file is left alone until it has rows again."""
    records, runs = history.to_records(new), history.by_period(new.stamp, entry.period)
    sources: Sources = dict.fromkeys(window.trusted - runs.keys() - entry.lost.keys())
    for period, rows in runs.items():
        is_stored = period in stored.entry.periods and len(window.bars) > 0
        if not is_stored or records[rows].tobytes() != stored.records(period).tobytes():
            sources[period] = new.take(rows)
    return sources


def still_lost(stored: Stored, new: Bars) -> dict[str, Stock]:
    """Lost periods that do not yet have as many bars as they had, and one for every path."""
    stamps = history.usable_only(new, stored.model).stamp if stored.lost else new.stamp

    def is_whole(period: str, stock: Stock) -> bool:
        if np.count_nonzero((stock.first <= stamps) & (stamps <= stock.last)) < stock.bars:
            return False
        if stored.symbol is None or not stored.paths_are_intact(period):
            return True
        table = read_paths(stored.folder.root / paths_file(stored.symbol, period))
        return table is None or bool(np.isin(stamps_of(table), new.stamp).all())

    return {period: stock for period, stock in stored.lost.items() if not is_whole(period, stock)}


def stage_sources(stored: Stored, sources: Sources, transaction: Transaction) -> dict[str, Period]:
    """The periods as they will then be, with their paths as they were."""
    periods = dict(stored.entry.periods)
    for period, bars in sources.items():
        file = source_file(stored.symbol, period)
        if bars is None:
            transaction.delete(file)
            del periods[period]
            continue
        seal = transaction.write(file, partial(history.write, history.to_records(bars)))
        paths = periods[period].paths if period in periods else None
        periods[period] = Period(len(bars), history.stock_of(bars, stored.model), seal, paths)
    return dict(sorted(periods.items()))
