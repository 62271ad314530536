"""One run: take the folder's turn, settle the settings, and bring each series in step."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.bars.repair import repair
from ohlcfill.bars.report import Report
from ohlcfill.base.errors import OhlcfillError, UsageError, show, warn
from ohlcfill.base.messages import Message
from ohlcfill.base.notation import Length
from ohlcfill.evidence.kinds import notes_on_settings
from ohlcfill.jobs.backfill.change import Change, Counts
from ohlcfill.jobs.backfill.edits import cleared_by, edited, edits_of
from ohlcfill.jobs.backfill.finished import margin_for, usual_length
from ohlcfill.jobs.backfill.inputs import each_symbol, read_inputs
from ohlcfill.jobs.backfill.merge import unseen
from ohlcfill.jobs.backfill.notes import Fail, Notes
from ohlcfill.jobs.backfill.rebuild import rebuild, refuse_what_was_never_kept
from ohlcfill.jobs.backfill.recorded import settle
from ohlcfill.jobs.backfill.refill import Refiller
from ohlcfill.jobs.backfill.second_input import SecondInput
from ohlcfill.jobs.backfill.stored import Stored
from ohlcfill.jobs.backfill.update import update
from ohlcfill.jobs.backfill.writing import staged
from ohlcfill.output.rows import Progress
from ohlcfill.pipeline.load import write_report
from ohlcfill.settings import Options
from ohlcfill.store.folder import Folder
from ohlcfill.store.manifest import Entry, Manifest
from ohlcfill.store.migration import migrated, unaccounted_rows
from ohlcfill.store.names import BACKUP, MANIFEST
from ohlcfill.store.transaction import Transaction

_FILES_A_COMMIT = 2000  # so that a long first run keeps its work if it is stopped


class Mode(NamedTuple):
    replace: bool = False
    rebuild: bool = False
    drop: Sequence[str] = ()
    rename: Sequence[str] = ()
    dry_run: bool = False
    wait: float | None = None

    @property
    def edits(self) -> bool:
        return bool(self.drop or self.rename)


def backfill(
    files: Sequence[str],
    into: str,
    options: Options,
    mode: Mode,
    fail: Fail,
    progress: Progress | None = None,
) -> Counts:
    """`fail` is told of each file and symbol that is refused while the others go on."""
    folder, notes = Folder(into), Notes()
    if folder.holds(options.get("report")):
        raise UsageError(
            "a `--report` inside the folder would stop its readers", "put it elsewhere"
        )
    if mode.edits and folder.manifest() is None and not folder.has_a_run_to_finish():
        raise OhlcfillError(f"{folder.name} is not a backfill folder yet", "check `--into`")
    if not folder.root.exists():  # bad options must not leave a folder behind
        settle(options, None, folder.name, mode.rebuild)
    try:
        with folder.opened(mode.wait, mode.dry_run):
            return _Backfill(folder, options, mode, notes, progress).finish(files)
    finally:
        notes.tell(fail)


class _Backfill:
    def __init__(
        self, folder: Folder, options: Options, mode: Mode, notes: Notes, progress: Progress | None
    ) -> None:
        self._folder, self._mode, self._notes = folder, mode, notes
        self._progress = progress or (lambda *_: None)
        self._transaction = Transaction(folder.root)
        self._all_read = True
        self._saved = folder.read(MANIFEST)
        self._old = self._looked_over()
        self._resolved, self._manifest = settle(options, self._old, folder.name, mode.rebuild)
        self._edits = edits_of(mode.drop, mode.rename, self._manifest)
        if cleared := cleared_by(self._edits, self._manifest):
            options = {**options, **cleared}
            self._resolved, self._manifest = settle(options, self._old, folder.name, rebuild=True)
        if self._old is None or mode.rebuild:
            show(*self._resolved.notes(), *notes_on_settings(self._resolved))
        self._second = SecondInput(folder, self._manifest, self._resolved)
        self._refiller = Refiller(self._resolved, self._second, notes)

    def _looked_over(self) -> Manifest | None:
        """The manifest in today's format, which the first commit then writes."""
        folder, recorded = self._folder, self._folder.manifest()
        if recorded is None:
            return None
        if not folder.has_its_backup(recorded):
            warn(f"{folder.named(BACKUP)} was damaged, missing or old, and is written again")
            self._saved = None
        manifest = migrated(folder, recorded)
        for symbol, entry in manifest.symbols.items():
            self._notes.fail(*unaccounted_rows(recorded, symbol, entry))
        return manifest

    def finish(self, files: Sequence[str]) -> Counts:
        mode, settings = self._mode, self._resolved.settings
        changes = self._rebuilt() if mode.rebuild else self._updated(files)
        if not mode.dry_run:
            changes = staged(changes, self._transaction, settings.threads)
        totals, reports = np.zeros(len(Counts._fields), int), []
        said: list[Message] = []
        try:
            for change in changes:
                self._record(change)
                totals += change.counts
                said += change.notes
                if change.report and settings.input.report:
                    reports.append(change.report)
                if len(self._transaction) >= _FILES_A_COMMIT and not self._is_all_or_nothing():
                    self._commit(said)
            self._commit(said)
        finally:
            if not mode.dry_run:
                self._transaction.discard()
        if not mode.dry_run:
            write_report(reports, settings.input)
        return Counts(*totals.tolist())

    def _record(self, change: Change) -> None:
        stored = change.stored
        entries = self._manifest.entries_like(stored.entry)
        if change.entry is None:
            del entries[stored.name]
            return
        entries[stored.name] = change.entry
        if change.entry.lost and not stored.entry.keyword:
            self._notes.fail(stored.loss_note(change.entry.lost))

    def _is_all_or_nothing(self) -> bool:
        """Whether a run that stopped part-way would leave stale paths that no later one notices."""
        old_paths_go_stale = bool(self._second.changed and self._old and self._old.symbols)
        return self._mode.rebuild or self._mode.edits or old_paths_go_stale

    def _commit(self, notes: list[Message]) -> None:
        """The notes tell of what is committed, so they are shown only then."""
        manifest = self._manifest
        self._second.record_losses(self._notes)
        # A first run that could read nothing must not fix the folder's settings.
        if not self._mode.dry_run and (manifest.symbols or self._all_read):
            content = manifest.encode()
            if content != self._saved:
                self._transaction.write(MANIFEST, content)
                self._transaction.write(BACKUP, content)
                self._saved = content
            self._transaction.commit()
        show(*notes)
        notes.clear()

    def _stored(self, symbol: str) -> Stored:
        entry = self._manifest.symbols.get(symbol) or Entry()
        return Stored(symbol, entry, self._folder, self._manifest, self._resolved.settings.model)

    def _rebuilt(self) -> Iterator[Change]:
        new, old, model = self._manifest, self._old, self._resolved.settings.model
        assert old
        rezone = (new.zone, new.settings["input_tz"]) != (old.zone, old.settings["input_tz"])
        refuse_what_was_never_kept(old, model)
        self._second.rebuild(rezone, self._notes)
        yield from self._second.changes()
        for done, symbol in enumerate(old.symbols, 1):
            yield rebuild(self._stored(symbol), self._refiller, rezone)
            self._progress(done, len(old.symbols))

    def _unreadable(self, message: Message) -> None:
        self._all_read = False
        self._notes.fail(message)

    def _updated(self, files: Sequence[str]) -> Iterator[Change]:
        rows = read_inputs(files, self._resolved, self._manifest, self._notes, self._unreadable)
        if self._manifest.stamps or self._all_read:
            self._second.update(self._notes)
        edits = list(edited(self._edits, self._refiller, self._folder, self._manifest))
        yield from self._second.changes()
        waiting = dict.fromkeys(filter(self._needs_a_visit, self._manifest.symbols))
        for change in chain(edits, self._sent(rows)):
            waiting.pop(change.stored.name, None)
            yield change
        for stored in map(self._stored, waiting):
            visit = self._attempted(stored, stored.bars([]), stored.entry.bar_length)
            yield visit or Change(stored, replace(stored.entry, provisional=True))

    def _needs_a_visit(self, symbol: str) -> bool:
        """Whether a symbol may need refilling even if tonight has no bars for it."""
        entry, changed = self._manifest.symbols[symbol], self._second.changed
        if entry.provisional and not entry.lost and not self._second.lost:
            return True
        if not changed or entry.bar_length is None:
            return False
        margin = margin_for(entry.bar_length)
        first, last = min(changed) - margin, max(changed) + margin
        return any(first <= own.last and own.first <= last for own in entry.stocks.values())

    def _sent(self, rows: Bars | None) -> Iterator[Change]:
        if rows is None:
            return
        manifest, model = self._manifest, self._resolved.settings.model
        usual = usual_length(rows, self._resolved, manifest)
        for done, own in enumerate(each_symbol(rows), 1):
            if not own.symbols[0]:
                fresh, manifest.nameless = unseen(own, manifest.nameless)
                show(*Report(own, repair(own, model, skip=False), fresh).notes())
            elif change := self._attempted(self._stored(own.symbols[0]), own, usual):
                yield change
            self._progress(done, len(rows.symbols))

    def _attempted(self, stored: Stored, rows: Bars, usual: Length | None) -> Change | None:
        """None if the symbol is refused."""
        replacing = self._mode.replace and len(rows) > 0
        with self._notes.going_on():
            change = update(stored, rows, self._refiller, usual, replacing)
            if change.counts.removed and not self._all_read:
                raise OhlcfillError(
                    f"{stored.title} was not replaced, as a file that could not be read may "
                    "hold the rest of its history",
                    "mend that",
                    "leave it out",
                )
            return change
        return None
