"""One run: take the folder's turn, settle the settings, and bring each symbol in step."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ohlcfill.arrays import groups
from ohlcfill.bars.account import Account
from ohlcfill.bars.model import MISSING, Bars
from ohlcfill.bars.repair import repair
from ohlcfill.errors import OhlcfillError, UsageError
from ohlcfill.jobs.backfill.inputs import read_inputs
from ohlcfill.jobs.backfill.recorded import record, settle
from ohlcfill.jobs.backfill.symbol import Change, Symbol
from ohlcfill.jobs.context import Context
from ohlcfill.jobs.load import write_report
from ohlcfill.jobs.plan import lengths_of
from ohlcfill.notation import Length, parse_length
from ohlcfill.output.rows import Progress
from ohlcfill.settings import Options
from ohlcfill.store.folder import MANIFEST, Folder
from ohlcfill.store.manifest import Manifest
from ohlcfill.store.transaction import Transaction

_FILES_A_COMMIT = 2000  # so that a long first run keeps its work if it is stopped


class Mode(NamedTuple):
    replace: bool = False
    rebuild: bool = False
    dry_run: bool = False
    wait: float | None = None


class Counts(NamedTuple):
    added: int
    revised: int
    unchanged: int
    not_ended: int


def backfill(
    files: Sequence[str],
    into: str,
    options: Options,
    mode: Mode,
    fail: Callable[[str], None],
    progress: Progress | None = None,
) -> Counts:
    """`fail` is told of each file and symbol that is refused while the others go on."""
    folder = Folder(into)
    if not folder.root.exists():  # bad options must not leave a folder behind
        _start(folder, None, options, mode)
    with folder.opened(mode.wait, mode.dry_run):
        stored = folder.manifest()
        context, manifest = _start(folder, stored, options, mode)
        saved = stored.encode() if stored else b""
        transaction, totals, accounts = Transaction(folder.root), np.zeros(4, int), []

        def commit() -> None:
            nonlocal saved
            if not mode.dry_run and manifest.symbols and (content := manifest.encode()) != saved:
                with transaction.write(MANIFEST) as file:
                    file.write(content)
                saved = content
            transaction.commit()

        if stored and mode.rebuild:
            changes = _rebuilt(folder, context, manifest, stored, progress)
        else:
            rows = read_inputs(files, context, manifest, fail)
            changes = _updated(folder, context, manifest, rows, mode, fail, progress)
        try:
            for name, change in changes:
                manifest.symbols[name] = change.entry
                totals += change.counts
                if change.account and context.settings.input.report:
                    accounts.append(change.account)
                if not mode.dry_run:
                    change.stage(name, transaction)
                if len(transaction) >= _FILES_A_COMMIT and not mode.rebuild:
                    commit()
            commit()
        finally:
            if not mode.dry_run:
                transaction.discard()
    if not mode.dry_run:
        write_report(accounts, context.settings.input)
    return Counts(*totals.tolist())


def _start(
    folder: Folder, stored: Manifest | None, options: Options, mode: Mode
) -> tuple[Context, Manifest]:
    context = settle(options, stored, folder.name, mode.rebuild)
    if stored is None:
        if mode.rebuild:
            raise OhlcfillError(f"{folder.name} has no bars to refill; leave out --rebuild")
        return context, Manifest(*record(context))
    return context, Manifest(*record(context), stored.stamps, stored.zone, dict(stored.symbols))


def _rebuilt(
    folder: Folder, context: Context, manifest: Manifest, old: Manifest, progress: Progress | None
) -> Iterator[tuple[str, Change]]:
    time = context.settings.time
    manifest.zone = context.zone or time.input_tz or old.zone
    rezone = manifest.zone != old.zone or time.input_tz != old.settings.get("input_tz")
    for done, name in enumerate(old.symbols, 1):
        yield name, Symbol(name, folder, context, manifest).rebuild(old.zone, rezone)
        if progress:
            progress(done, len(old.symbols))


def _updated(
    folder: Folder,
    context: Context,
    manifest: Manifest,
    rows: Bars | None,
    mode: Mode,
    fail: Callable[[str], None],
    progress: Progress | None,
) -> Iterator[tuple[str, Change]]:
    if rows is None:
        return
    usual = _usual_length(rows, context, manifest)
    for code, mine in groups(rows.symbol):
        name, own = rows.symbols[code], rows.take(mine)
        own = replace(own, symbols=(name,), symbol=np.zeros(len(own), np.int32))
        if not name:
            Account(own, repair(own, context.settings.model, False), own.flag == MISSING).warn()
            continue
        try:
            change = Symbol(name, folder, context, manifest).update(own, usual, mode.replace)
        except UsageError:
            raise
        except OhlcfillError as error:
            fail(str(error))
        else:
            yield name, change
        if progress:
            progress(code + 1, len(rows.symbols))


def _usual_length(rows: Bars, context: Context, manifest: Manifest) -> Length | None:
    """What a symbol with too few bars leans on: the folder's commonest length, or tonight's."""
    tonight = lengths_of(repair(rows, context.settings.model, False).bars, context)
    known = [parse_length(e.length, "--bar-length") for e in manifest.symbols.values() if e.length]
    lengths = Counter(known or filter(None, tonight))
    return lengths.most_common(1)[0][0] if lengths else None
