"""Tonight's files, read one at a time so that a bad one does not stop the others."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ohlcfill.bars.bars import COUNTS, TIMES, Bars, FileDialect, join
from ohlcfill.bars.flags import CLEAN, INCONSISTENT
from ohlcfill.bars.repair import repair, unusable
from ohlcfill.bars.report import Report
from ohlcfill.bars.revisions import refuse_namesakes
from ohlcfill.base.arrays import groups
from ohlcfill.base.errors import OhlcfillError, UsageError
from ohlcfill.base.messages import Message, verbatim
from ohlcfill.evidence.kind import Case
from ohlcfill.evidence.kinds import check_input
from ohlcfill.jobs.backfill.notes import Notes
from ohlcfill.jobs.backfill.stored import Night
from ohlcfill.pipeline.load import only_symbols, within_dates, zoning
from ohlcfill.reading.columns.layout import ChosenColumnAbsent
from ohlcfill.reading.formats.source import stem
from ohlcfill.reading.localise import localise
from ohlcfill.reading.many_files import refuse_instruments_across
from ohlcfill.reading.raw import RawBars
from ohlcfill.reading.read import read_source
from ohlcfill.settings import Input
from ohlcfill.store.removed import is_a_removed_guide, is_removed_file

_DATE = re.compile(r"20\d\d[-_]?[01]\d[-_]?[0-3]\d")


class Inputs:
    """The first readable file of a new folder sets its stamps."""

    def __init__(self, files: Sequence[str], night: Night, notes: Notes) -> None:
        self._manifest, self._resolved, self._notes = night.manifest, night.resolved, notes
        self._model, self._options = night.resolved.settings.model, night.resolved.settings.input
        self._dialects = {
            symbol: FileDialect(entry.date_order, entry.decimal)
            for symbol, entry in night.manifest.symbols.items()
        }
        self._different_dialects = list(dict.fromkeys(self._dialects.values()))
        self._offered: list[Bars] = []  # each file's symbols, with none of its rows

        earlier_failures, parts = len(notes.failures), []
        for path in files:
            with notes.going_on():
                if len(bars := self._read(path)):
                    parts.append((path, bars))
        usable = self._without_namesakes(self._without_other_instruments(parts))
        self.are_all_read = len(notes.failures) == earlier_failures
        if self._offered:  # a symbol of --only that is delisted must not stop the others
            offered = join(self._offered)
            for symbol in sorted(set(self._options.only) - set(offered.symbols)):
                self.are_all_read &= bool(usable)
                with notes.going_on():
                    only_symbols(offered, Input(only=(symbol,)))
        self.rows = only_symbols(join(usable), replace(self._options, only=())) if usable else None

    def _without_other_instruments(self, parts: list[tuple[str, Bars]]) -> list[Bars]:
        """Leave out files whose symbols need more of their columns to be told apart."""
        with self._notes.going_on():
            refuse_instruments_across(parts, self._options, self._model.required)
            return [bars for _, bars in parts]
        return [bars for _, bars in parts if not bars.origins[0].fuller_symbol]

    def _without_namesakes(self, files: list[Bars]) -> list[Bars]:
        """Leave out all the files of a name that seems to stand for two instruments."""
        by_name, sound = defaultdict(list), set()
        for bars in files:
            by_name[bars.symbols[0]].append(bars)
        for name, namesakes in by_name.items():
            with self._notes.going_on():
                refuse_namesakes(namesakes, self._options)
                sound.add(name)
        return [
            own for own in files if own.symbols[0] in sound or not own.origins[0].gave_the_symbol
        ]

    def _read(self, path: str) -> Bars:
        manifest, model, options = self._manifest, self._model, self._options
        is_our_own = is_removed_file(path)
        raw = self._as_removed(path) if is_our_own else self._as_before(path)
        bars, notes = localise([raw], zoning(self._resolved, intraday=manifest.stamps == TIMES))
        if self._options.only and len(bars):
            self._offered.append(bars.take(slice(0)))
            present = tuple(set(bars.symbols) & set(self._options.only))
            bars = only_symbols(bars, Input(only=present)) if present else self._offered[-1]
        self._notes.add(notes, bars)
        if not len(bars):
            return bars
        self._refuse_other_stamps(path, bars)
        self._warn_of_a_dated_name(bars)
        if not is_our_own:
            check_input(Case(bars, [], self._resolved))
        bars = bars.take(within_dates(bars, options))
        report = Report(bars, repair(bars, model, skip=False), np.full(len(bars), True))
        report.refuse("repair" if is_our_own else options.bad_bars, model.log)
        # The folder may have the close before a bar with no open, or the range that mends a slip.
        hopeful = (CLEAN, INCONSISTENT) if self._dialects.keys() & bars.symbols else (CLEAN,)
        if not np.isin(unusable(bars, model), hopeful).any():
            report.refuse_if_nothing_is_left()
        if raw.stamps and raw.stamps.zone and not (manifest.own_zone or is_our_own):
            manifest.own_zone = bars.zone if raw.stamps.offset is None else raw.stamps.zone
        if manifest.stamps is None and len(bars):
            manifest.stamps, manifest.zone = bars.kind, bars.zone
        return replace(bars, zone=manifest.zone, named=True)

    def _as_removed(self, path: str) -> RawBars:
        """No recorded option applies to a file that a run wrote."""
        model = self._model
        columns = {"sigma": "sigma"} if model.sigma == "column" else {}
        options = Input(columns=columns, bad_bars="repair")
        raw = read_source(path, options, model.required, optional=model.optional)
        if is_a_removed_guide(path, raw.bars.symbols[0] if raw.bars.named else ""):
            raise OhlcfillError(
                f"{verbatim(path)} holds a guide's bars", "give it as `--guide FILE`"
            )
        return raw

    def _as_before(self, path: str) -> RawBars:
        """A file too short to show its date order or decimal mark takes its symbols' own."""
        known, model = self._dialects, self._model
        symbol = self._options.symbol or stem(path)
        tried = [known[symbol]] if symbol in known else self._different_dialects
        if len(tried) > 1 and (path == "-" or _is_pipe(path)):
            tried = []  # it can be read only once
        error = None
        for dialect in tried or [FileDialect()]:
            try:
                raw = read_source(path, self._options, model.required, dialect, model.optional)
            except OhlcfillError as refusal:
                error = refusal
                continue
            theirs = [known[own] for own in raw.bars.symbols if own in known]
            if not raw.needed_dialect or (dialect in theirs and _agree(theirs)):
                return raw
        if isinstance(error, ChosenColumnAbsent) and known and self._manifest.reading["column"]:
            cause = f"{error.message.cause} (the folder records `--column` from its first run)"
            error.saying(error.message._replace(cause=cause))
        raise error or OhlcfillError(
            f"{verbatim(raw.bars.origins[0].name)}: it is too short to show its date order or "
            "decimal mark, and the folder has not seen them for its symbols",
            "give `--date-format` or `--decimal`",
        )

    def _warn_of_a_dated_name(self, bars: Bars) -> None:
        symbol = bars.symbols[0]
        is_new = symbol not in self._manifest.symbols
        if is_new and bars.origins[0].gave_the_symbol and _DATE.search(symbol):
            cause = "it is a new symbol, named after a file whose name holds a date"
            remedy = "to add each night's file to one symbol, give `--symbol`"
            self._notes.add([Message(cause, (remedy,))], bars)

    def _refuse_other_stamps(self, path: str, bars: Bars) -> None:
        name, manifest = verbatim(bars.origins[0].name), self._manifest
        if bars.kind == COUNTS:
            raise OhlcfillError(
                f"{name}: backfill needs stamps", "name them with `--column date=NAME`"
            )
        if path == "-" and not bars.named:
            raise UsageError("standard input has no name to serve as its symbol", "give `--symbol`")
        if manifest.stamps not in (None, bars.kind):
            raise OhlcfillError(
                f"{name}: it has {bars.kind} but the folder has {manifest.stamps}",
                "use another folder",
                "give it as `--guide FILE` if it is one",
            )
        if manifest.stamps == TIMES and (bars.zone is None) != (manifest.zone is None):
            raise OhlcfillError(
                f"{name}: only one of it and the folder has a time zone",
                "set one for both with `--rebuild` and `--input-tz ZONE`",
            )


def each_symbol(rows: Bars) -> Iterator[Bars]:
    """Each with only its own files, so that the work on one does not grow with the others."""
    unread = defaultdict(list)
    for key, text in rows.unread.items():
        unread[key[2]].append((key, text))
    for code, mine in groups(rows.symbol):
        symbol, own = rows.symbols[code], rows.take(mine)
        files, origin = np.unique(own.origin, return_inverse=True)
        place = {file: number for number, file in enumerate(files.tolist())}
        yield replace(
            own,
            symbols=(symbol,),
            symbol=np.zeros(len(own), np.int32),
            origins=tuple(rows.origins[file] for file in place),
            origin=origin.astype(np.int32),
            unread={
                (place[file], line, name, role): text
                for (file, line, name, role), text in unread[symbol]
                if file in place
            },
        )


def _is_pipe(path: str) -> bool:
    return not (os.path.isfile(path) or os.path.isdir(path))


def _agree(dialects: list[FileDialect]) -> bool:
    return all(len(set(values) - {None}) < 2 for values in zip(*dialects, strict=True))
