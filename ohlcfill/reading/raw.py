"""From the cells of one input to bars as they were written, faults and all."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ohlcfill.bars.bars import COUNTS, NO_STAMP, TIMES, Bars, FileDialect, Origin
from ohlcfill.bars.flags import CLEAN, MISSING
from ohlcfill.base.arrays import Floats, Ints, ramps
from ohlcfill.base.arrow import to_numpy, whole
from ohlcfill.base.errors import OhlcfillError, warn
from ohlcfill.base.escaping import unescape
from ohlcfill.base.messages import quoted
from ohlcfill.reading.columns.layout import shown
from ohlcfill.reading.columns.names import words
from ohlcfill.reading.formats.cells import Cells, only, text_of
from ohlcfill.reading.formats.non_data_rows import empty_rows, not_bars
from ohlcfill.reading.values import numbers
from ohlcfill.reading.values.spelling import zone_in_heading
from ohlcfill.reading.values.stamps import Stamps, parse_stamps
from ohlcfill.settings import PRICES, Input


class RawBars(NamedTuple):
    """Bars whose stamps are still their own clock's readings."""

    bars: Bars
    stamps: Stamps | None = None
    headed_zone: str | None = None  # what the header calls the zone of bare stamps
    leaned_on_habits: bool = False  # whether only an earlier file settled how to read this one


def interpret(cells: Cells, name: str, stem: str, options: Input, habits: FileDialect) -> RawBars:
    layout = cells.layout
    values, decimal = _numbers(cells, habits.decimal)
    rows = np.flatnonzero(~not_bars(cells, values))
    if len(rows) < len(cells.line):
        cells, values = only(cells, rows), {i: column[rows] for i, column in values.items()}
    count = len(rows)
    stamps = _stamps(cells, options, habits.date_order)
    symbols, symbol = _symbols(cells, name, options.symbol or stem)

    unknown = np.full(count, np.nan)
    table = np.empty((len(PRICES) + ("sigma" in options.columns), len(layout.sets) * count))
    for row, role in zip(table, (*PRICES, "sigma"), strict=False):
        np.concatenate(
            [values.get(roles.get(role, -1), unknown) for _, roles in layout.sets], out=row
        )
    source, stamp = np.arange(count), None if stamps is None else stamps.wall
    if len(layout.sets) > 1:
        source = np.tile(source, len(layout.sets))
        symbol = np.repeat(np.arange(len(layout.sets), dtype=np.int32), count)
        # A wide table is padded with empty cells where a symbol has no bar.
        empty = [empty_rows(cells, list(roles.values()), values) for _, roles in layout.sets]
        filled = ~np.concatenate(empty)
        table, source, symbol = table[:, filled], source[filled], symbol[filled]
        if stamps is not None:
            mine = np.flatnonzero(filled) if len(layout.stamps) > 1 else source
            offset = None if stamps.offset is None else stamps.offset[mine]
            stamps = stamps._replace(wall=stamps.wall[mine], offset=offset)
        stamp = source + 1 if stamps is None else stamps.wall
    elif stamp is None:
        stamp = _numbered(symbol)

    habits = FileDialect(stamps.order if stamps else None, decimal)
    has_open = all("open" in roles for _, roles in layout.sets)
    heading = " ".join(shown(cells.names[i]) for i in layout.first_stamp)
    says_end = len(layout.sets) == 1 and bool({"close", "end"} & set(words(heading)))
    nameless = np.array([not text for text in symbols], bool)
    bars = Bars(
        symbols=symbols,
        named=layout.symbol is not None or bool(layout.sets[0][0] or options.symbol),
        kind=COUNTS if stamps is None else TIMES,
        zone=None,
        origins=(Origin(name, cells.unit, has_open, habits, says_end),),
        symbol=symbol,
        stamp=stamp,
        wall=np.broadcast_to(NO_STAMP, len(stamp)),
        prices=table[: len(PRICES)],
        extras={"sigma": table[-1]} if "sigma" in options.columns else {},
        flag=np.where(nameless, MISSING, CLEAN).astype(np.uint8)[symbol],
        origin=np.zeros(len(stamp), np.int32),
        line=cells.line if len(layout.sets) == 1 else cells.line[source],
    )
    _keep_unread(bars.take(slice(None if options.report else 1)), cells, source)
    if stamps is None and (layout.passed_over or options.date_format):
        found = (
            f"{quoted(layout.passed_over)} does not hold" if layout.passed_over else "no column has"
        )
        warn(
            f"{name}: {found} dates that can be read, so bars are numbered in the file's order; "
            "see --column date=NAME and --date-format"
        )
    if stamps and stamps.day_numbers and stamps.wall.max(initial=NO_STAMP) < 0 < count:
        warn(
            f"{name}: its dates were read as a spreadsheet's day numbers, which puts them all "
            "before 1970; if they count from 1960 or 1970, write them out as dates"
        )
    return RawBars(bars, stamps, zone_in_heading(heading))


def _numbers(cells: Cells, hint: str | None) -> tuple[dict[int, Floats], str | None]:
    first = text_of(cells, cells.layout.numeric[0], np.arange(min(len(cells.line), 100)))
    if not cells.decimal and (ticks := numbers.matches(first, r"^\d+'\d+$")).sum() > len(first) / 2:
        raise OhlcfillError(
            f"prices like {quoted(first[int(ticks.argmax())])} may be in 32nds; convert them to "
            "decimals, or give --decimal . if the mark is for thousands"
        )
    columns = {
        i: [numbers.tidy(part) if numbers.is_text(part) else part for part in cells.columns[i]]
        for i in cells.layout.numeric
    }
    texts = [part for parts in columns.values() for part in parts if numbers.is_text(part)]
    mark = cells.decimal or numbers.decimal_mark(
        texts, cells.decimal_hint or hint, cells.point_is_usual
    )

    def read(part: pa.Array) -> Floats:
        return (
            numbers.from_text(part, mark or ".")
            if numbers.is_text(part)
            else numbers.from_typed(part)
        )

    return {i: np.concatenate([[], *map(read, parts)]) for i, parts in columns.items()}, mark


def _end_to_end(cells: Cells, columns: list[int]) -> pa.ChunkedArray:
    parts = [part for i in columns for part in cells.columns[i]]
    if len({part.type for part in parts}) > 1:
        raise OhlcfillError("its symbols' stamps differ in type or zone; convert them to one")
    return pa.chunked_array(parts)


def _stamps(cells: Cells, options: Input, hint: str | None) -> Stamps | None:
    layout = cells.layout
    if not layout.stamps:
        return None
    if not len(cells.line):
        return Stamps(np.zeros(0, np.int64), True)
    dates = _end_to_end(cells, [date for date, _ in layout.stamps])
    times = [time for _, time in layout.stamps if time is not None]
    clock = _end_to_end(cells, times) if times else None
    stamps = parse_stamps(dates, clock, options.date_format, hint)
    if (stamps.wall == NO_STAMP).all():
        first = np.zeros(1, np.intp)
        example = " ".join(text_of(cells, i, first)[0].as_py() or "" for i in layout.first_stamp)
        raise OhlcfillError(
            f"no stamp can be read, such as {quoted(example)} on {cells.unit} {cells.line[0]}; "
            "describe them with --date-format, or choose another column with --column date=NAME"
        )
    return stamps


def _symbols(cells: Cells, name: str, default: str) -> tuple[tuple[str, ...], Ints]:
    """The symbols in order of first appearance, and each row's. An empty cell is the symbol ''."""
    layout = cells.layout
    if layout.symbol is None or not len(cells.line):
        symbols = tuple(symbol or default for symbol, _ in layout.sets)
        return symbols, np.zeros(len(cells.line), np.int32)
    text = pc.cast(pa.chunked_array(cells.columns[layout.symbol]), pa.string())
    distinct = whole(text).dictionary_encode(null_encoding="encode")
    # Padding, and how an accent is encoded, make no other symbol. Letter case does.
    written = distinct.dictionary.to_pylist()
    names = [unicodedata.normalize("NFC", symbol or "").strip("\0").strip() for symbol in written]
    if cells.unit == "line":
        names = [unescape(re.sub(r'^"(.*)"$', r"\1", symbol)) for symbol in names]
        if garbled := [symbol for symbol in names if "\ufffd" in symbol]:
            raise OhlcfillError(
                f"the symbol {quoted(garbled[0])} is not valid text; "
                "name the file's encoding, such as --encoding cp1252"
            )
    if cells.guessed_encoding and not "".join(names).isascii():
        warn(f"{name}: not UTF-8, so symbols were read as {cells.guessed_encoding}; see --encoding")
    if names == [""]:
        names = [default]
    codes = {symbol: i for i, symbol in enumerate(dict.fromkeys(names))}
    table = np.array([codes[symbol] for symbol in names], np.int32)
    return tuple(codes), table[to_numpy(distinct.indices, np.int32)]


def _numbered(symbol: Ints) -> Ints:
    """1, 2, 3… for each symbol."""
    number = np.empty(len(symbol), np.int64)
    number[np.argsort(symbol, kind="stable")] = ramps(np.bincount(symbol)) + 1
    return number


def _keep_unread(bars: Bars, cells: Cells, source: Ints) -> None:
    """Note the text of every cell that gave no value."""
    layout = cells.layout
    for code, (_, roles) in enumerate(layout.sets):
        mine = bars.symbol == code if len(layout.sets) > 1 else True
        columns = [
            (r, roles[r], np.isnan(bars.prices[i])) for i, r in enumerate(PRICES) if r in roles
        ]
        if layout.stamps:
            date = layout.stamps[code % len(layout.stamps)][0]
            columns.append(("bar", date, bars.stamp == NO_STAMP))
        for role, column, unread in columns:
            rows = np.flatnonzero(unread & mine)
            for row, text in zip(
                rows, text_of(cells, column, source[rows]).to_pylist(), strict=True
            ):
                key = (0, int(bars.line[row]), bars.symbols[bars.symbol[row]], role)
                bars.unread[key] = text or ""
