"""Tonight's files, read one at a time so that a bad one does not stop the others."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ohlcfill.bars.bars import COUNTS, TIMES, Bars, FileDialect, join
from ohlcfill.bars.flags import CLEAN
from ohlcfill.bars.repair import repair, unusable
from ohlcfill.bars.report import Report
from ohlcfill.base.errors import OhlcfillError, UsageError, show
from ohlcfill.pipeline.load import within_dates, zoning
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.reading.columns import ChosenColumnAbsent
from ohlcfill.reading.formats.source import stem
from ohlcfill.reading.localise import localise
from ohlcfill.reading.raw import RawBars
from ohlcfill.reading.read import read_source
from ohlcfill.store.manifest import Manifest


def read_inputs(
    files: Sequence[str], resolved: Resolved, manifest: Manifest, fail: Callable[[str], None]
) -> Bars | None:
    """The rows of all the readable files, as written. The first of a new folder sets its stamps."""
    parts = []
    for path in files:
        try:
            bars = _read(path, resolved, manifest)
        except UsageError:
            raise
        except OhlcfillError as error:
            recorded = manifest.symbols and manifest.reading.get("column")
            inherited = recorded and isinstance(error, ChosenColumnAbsent)
            hint = " (the folder records --column from its first run)" if inherited else ""
            fail(error.message.for_shell() + hint)
            continue
        if len(bars):
            if manifest.stamps is None:
                manifest.stamps, manifest.zone = bars.kind, bars.zone
            parts.append(replace(bars, zone=manifest.zone, named=True))
    return join(parts) if parts else None


def _agree(dialects: list[FileDialect]) -> bool:
    return all(len(set(values) - {None}) < 2 for values in zip(*dialects, strict=True))


def _read_as_before(path: str, resolved: Resolved, manifest: Manifest) -> RawBars:
    """A file too short to show its date order or decimal mark takes its symbols' earlier ones."""
    options, required = resolved.settings.input, resolved.settings.model.required
    known = {name: FileDialect(e.date_order, e.decimal) for name, e in manifest.symbols.items()}
    name = options.symbol or stem(path)
    tried = [known[name]] if name in known else list(dict.fromkeys(known.values()))
    if path == "-" or not os.path.isfile(path):  # a pipe can be read only once
        tried = tried if len(tried) == 1 else []
    error = None
    for dialect in tried or [FileDialect()]:
        try:
            written = read_source(path, options, required, dialect)
        except OhlcfillError as refusal:
            error = refusal
            continue
        theirs = [known[symbol] for symbol in written.bars.symbols if symbol in known]
        if not written.needed_dialect or (dialect in theirs and _agree(theirs)):
            return written
    raise error or OhlcfillError(
        f"{written.bars.origins[0].name}: it is too short to show its date order or decimal mark, "
        "and the folder has not seen them for its symbols; give --date-format or --decimal"
    )


def _read(path: str, resolved: Resolved, manifest: Manifest) -> Bars:
    model, options = resolved.settings.model, resolved.settings.input
    written = _read_as_before(path, resolved, manifest)
    bars, notes = localise([written], zoning(resolved, intraday=manifest.stamps == TIMES))
    show(*notes)
    name = bars.origins[0].name
    if not len(bars):
        return bars
    if bars.kind == COUNTS:
        raise OhlcfillError(f"{name}: backfill needs stamps; name them with --column date=NAME")
    if path == "-" and not bars.named:
        raise UsageError("standard input has no name to serve as its symbol; give --symbol")
    if manifest.stamps not in (None, bars.kind):
        raise OhlcfillError(
            f"{name}: it has {bars.kind} but the folder has {manifest.stamps}; use another folder"
        )
    if manifest.stamps == TIMES and (bars.zone is None) != (manifest.zone is None):
        raise OhlcfillError(
            f"{name}: only one of it and the folder has a time zone; "
            "set one for both with --rebuild --input-tz ZONE"
        )
    bars = bars.take(within_dates(bars, options))
    report = Report(bars, repair(bars, model, skip=False), np.ones(len(bars), bool))
    report.refuse(options.bad_bars, model.scale == "log")
    # A bar that lacks only its open is not lost: the folder may have the close before it.
    if (unusable(bars, model) != CLEAN).all():
        report.refuse_if_nothing_is_left()
    if written.stamps and written.stamps.zone and not manifest.own_zone:
        manifest.own_zone = written.stamps.zone if written.stamps.offset is not None else bars.zone
    return bars
