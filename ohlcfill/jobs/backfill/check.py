"""`backfill --check`: verify every file of a folder, and change nothing."""

import os
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ohlcfill.bars.bars import TIMES
from ohlcfill.base.arrays import Ints
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.messages import Message, counted
from ohlcfill.base.zones import DAY
from ohlcfill.jobs.backfill.stored import Stored
from ohlcfill.output.rows import Block, Coded, Progress, Rows, time_unit
from ohlcfill.settings import Model
from ohlcfill.store.checksums import seal_of
from ohlcfill.store.folder import Folder
from ohlcfill.store.manifest import Manifest
from ohlcfill.store.migration import surveyed, unaccounted_rows
from ohlcfill.store.names import (
    BACKUP,
    COMMITTED,
    GUIDE,
    HARMLESS,
    LOCK,
    MANIFEST,
    STAGING,
    paths_file,
    source_file,
)

_TRIES, _PAUSE = 5, 1.0  # while a run is moving files into place; the pause is in seconds


class Checked(NamedTuple):
    rows: Rows
    faults: list[Message]


def check(into: str, progress: Progress | None = None) -> Checked:
    """It takes no lock, so that it serves a read-only copy. If a run overlaps, it starts again."""
    folder = Folder(into)
    with folder.explaining("check"):
        for _ in range(_TRIES):
            before = folder.read(MANIFEST)
            if not (folder.root / COMMITTED).exists():
                checked = _check(folder, progress)
                if folder.read(MANIFEST) == before and not (folder.root / COMMITTED).exists():
                    return checked
            time.sleep(_PAUSE)
    raise OhlcfillError(
        f"{folder.name} has a run that is not finished",
        "wait for it",
        "if it was stopped, run backfill again, and then check",
    )


def _check(folder: Folder, progress: Progress | None) -> Checked:
    recorded = folder.manifest()
    if recorded is None:
        raise OhlcfillError(f"{folder.name} is not a backfill folder yet", "check `--into`")
    has_checksums = recorded.version_1_rows is None
    manifest = recorded if has_checksums else surveyed(folder, recorded)
    faults, states = [], []
    for done, (symbol, entry) in enumerate(manifest.symbols.items(), 1):
        stored = Stored(symbol, folder, manifest, Model())
        own = list(_faults_of(stored))
        if gone := unaccounted_rows(recorded, symbol, entry):
            cause = f"{stored.name}: {counted(gone, 'stored row')} went missing, paths and all"
            own.append(Message(cause, ("send its history again",)))
        faults += own
        states.append("damaged" if own else "ok" if has_checksums else "unverified")
        if progress:
            progress(done, len(manifest.symbols))
    faults += _faults_of(Stored(GUIDE, folder, manifest, Model()))
    if has_checksums and folder.read(BACKUP) != folder.read(MANIFEST):
        cause = f"{folder.named(BACKUP)} is {_fate(folder, BACKUP)}"
        faults.append(Message(cause, ("the next run writes it again",)))
    faults += _strays(folder, manifest)
    return Checked(_table(manifest, states), faults)


def _faults_of(stored: Stored) -> Iterator[Message]:
    folder, symbol = stored.folder, stored.symbol
    with_guide = " with `--guide`" if symbol is None else ""
    for name, period in stored.entry.periods.items():
        resend = f"send its bars of {stored.dates_of(stored.entry.stocks[name])} again{with_guide}"
        source = source_file(symbol, name)
        is_intact = seal_of(folder.root / source) == period.source
        if not is_intact or name in stored.lost:
            fate = "incomplete" if is_intact else _fate(folder, source)
            yield Message(f"{stored.name}: {folder.named(source)} is {fate}", (resend,))
        if symbol is not None and stored.paths_are_damaged(name):
            file = paths_file(symbol, name)
            can_refill = is_intact and name not in stored.lost
            remedies = ("refill it with `--rebuild`", resend) if can_refill else (resend,)
            yield Message(f"{stored.name}: {folder.named(file)} is {_fate(folder, file)}", remedies)


def _fate(folder: Folder, file: str) -> str:
    return "damaged" if (folder.root / file).exists() else "missing"


def _strays(folder: Folder, manifest: Manifest) -> Iterator[Message]:
    """Readers would take a stray Parquet file for paths."""
    ours = {MANIFEST, BACKUP, LOCK}
    for symbol, entry in manifest.symbols.items():
        ours.update(source_file(symbol, name) for name in entry.periods)
        ours.update(paths_file(symbol, name) for name, own in entry.periods.items() if own.paths)
    if manifest.guide:
        ours.update(source_file(GUIDE, name) for name in manifest.guide.periods)
    for parent, folders, files in os.walk(folder.root):
        folders[:] = sorted(set(folders) - {STAGING, *HARMLESS})
        inside = os.path.relpath(parent, folder.root).replace(os.sep, "/")
        for name in sorted(set(files) - HARMLESS):
            file = name if inside == "." else f"{inside}/{name}"
            if file not in ours:
                cause = f"{folder.named(file)} is a stray file, which no run recorded"
                yield Message(cause, ("move it out of the folder",))


def _table(manifest: Manifest, states: list[str]) -> Rows:
    counts, first, last = np.zeros((3, len(states)), np.int64)
    for row, entry in enumerate(manifest.symbols.values()):
        if stocks := [stock for stock in entry.stocks.values() if stock.bars]:
            counts[row] = sum(stock.bars for stock in stocks)
            first[row], last[row] = min(s.first for s in stocks), max(s.last for s in stocks)

    def stamps(values: Ints) -> Coded:
        is_timed = manifest.stamps == TIMES
        times = values.view("M8[us]") if is_timed else (values // DAY).view("M8[D]")
        return Coded(times, np.where(counts > 0, np.arange(len(states)), -1), has_gaps=True)

    block: Block = {
        "symbol": np.array(list(manifest.symbols), object),
        "first": stamps(first),
        "last": stamps(last),
        "bars": counts,
        "state": np.array(states, object),
    }
    unit = time_unit(first, last)
    return Rows([lambda: block], manifest.zone, {"first": unit, "last": unit})
