"""From the cells of one input to bars as they were written, faults and all."""

from typing import NamedTuple

import numpy as np

from ohlcfill.bars.bars import COUNTS, NO_STAMP, TIMES, Bars, FileDialect, Origin
from ohlcfill.bars.flags import CLEAN, MISSING
from ohlcfill.base.arrays import Index, Ints, ramps
from ohlcfill.base.messages import Message, quoted, verbatim
from ohlcfill.reading.columns.headings import shown
from ohlcfill.reading.columns.unused import names_an_instrument
from ohlcfill.reading.extreme_times import read_extreme_times
from ohlcfill.reading.formats.cells import Cells
from ohlcfill.reading.formats.non_data_rows import Values, empty_rows, non_data_rows
from ohlcfill.reading.row_labels import (
    Symbols,
    encoding_note,
    read_stamps,
    read_symbols,
    stamp_heading,
    stamp_notes,
)
from ohlcfill.reading.row_numbers import Prices, read_extras, read_prices
from ohlcfill.reading.values.clocks import zone_in_heading
from ohlcfill.reading.values.dates import REWRITE_DATES
from ohlcfill.reading.values.stamps import Stamps
from ohlcfill.reading.values.strings import words
from ohlcfill.settings import PRICES, Input


class RawBars(NamedTuple):
    """Bars whose stamps are still their own clock's readings."""

    bars: Bars
    stamps: Stamps | None = None
    headed_zone: str | None = None  # what the header calls the zone of bare stamps
    needed_dialect: bool = False  # whether only an earlier file settled how to read this one
    notes: tuple[Message, ...] = ()


class _Places(NamedTuple):
    """Where each bar is among the cells."""

    row: Index
    stacked: Index  # its place when the sets of prices are put end to end


def interpret(
    cells: Cells, name: str, default_symbol: str, options: Input, dialect: FileDialect
) -> RawBars:
    """`dialect` settles what the cells leave in doubt."""
    layout, labels = cells.layout, cells.layout.labels
    cells, prices = _data_rows(cells, read_prices(cells, dialect.decimal))
    extras, decimal = read_extras(cells, prices.decimal, dialect.decimal)
    places = _places(cells, prices.by_column(layout))
    stamps = None
    if labels.stamps:
        stamps = read_stamps(cells, options.date_format, dialect.date_order)
    times, time_notes = read_extreme_times(cells, stamps, options.date_format, name)
    extras |= times
    if stamps:
        stamps = stamps.take(places.stacked if len(labels.stamps) > 1 else places.row)
    symbols, symbol = _symbols(cells, places, default_symbol)
    stamp = stamps.wall if stamps else _numbered(cells, places, symbol)

    is_named = bool(labels.symbol or layout.sets[0].symbol or options.symbol)
    dialect = FileDialect(stamps.order if stamps else None, decimal)
    flag_of_symbol = np.array([CLEAN if text else MISSING for text in symbols], np.uint8)
    bars = Bars(
        symbols=symbols,
        named=is_named,
        kind=TIMES if stamps else COUNTS,
        zone=None,
        origins=(_origin(cells, name, dialect)._replace(gave_the_symbol=not is_named),),
        symbol=symbol,
        stamp=stamp,
        wall=np.broadcast_to(NO_STAMP, len(stamp)),
        prices=prices.table.reshape(len(PRICES), -1)[:, places.stacked],
        extras={role: column[places.stacked] for role, column in extras.items()},
        flag=flag_of_symbol[symbol],
        origin=np.zeros(len(stamp), np.int32),
        line=cells.line[places.row],
    )
    # Without a report, only the first bar's text can be wanted: for when every bar is skipped.
    _keep_unread(bars if options.report else bars.take(slice(1)), cells)
    notes = _notes(cells, bars, stamps, options) + time_notes
    return RawBars(bars, stamps, zone_in_heading(stamp_heading(cells)), notes=tuple(notes))


def _data_rows(cells: Cells, prices: Prices) -> tuple[Cells, Prices]:
    keep = ~non_data_rows(cells, prices.by_column(cells.layout))
    if keep.all():
        return cells, prices
    return cells.only(keep), prices._replace(table=prices.table.compress(keep, axis=-1))


def _places(cells: Cells, values: Values) -> _Places:
    """Each row is a bar. But a wide table is padded with empty cells where a symbol has none."""
    if not cells.layout.is_wide:
        return _Places(row=slice(None), stacked=slice(None))
    padding = [empty_rows(cells, prices.columns.values(), values) for prices in cells.layout.sets]
    is_bar = ~np.array(padding)  # sets × rows
    _, row = np.nonzero(is_bar)
    return _Places(row, np.flatnonzero(is_bar))


def _symbols(cells: Cells, places: _Places, default: str) -> Symbols:
    layout = cells.layout
    if layout.labels.symbol and cells.row_count:
        symbols = read_symbols(cells)
        return symbols._replace(names=(default,)) if symbols.names == ("",) else symbols
    names = tuple(prices.symbol or default for prices in layout.sets)
    if not layout.is_wide:
        return Symbols(names, np.zeros(cells.row_count, np.int32))
    codes = np.repeat(np.arange(len(names), dtype=np.int32), cells.row_count)
    return Symbols(names, codes[places.stacked])


def _numbered(cells: Cells, places: _Places, symbol: Ints) -> Ints:
    """In place of stamps: the row of a wide table, or else 1, 2, 3… for each symbol."""
    if cells.layout.is_wide:
        return np.arange(1, cells.row_count + 1)[places.row]
    number = np.empty(len(symbol), np.int64)
    number[np.argsort(symbol, kind="stable")] = ramps(np.bincount(symbol)) + 1
    return number


def _fuller_symbol(cells: Cells) -> str:
    labels, names = cells.layout.labels, [shown(heading) for heading in cells.headings]
    if not labels.symbol:
        return ""
    unused = sorted(set(range(len(names))) - set(cells.layout.essential))
    telling = [i for i in unused if names_an_instrument(names[i])]
    parts = [names[i] for i in (*labels.symbol, *telling)]
    can_be_named = all(part and names.count(part) == 1 for part in parts)
    return "+".join(parts) if telling and can_be_named else ""


def _origin(cells: Cells, name: str, dialect: FileDialect) -> Origin:
    layout = cells.layout
    heading_words = set(words(stamp_heading(cells)))
    ends_in_a_bar = cells.row_count > 0 and cells.line[-1] == cells.unended_line
    return Origin(
        name=name,
        unit=cells.unit,
        has_open=all("open" in prices.columns for prices in layout.sets),
        dialect=dialect,
        says_end=not layout.is_wide and bool(heading_words & {"close", "end"}),
        fuller_symbol=_fuller_symbol(cells),
        unended_line=cells.unended_line,
        unended_text=cells.unended_text if ends_in_a_bar else None,
    )


def _keep_unread(bars: Bars, cells: Cells) -> None:
    """Put in `bars.unread` the text of every cell of theirs that gave no value."""
    layout, stamps = cells.layout, cells.layout.labels.stamps
    for code, prices in enumerate(layout.sets):
        in_this_set = bars.symbol == code if layout.is_wide else np.ones(len(bars), bool)
        unread = {
            role: (prices.columns[role], np.isnan(values))
            for role, values in zip(PRICES, bars.prices, strict=True)
            if role in prices.columns
        }
        if stamps:
            own = stamps[code] if len(stamps) > 1 else stamps[0]
            unread["bar"] = (own.date, bars.stamp == NO_STAMP)
        for role, (column, is_unread) in unread.items():
            failed = np.flatnonzero(is_unread & in_this_set)
            if not len(failed):
                continue
            texts = cells.text(column, np.searchsorted(cells.line, bars.line[failed]))
            for bar, text in zip(failed, texts.to_pylist(), strict=True):
                key = (0, int(bars.line[bar]), bars.symbols[bars.symbol[bar]], role)
                bars.unread[key] = text or ""


def _notes(cells: Cells, bars: Bars, stamps: Stamps | None, options: Input) -> list[Message]:
    name, labels = bars.origins[0].name, cells.layout.labels
    notes = []
    has_own_symbols = bool(labels.symbol) and len(bars) > 0
    if cells.guessed_encoding and has_own_symbols and not "".join(bars.symbols).isascii():
        notes.append(encoding_note(name, "symbols", cells.guessed_encoding))
    if stamps:
        notes += stamp_notes(name, stamps)
        notes += _taiwanese_notes(name, cells, stamps, options)
    elif labels.passed_over is not None:
        heading = shown(cells.headings[labels.passed_over])
        column = quoted(heading) if heading else f"column {labels.passed_over + 1}"
        notes.append(_numbering_note(name, f"{column} does not hold"))
    elif options.date_format:
        notes.append(_numbering_note(name, "no column has"))
    return notes


def _taiwanese_notes(name: str, cells: Cells, stamps: Stamps, options: Input) -> list[Message]:
    """Before their year 100, Taiwan's dates look like anyone's with a short year."""
    if stamps.order != "ymd" or options.date_format:
        return []
    if not any("盤" in shown(cells.headings[i]) for i in cells.layout.prices):
        return []
    cause = f"{verbatim(name)}: a year like 99 is taken as 1999"
    return [Message(cause, (f"if years count from 1912, {REWRITE_DATES}",))]


def _numbering_note(name: str, subject: str) -> Message:
    return Message(
        f"{verbatim(name)}: {subject} dates that can be read, "
        "so bars are numbered in the file's order",
        ("see `--column date=NAME` and `--date-format`",),
        rewrite="head the column of stamps time, and write them like 2024-03-15 09:30:00",
    )
