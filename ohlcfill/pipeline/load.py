"""From sources to checked bars, with every other row accounted for."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from ohlcfill.bars.bars import COUNTS, NO_STAMP, Bars
from ohlcfill.bars.flags import FLAGS, FLAT
from ohlcfill.bars.repair import repair
from ohlcfill.bars.report import Report
from ohlcfill.bars.revisions import refuse_namesakes
from ohlcfill.base.arrays import Mask
from ohlcfill.base.errors import OhlcfillError, UsageError, show, warn
from ohlcfill.base.messages import did_you_mean, quoted
from ohlcfill.output.cells import Number
from ohlcfill.output.destination import Destination, protect
from ohlcfill.output.rows import single
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.reading.localise import Zoning, localise
from ohlcfill.reading.many_files import read_sources, refuse_instruments_across
from ohlcfill.reading.read import path_of
from ohlcfill.settings import PRICES, Input, Model


class Loaded(NamedTuple):
    bars: Bars  # all that were kept: those outside --from and --until still show the bar length
    wanted: Mask

    @property
    def selected(self) -> Bars:
        return self.bars.take(self.wanted)


def zoning(resolved: Resolved, intraday: bool = False) -> Zoning:
    time = resolved.settings.time
    intraday = intraday or (time.bar_length is not None and time.bar_length.unit == "us")
    are_days = time.bar_length is not None and time.bar_length.unit == "d"
    may_be_periods = not are_days and time.stamp == "start"
    return Zoning(
        resolved.zone, time.input_tz, intraday, resolved.hours is not None, may_be_periods
    )


def load(sources: Sequence[Any], resolved: Resolved, optional: Sequence[str] = ()) -> Loaded:
    """`optional` names other columns of numbers to read, if the sources have them."""
    model, options = resolved.settings.model, resolved.settings.input
    if not sources:
        raise UsageError("there are no bars to read; give at least one file or frame")
    protect(filter(None, map(path_of, sources)), [options.report])
    optional = (*optional, *model.optional)
    inputs = read_sources(sources, options, model.required, optional)
    nameless = [not (path_of(s) or i.bars.named) for s, i in zip(sources, inputs, strict=True)]
    if sum(nameless) > 1:
        raise UsageError(
            "frames in a list have no names to tell them apart; give each a symbol column, "
            "or pass symbol= if they are parts of one series"
        )
    files = [each.bars for each in inputs]
    refuse_namesakes(files, options)
    refuse_instruments_across(list(zip(sources, files, strict=True)), options, model.required)
    del files
    show(*resolved.notes())
    raw, notes = localise(inputs, zoning(resolved))
    show(*notes)
    raw = only_symbols(raw, options)
    wanted = within_dates(raw, options)
    repaired = repair(raw, model, skip=options.bad_bars == "skip")
    report = Report(raw, repaired, wanted)
    write_report([report], options)
    report.refuse(options.bad_bars, model.scale == "log")
    report.refuse_if_nothing_is_left()
    show(*report.notes(worth_a_note(report, model)))
    if len(raw) and not wanted.any():
        warn("no bar lies between `--from` and `--until`")
    return Loaded(repaired.bars, wanted[repaired.rows])


def only_symbols(raw: Bars, options: Input) -> Bars:
    """The rows of the symbols in --only, with a note if --symbol has named none."""
    if options.symbol and len(raw) and not _is_that_of_a_file(options.symbol, raw):
        warn(
            "`--symbol` has no effect, since the input names its own symbols",
            "to use only some of them, give `--only`",
        )
    if not options.only:
        return raw
    for symbol in options.only:
        if symbol not in raw.symbols:
            raise OhlcfillError(
                f"`--only`: the input has no symbol {quoted(symbol)}",
                did_you_mean(symbol, raw.symbols)
                or f"choose among those that it has, such as {quoted(raw.symbols[0])}",
            )
    is_kept = np.array([symbol in options.only for symbol in raw.symbols])
    kept = raw.take(is_kept[raw.symbol])
    codes = np.cumsum(is_kept, dtype=np.int32) - 1
    return replace(kept, symbols=tuple(compress(raw.symbols, is_kept)), symbol=codes[kept.symbol])


def _is_that_of_a_file(symbol: str, raw: Bars) -> bool:
    is_another = np.array([own != symbol for own in raw.symbols])[raw.symbol]
    return not np.bincount(raw.origin, is_another).all()


def worth_a_note(report: Report, model: Model) -> Mask:
    """Under --overnight, it is the evidence that says which bars with one price stay flat."""
    return (report.flag != FLAT) | (not model.overnight)


def within_dates(raw: Bars, options: Input) -> Mask:
    """A row whose stamp cannot be read might lie anywhere, so it is always accounted for."""
    wanted = np.ones(len(raw), bool)
    if options.start is None and options.end is None:
        return wanted
    if raw.kind == COUNTS:
        raise UsageError(
            "`--from` and `--until` need dates", "name their column with `--column date=NAME`"
        )
    stamped = raw.stamp != NO_STAMP
    days = raw.take(stamped).days
    start = -np.inf if options.start is None else options.start
    wanted[stamped] = (days >= start) & (days <= (np.inf if options.end is None else options.end))
    return wanted


def write_report(reports: Sequence[Report], options: Input) -> None:
    """Write --report, if it was asked for: each bar repaired or skipped, as it was read."""
    if options.report is None:
        return
    names = ("file", "line", "symbol", "bar", "flag", *PRICES)
    records = [_record(report, row) for report in reports for row in report.reported]
    table = np.array(records, object).reshape(-1, len(names))
    Destination.named(options.report).write(single(dict(zip(names, table.T, strict=True))))


def _record(report: Report, row: int) -> list[str]:
    raw = report.raw
    origin, line, symbol = int(raw.origin[row]), int(raw.line[row]), raw.symbols[raw.symbol[row]]

    def as_read(role: str, value: str | None) -> str:
        return raw.unread.get((origin, line, symbol, role), "") if value is None else value

    prices = [
        None if np.isnan(p) else Number(repr(p).removesuffix(".0"))
        for p in raw.prices[:, row].tolist()
    ]
    return [
        raw.origins[origin].name,
        str(line),
        symbol,
        as_read("bar", None if raw.stamp[row] == NO_STAMP else raw.label(row)),
        FLAGS[report.flag[row]],
        *map(as_read, PRICES, prices),
    ]
