"""One run: take the folder's turn, settle the settings, and bring each symbol in step."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ohlcfill.bars.repair import repair
from ohlcfill.bars.report import Report
from ohlcfill.base.arrays import groups
from ohlcfill.base.errors import OhlcfillError, UsageError, show
from ohlcfill.base.messages import quoted
from ohlcfill.jobs.backfill.change import Change, Counts
from ohlcfill.jobs.backfill.finished import usual_length
from ohlcfill.jobs.backfill.inputs import read_inputs
from ohlcfill.jobs.backfill.merge import unseen
from ohlcfill.jobs.backfill.rebuild import rebuild
from ohlcfill.jobs.backfill.recorded import settle
from ohlcfill.jobs.backfill.stored import Stored
from ohlcfill.jobs.backfill.update import update
from ohlcfill.output.rows import Progress
from ohlcfill.pipeline.load import write_report
from ohlcfill.settings import Options
from ohlcfill.store.folder import MANIFEST, Folder
from ohlcfill.store.transaction import Transaction

_FILES_A_COMMIT = 2000  # so that a long first run keeps its work if it is stopped


class Mode(NamedTuple):
    replace: bool = False
    rebuild: bool = False
    dry_run: bool = False
    wait: float | None = None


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
    if folder.holds(options.get("report")):
        raise UsageError("a --report inside the folder would stop its readers; put it elsewhere")
    if not folder.root.exists():  # bad options must not leave a folder behind
        settle(options, None, folder.name, mode.rebuild)
    with folder.opened(mode.wait, mode.dry_run):
        return _Run(folder, options, mode, fail, progress).finish(files)


class _Run:
    def __init__(
        self,
        folder: Folder,
        options: Options,
        mode: Mode,
        fail: Callable[[str], None],
        progress: Progress | None,
    ) -> None:
        self._folder, self._mode, self._fail = folder, mode, fail
        self._progress = progress or (lambda *_: None)
        self._old = folder.manifest()
        self._saved = self._old.encode() if self._old else b""
        self._resolved, self._manifest = settle(options, self._old, folder.name, mode.rebuild)
        if self._old is None or mode.rebuild:
            show(*self._resolved.notes())
        self._transaction = Transaction(folder.root)
        self._all_read = True

    def finish(self, files: Sequence[str]) -> Counts:
        mode, source = self._mode, self._resolved.settings.input
        totals, reports = np.zeros(len(Counts._fields), int), []
        try:
            for name, change in self._rebuilt() if mode.rebuild else self._updated(files):
                self._manifest.symbols[name] = change.entry
                totals += change.counts
                if change.report and source.report:
                    reports.append(change.report)
                if not mode.dry_run:
                    change.stage(name, self._transaction)
                if len(self._transaction) >= _FILES_A_COMMIT and not mode.rebuild:
                    self._commit()
            if not mode.dry_run:
                self._commit()
                write_report(reports, source)
        finally:
            if not mode.dry_run:
                self._transaction.discard()
        return Counts(*totals.tolist())

    def _commit(self) -> None:
        content = self._manifest.encode()
        # A first run that could read nothing must not fix the folder's settings.
        if content != self._saved and (self._manifest.symbols or self._all_read):
            with self._transaction.write(MANIFEST) as file:
                file.write(content)
            self._saved = content
        self._transaction.commit()

    def _stored(self, name: str) -> Stored:
        return Stored(name, self._folder, self._resolved, self._manifest)

    def _rebuilt(self) -> Iterator[tuple[str, Change]]:
        new, old = self._manifest, self._old
        assert old
        rezone = (new.zone, new.settings["input_tz"]) != (old.zone, old.settings["input_tz"])
        for done, name in enumerate(old.symbols, 1):
            yield name, rebuild(self._stored(name), rezone)
            self._progress(done, len(old.symbols))

    def _unreadable(self, message: str) -> None:
        self._all_read = False
        self._fail(message)

    def _updated(self, files: Sequence[str]) -> Iterator[tuple[str, Change]]:
        resolved, manifest = self._resolved, self._manifest
        rows = read_inputs(files, resolved, manifest, self._unreadable)
        if rows is None:
            return
        usual = usual_length(rows, resolved, manifest)
        for code, mine in groups(rows.symbol):
            name, own = rows.symbols[code], rows.take(mine)
            own = replace(own, symbols=(name,), symbol=np.zeros(len(own), np.int32))
            if not name:
                fresh, manifest.nameless = unseen(own, manifest.nameless)
                show(*Report(own, repair(own, resolved.settings.model, False), fresh).notes())
                continue
            try:
                change = update(self._stored(name), own, usual, self._mode.replace)
                if change.counts.removed and not self._all_read:
                    raise OhlcfillError(
                        f"{quoted(name)} was not replaced, as a file that could not be read may "
                        "hold the rest of its history; mend that, or leave it out"
                    )
            except UsageError:
                raise
            except OhlcfillError as error:
                self._fail(error.message.for_shell())
            else:
                yield name, change
            self._progress(code + 1, len(rows.symbols))
