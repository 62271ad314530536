"""Carry changes out: fill their bars on several threads, and stage their files in order."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ohlcfill.base.memory import reuse_freed_memory
from ohlcfill.base.threads import in_order
from ohlcfill.jobs.backfill.change import Change
from ohlcfill.jobs.fill import fill_rows
from ohlcfill.output.parquet import parquet_files, write_parquet
from ohlcfill.pipeline.blocks import cut
from ohlcfill.store import history
from ohlcfill.store.checksums import Seal
from ohlcfill.store.manifest import PeriodFiles
from ohlcfill.store.paths import spliced
from ohlcfill.store.transaction import Content, Transaction

_WORTH_A_THREAD = 4096  # rows; with fewer, threads would only take turns at Python's lock

_Files = dict[str, Content]  # of paths, by period
_Task = _Files | Callable[[], _Files]


def staged(
    changes: Iterable[Change], transaction: Transaction, threads: int | None
) -> Iterator[Change]:
    """Each change once all its files are staged, with their seals in its entry."""

    def steps() -> Iterator[tuple[_Task, Change, bool]]:
        for change in changes:
            tasks = list(_tasks(change)) or [{}]
            yield from ((task, change, task is tasks[-1]) for task in tasks)

    def done(step: tuple[_Task, Change, bool]) -> tuple[_Files, Change, bool]:
        task, change, is_last = step
        return task() if callable(task) else task, change, is_last

    reuse_freed_memory()
    seals: dict[str, Seal | None] = {}
    for files, change, is_last in in_order(done, steps(), threads):
        for period, content in files.items():
            seals[period] = transaction.write(change.stored.paths_file(period), content)
        if is_last:
            yield _finished(change, seals, transaction)
            seals = {}


def _tasks(change: Change) -> Iterator[_Task]:
    """Small files share a block, whose cost is mostly fixed."""
    placed, periods = change.placed, list(change.refilled)
    if placed is None:
        return
    sizes = placed.placement.sizes
    totals = np.array([sizes[rows].sum() for rows in change.refilled.values()])

    def small(some: slice) -> _Files:
        together = placed.take(np.r_[tuple(change.refilled[period] for period in periods[some])])
        files = parquet_files(fill_rows(together), totals[some].tolist())
        return dict(zip(periods[some], files, strict=True))

    def large(period: str) -> _Files:
        return {period: partial(write_parquet, fill_rows(placed.take(change.refilled[period])))}

    def patch(period: str) -> _Files:
        some = placed.take(change.patched[period])
        rows = spliced(change.stored.paths(period), fill_rows(some), some.bars.stamp)
        return {period: partial(write_parquet, rows)}

    for some, window in cut(totals) if periods else ():
        if totals[some].sum() < _WORTH_A_THREAD:
            yield small(some)
        elif window == slice(None):
            yield partial(small, some)
        elif window.start == 0:
            yield partial(large, periods[some.start])
    yield from (partial(patch, period) for period in change.patched)


def _finished(change: Change, paths: dict[str, Seal | None], transaction: Transaction) -> Change:
    """Stage all but the new paths, whose seals are given."""
    stored = change.stored
    for file, content in change.set_aside.items():
        transaction.write(file, content)
    for period in change.emptied:
        transaction.delete(stored.paths_file(period))

    periods = dict(stored.entry.periods)
    for period, source in change.sources.items():
        if source is None:
            transaction.delete(stored.source_file(period))
            del periods[period]
            continue
        seal = transaction.write(stored.source_file(period), history.file_of(source.records))
        as_before = periods[period].paths if period in periods else None
        periods[period] = PeriodFiles(len(source.records), source.stock, seal, as_before)
    for period, new_paths in (dict.fromkeys(change.emptied & periods.keys()) | paths).items():
        periods[period] = periods[period]._replace(paths=new_paths)
    entry = change.entry and replace(change.entry, periods=dict(sorted(periods.items())))
    return replace(change, entry=entry)
