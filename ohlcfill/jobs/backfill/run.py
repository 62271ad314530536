"""One run: take the folder's turn, settle the settings, and bring each symbol in step."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.bars.repair import repair
from ohlcfill.bars.report import Report
from ohlcfill.base.errors import OhlcfillError, UsageError, show, warn
from ohlcfill.base.messages import Message, counted, quoted
from ohlcfill.base.notation import Length
from ohlcfill.jobs.backfill.change import Change, Counts, Refiller
from ohlcfill.jobs.backfill.finished import usual_length
from ohlcfill.jobs.backfill.guide import StoredGuide, margin_for
from ohlcfill.jobs.backfill.inputs import each_symbol, read_inputs
from ohlcfill.jobs.backfill.merge import unseen
from ohlcfill.jobs.backfill.rebuild import rebuild
from ohlcfill.jobs.backfill.recorded import STORED_GUIDE, settle
from ohlcfill.jobs.backfill.stored import Stored
from ohlcfill.jobs.backfill.update import update
from ohlcfill.output.rows import Progress
from ohlcfill.pipeline.load import write_report
from ohlcfill.settings import Options
from ohlcfill.store.folder import Folder
from ohlcfill.store.manifest import Entry
from ohlcfill.store.migration import surveyed, unaccounted_rows
from ohlcfill.store.names import BACKUP, GUIDE, MANIFEST, source_file
from ohlcfill.store.transaction import Transaction

_FILES_A_COMMIT = 2000  # so that a long first run keeps its work if it is stopped

Fail = Callable[[Message], None]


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
    fail: Fail,
    progress: Progress | None = None,
) -> Counts:
    """`fail` is told of each file and symbol that is refused while the others go on."""
    folder = Folder(into)
    if folder.holds(options.get("report")):
        raise UsageError(
            "a `--report` inside the folder would stop its readers", "put it elsewhere"
        )
    if not folder.root.exists():  # bad options must not leave a folder behind
        settle(options, None, folder.name, mode.rebuild)
    with folder.opened(mode.wait, mode.dry_run):
        return _Run(folder, options, mode, fail, progress).finish(files)


class _Run:
    def __init__(
        self, folder: Folder, options: Options, mode: Mode, fail: Fail, progress: Progress | None
    ) -> None:
        self._folder, self._mode, self._fail = folder, mode, fail
        self._progress = progress or (lambda *_: None)
        self._transaction = Transaction(folder.root)
        self._all_read = True
        self._old = folder.manifest()
        self._resolved, self._manifest = settle(options, self._old, folder.name, mode.rebuild)
        self._saved = folder.read(MANIFEST)
        self._guide: StoredGuide | None = None
        if self._old is None or mode.rebuild:
            show(*self._resolved.notes(), *self._resolved.vwap_notes())

    def finish(self, files: Sequence[str]) -> Counts:
        mode, source = self._mode, self._resolved.settings.input
        totals, reports = np.zeros(len(Counts._fields), int), []
        try:
            self._look_over()
            for change in self._rebuilt() if mode.rebuild else self._updated(files):
                assert change.stored.symbol is not None
                entry = change.entry if mode.dry_run else change.stage(self._transaction)
                self._manifest.symbols[change.stored.symbol] = entry
                totals += change.counts
                show(*change.notes)
                if entry.lost:
                    self._fail(change.stored.loss_note(entry.lost))
                if change.report and source.report:
                    reports.append(change.report)
                if len(self._transaction) >= _FILES_A_COMMIT and not self._is_all_or_nothing():
                    self._commit()
            if self._guide and self._guide.entry.lost:
                self._fail(self._guide.stored.loss_note(self._guide.entry.lost))
            if not mode.dry_run:
                self._commit()
                write_report(reports, source)
        finally:
            if not mode.dry_run:
                self._transaction.discard()
        return Counts(*totals.tolist())

    def _look_over(self) -> None:
        """Seal the files of a version 1 folder, which the first commit then migrates."""
        old = self._old
        if old is None:
            return
        if old.version_1_rows is None:
            if self._folder.read(BACKUP) != self._saved:
                warn(f"{self._folder.named(BACKUP)} was damaged or missing, and is written again")
                self._saved = None
            return
        self._manifest = surveyed(self._folder, self._manifest)
        for symbol, entry in self._manifest.symbols.items():
            if gone := unaccounted_rows(old, symbol, entry):
                cause = (
                    f"{quoted(symbol)}: {counted(gone, 'stored row')} went missing, paths and all"
                )
                self._fail(Message(cause, ("send its history again",)))

    def _is_all_or_nothing(self) -> bool:
        """Whether a run that stopped part-way would leave stale paths that no later one notices."""
        guide_changed = self._guide is not None and self._guide.changed is not None
        return self._mode.rebuild or (guide_changed and bool(self._old and self._old.symbols))

    def _commit(self) -> None:
        if self._guide:
            self._manifest.guide = self._guide.entry
        if not self._manifest.symbols and not self._all_read:
            return  # a first run that could read nothing must not fix the folder's settings
        content = self._manifest.encode()
        if content != self._saved:
            for name in (MANIFEST, BACKUP):
                self._transaction.write(name, lambda file: file.write(content))
            self._saved = content
        self._transaction.commit()

    def _stored(self, symbol: str) -> Stored:
        return Stored(symbol, self._folder, self._manifest, self._resolved.settings.model)

    def _refiller(self) -> Refiller:
        """With the guide brought up to date, if the folder has one."""
        source = self._resolved.settings.model.guide
        if source is not None:
            self._guide = StoredGuide(self._folder, self._manifest, self._resolved)
            if source != STORED_GUIDE:
                self._receive_guide(self._guide, source)
        return Refiller(self._resolved, self._guide)

    def _receive_guide(self, guide: StoredGuide, source: str) -> None:
        if self._manifest.stamps is None:
            if self._all_read:
                raise OhlcfillError("a new folder has no bars for `--guide`", "send some with it")
            return
        try:
            guide.receive(source, replacing=self._mode.rebuild)
        except OhlcfillError as error:
            if isinstance(error, UsageError) or self._mode.rebuild or self._old is None:
                raise
            self._fail(error.message)
        if not self._mode.dry_run:
            guide.stage(self._transaction)

    def _rebuilt(self) -> Iterator[Change]:
        new, old = self._manifest, self._old
        assert old
        model = self._resolved.settings.model
        rezone = (new.zone, new.settings["input_tz"]) != (old.zone, old.settings["input_tz"])
        if model.vwap and not old.settings["vwap"]:
            raise OhlcfillError("the folder never stored a VWAP", "send the bars to a new folder")
        if rezone and model.guide == STORED_GUIDE:
            raise OhlcfillError(
                "the guide must be read again in the new zone", "give `--guide FILE`"
            )
        if model.guide is None and old.guide:
            for period in old.guide.periods:
                self._transaction.delete(source_file(GUIDE, period))
            new.guide = new.guide_stamps = new.guide_symbol = None
        refiller = self._refiller()
        if self._guide and model.guide == STORED_GUIDE:
            self._guide.stored.whole()
            if lost := self._guide.entry.lost:
                note = self._guide.stored.loss_note(lost)
                raise OhlcfillError().saying(note.after("nothing was rebuilt: "))
        for done, symbol in enumerate(old.symbols, 1):
            yield rebuild(self._stored(symbol), refiller, rezone)
            self._progress(done, len(old.symbols))

    def _unreadable(self, message: Message) -> None:
        self._all_read = False
        self._fail(message)

    def _updated(self, files: Sequence[str]) -> Iterator[Change]:
        resolved, manifest = self._resolved, self._manifest
        rows = read_inputs(files, resolved, manifest, self._unreadable)
        refiller = self._refiller()
        waiting = dict.fromkeys(filter(self._needs_a_visit, manifest.symbols))
        if rows is not None:
            usual = usual_length(rows, resolved, manifest)
            for done, own in enumerate(each_symbol(rows), 1):
                if change := self._with_new_rows(own, refiller, usual):
                    waiting.pop(own.symbols[0], None)
                    yield change
                self._progress(done, len(rows.symbols))
        for stored in map(self._stored, waiting):
            yield update(
                stored, stored.bars([]), refiller, stored.entry.bar_length, replacing=False
            )

    def _needs_a_visit(self, symbol: str) -> bool:
        """Whether a symbol may need refilling even if tonight has no bars for it."""
        entry: Entry = self._manifest.symbols[symbol]
        guide, length = self._guide, entry.bar_length
        if entry.provisional and not entry.lost and not (guide and guide.entry.lost):
            return True
        if guide is None or guide.changed is None or length is None:
            return False
        first, last = guide.changed[0] - margin_for(length), guide.changed[1] + margin_for(length)
        return any(first <= own.last and own.first <= last for own in entry.stocks.values())

    def _with_new_rows(self, rows: Bars, refiller: Refiller, usual: Length | None) -> Change | None:
        (symbol,), manifest = rows.symbols, self._manifest
        if not symbol:
            fresh, manifest.nameless = unseen(rows, manifest.nameless)
            repaired = repair(rows, self._resolved.settings.model, skip=False)
            show(*Report(rows, repaired, fresh).notes())
            return None
        try:
            change = update(self._stored(symbol), rows, refiller, usual, self._mode.replace)
            if change.counts.removed and not self._all_read:
                raise OhlcfillError(
                    f"{quoted(symbol)} was not replaced, as a file that could not be read may "
                    "hold the rest of its history",
                    "mend that",
                    "leave it out",
                )
        except UsageError:
            raise
        except OhlcfillError as error:
            self._fail(error.message)
            return None
        return change
