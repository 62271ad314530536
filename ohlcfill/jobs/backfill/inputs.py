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
from ohlcfill.jobs.backfill.notes import Fail, Notes
from ohlcfill.pipeline.load import only_symbols, within_dates, zoning
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.reading.columns.layout import ChosenColumnAbsent
from ohlcfill.reading.formats.source import stem
from ohlcfill.reading.localise import localise
from ohlcfill.reading.many_files import refuse_instruments_across
from ohlcfill.reading.raw import RawBars
from ohlcfill.reading.read import read_source
from ohlcfill.settings import Input
from ohlcfill.store.manifest import Manifest
from ohlcfill.store.removed import is_removed_file

_DATE = re.compile(r"20\d\d[-_]?[01]\d[-_]?[0-3]\d")


def read_inputs(
    files: Sequence[str], resolved: Resolved, manifest: Manifest, notes: Notes, fail: Fail
) -> Bars | None:
    """The rows of all the readable files, as written. The first of a new folder sets its stamps."""
    reader, parts = _Reader(resolved, manifest, notes), []
    for path in files:
        try:
            bars = reader.read(path)
        except UsageError:
            raise
        except OhlcfillError as error:
            message = error.message
            if (
                isinstance(error, ChosenColumnAbsent)
                and manifest.symbols
                and manifest.reading["column"]
            ):
                cause = f"{message.cause} (the folder records `--column` from its first run)"
                message = message._replace(cause=cause)
            fail(message)
            continue
        if len(bars):
            if manifest.stamps is None:
                manifest.stamps, manifest.zone = bars.kind, bars.zone
            parts.append((path, replace(bars, zone=manifest.zone, named=True)))
    options = resolved.settings.input
    try:
        refuse_instruments_across(parts, options, resolved.settings.model.required)
    except OhlcfillError as error:
        fail(error.message)
        parts = [(path, bars) for path, bars in parts if not bars.origins[0].fuller_symbol]
    usable = _without_namesakes([bars for _, bars in parts], options, fail)
    for message in reader.absent_symbols():
        (notes.fail if usable else fail)(message)
    return only_symbols(join(usable), replace(options, only=())) if usable else None


def _without_namesakes(files: list[Bars], options: Input, fail: Fail) -> list[Bars]:
    """Leave out all the files of a name that seems to stand for two instruments."""
    by_name = defaultdict(list)
    for bars in files:
        if bars.origins[0].gave_the_symbol:
            by_name[bars.symbols[0]].append(bars)
    refused: set[int] = set()
    for namesakes in by_name.values():
        try:
            refuse_namesakes(namesakes, options)
        except OhlcfillError as error:
            fail(error.message)
            refused.update(map(id, namesakes))
    return [bars for bars in files if id(bars) not in refused]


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


class _Reader:
    def __init__(self, resolved: Resolved, manifest: Manifest, notes: Notes) -> None:
        self._resolved, self._manifest, self._notes = resolved, manifest, notes
        self._model, self._options = resolved.settings.model, resolved.settings.input
        self._dialects = {
            symbol: FileDialect(entry.date_order, entry.decimal)
            for symbol, entry in manifest.symbols.items()
        }
        self._different_dialects = list(dict.fromkeys(self._dialects.values()))
        self._offered: list[Bars] = []  # each file's symbols, with none of its rows

    def absent_symbols(self) -> Iterator[Message]:
        """Those of --only that no file had. One that is delisted must not stop the others."""
        if not self._offered:
            return
        offered = join(self._offered)
        for symbol in sorted(set(self._options.only) - set(offered.symbols)):
            try:
                only_symbols(offered, Input(only=(symbol,)))
            except OhlcfillError as error:
                yield error.message

    def read(self, path: str) -> Bars:
        manifest, model, options = self._manifest, self._model, self._options
        is_our_own = is_removed_file(path)
        if is_our_own:
            sigma = {"sigma": "sigma"} if model.sigma == "column" else {}
            options = replace(
                Input(), columns=sigma, bad_bars="repair", start=options.start, end=options.end
            )
            raw = read_source(path, options, model.required, optional=model.optional)
        else:
            raw = self._as_before(path)
        bars, notes = localise([raw], zoning(self._resolved, intraday=manifest.stamps == TIMES))
        if self._options.only and len(bars):
            self._offered.append(bars.take(slice(0)))
            present = tuple(set(bars.symbols) & set(self._options.only))
            bars = only_symbols(bars, Input(only=present)) if present else self._offered[-1]
        self._notes.add(bars, notes)
        if not len(bars):
            return bars
        self._refuse_other_stamps(path, bars)
        self._warn_of_a_dated_name(bars)
        if not is_our_own:
            check_input(Case(bars, [], self._resolved))
        bars = bars.take(within_dates(bars, options))
        report = Report(bars, repair(bars, model, skip=False), np.full(len(bars), True))
        report.refuse(options.bad_bars, model.log)
        # The folder may have the close before a bar with no open, or the range that mends a slip.
        hopeful = (CLEAN, INCONSISTENT) if self._dialects.keys() & bars.symbols else (CLEAN,)
        if not np.isin(unusable(bars, model), hopeful).any():
            report.refuse_if_nothing_is_left()
        if raw.stamps and raw.stamps.zone and not (manifest.own_zone or is_our_own):
            manifest.own_zone = bars.zone if raw.stamps.offset is None else raw.stamps.zone
        return bars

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
            self._notes.add(bars, [Message(cause, (remedy,))])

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


def _is_pipe(path: str) -> bool:
    return not (os.path.isfile(path) or os.path.isdir(path))


def _agree(dialects: list[FileDialect]) -> bool:
    return all(len(set(values) - {None}) < 2 for values in zip(*dialects, strict=True))
