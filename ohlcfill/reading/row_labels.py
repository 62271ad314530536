"""Whose each row is, and when: its symbol and its stamp, from the cells."""

import re
import unicodedata
from functools import reduce
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ohlcfill.bars.bars import NO_STAMP
from ohlcfill.base.arrays import Ints
from ohlcfill.base.arrow import from_numpy, to_numpy, whole
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.escaping import unescape
from ohlcfill.base.messages import Message, quoted, verbatim
from ohlcfill.reading.columns.headings import shown
from ohlcfill.reading.formats.cells import Cells
from ohlcfill.reading.formats.pieces import SAVE_AS_UTF8
from ohlcfill.reading.values.dates import REWRITE_DATES
from ohlcfill.reading.values.kinds import split_stamps
from ohlcfill.reading.values.parse import parse_stamps
from ohlcfill.reading.values.stamps import Stamps
from ohlcfill.reading.values.strings import SAMPLE, filled
from ohlcfill.reading.values.unreadable import have_no_year, packed_formats

_FIRST_BUDDHIST_STAMP = np.datetime64("2400", "us").astype(np.int64)  # in 1857


class Symbols(NamedTuple):
    names: tuple[str, ...]  # in order of first appearance; an empty cell is the symbol ''
    code: Ints  # each row's place among them


def read_symbols(cells: Cells) -> Symbols:
    return reduce(_joined, (_symbols_in(cells, column) for column in cells.layout.labels.symbol))


def _symbols_in(cells: Cells, column: int) -> Symbols:
    text = pc.cast(pa.chunked_array(cells.columns[column] or [pa.nulls(0)]), pa.string())
    distinct = whole(text).dictionary_encode(null_encoding="encode")
    names = [_symbol(cell or "", cells) for cell in distinct.dictionary.to_pylist()]
    return _merged(names, to_numpy(distinct.indices, np.int32))


def _joined(left: Symbols, right: Symbols) -> Symbols:
    """Each row's two texts with a space between, unless one is empty."""
    pairs = from_numpy(left.code.astype(np.int64) * len(right.names) + right.code)
    distinct = pairs.dictionary_encode()
    codes = (divmod(pair, len(right.names)) for pair in distinct.dictionary.to_pylist())
    names = [f"{left.names[i]} {right.names[j]}".strip() for i, j in codes]
    return _merged(names, to_numpy(distinct.indices, np.int32))


def _merged(names: list[str], code: Ints) -> Symbols:
    """Equal names become one symbol."""
    codes = {name: i for i, name in enumerate(dict.fromkeys(names))}
    table = np.array([codes[name] for name in names], np.int32)
    return Symbols(tuple(codes), table[code])


def _symbol(cell: str, cells: Cells) -> str:
    """Padding, and how an accent is encoded, make no other symbol. Letter case does."""
    symbol = unicodedata.normalize("NFC", cell).strip("\0\ufeff").strip()
    if not cells.from_text:
        return symbol
    symbol = unescape(re.sub(r'^=?"(.*)"$', r"\1", symbol))  # ="0050" keeps Excel off the zeros
    if "\N{REPLACEMENT CHARACTER}" in symbol:
        raise OhlcfillError(
            f"the symbol {quoted(symbol)} is not valid text",
            "name the file's encoding, such as `--encoding cp1252`",
            rewrite=SAVE_AS_UTF8,
        )
    return symbol


def encoding_note(name: str, what: str, encoding: str) -> Message:
    return Message(
        f"{verbatim(name)}: not UTF-8, so {what} were read as {encoding}",
        ("see `--encoding`",),
        rewrite=f"if that is wrong, {SAVE_AS_UTF8}",
    )


def stamp_heading(cells: Cells) -> str:
    """What the header says above the first stamps, which may name their zone."""
    stamps = cells.layout.labels.stamps
    return " ".join(shown(cells.headings[i]) for i in stamps[0].positions) if stamps else ""


def read_stamps(
    cells: Cells, date_format: str | None, order_hint: str | None, role: str = "date"
) -> Stamps:
    """Where each symbol has its own columns, their stamps end to end. `role` is --column's."""
    if not cells.row_count:
        return Stamps(np.zeros(0, np.int64), timed=True)
    columns = cells.layout.labels.stamps
    dates = _end_to_end(cells, [own.date for own in columns])
    time_columns = [own.time for own in columns if own.time is not None]
    times = _end_to_end(cells, time_columns) if time_columns else None
    stamps = parse_stamps(dates, times, date_format, order_hint)
    if (stamps.wall == NO_STAMP).all():
        raise _no_stamps(cells, role)
    return stamps


def _no_stamps(cells: Cells, role: str) -> OhlcfillError:
    columns = cells.layout.labels.stamps[0]
    first_row = np.zeros(1, np.intp)
    example = " ".join(cells.text(i, first_row)[0].as_py() or "" for i in columns.positions)
    cause = f"no stamp can be read, such as {quoted(example)} on {cells.unit} {cells.line[0]}"
    spread = np.arange(0, cells.row_count, cells.row_count // SAMPLE + 1)
    sample = filled(cells.text(columns.date, spread))
    days, _ = split_stamps(sample)
    if have_no_year([day or "" for day in days.to_pylist()]):
        return OhlcfillError(f"{cause}, which has no year", REWRITE_DATES)
    formats = packed_formats(sample.to_pylist())
    options = " or ".join(f"`--date-format {form}`" for form in formats) or "`--date-format`"
    return OhlcfillError(
        cause,
        f"describe them with {options}",
        f"choose another column with `--column {role}=NAME`",
        rewrite="write them like 2024-03-15 09:30:00",
    )


def _end_to_end(cells: Cells, columns: list[int]) -> pa.ChunkedArray:
    chunks = [chunk for i in columns for chunk in cells.columns[i]]
    if len({chunk.type for chunk in chunks}) > 1:
        raise OhlcfillError("its symbols' stamps differ in type or zone", "convert them to one")
    return pa.chunked_array(chunks)


def stamp_notes(name: str, stamps: Stamps) -> list[Message]:
    if stamps.day_numbers and len(stamps.wall) and stamps.wall.max() < 0:
        cause = (
            f"{verbatim(name)}: its dates were read as a spreadsheet's day numbers, "
            "which puts them all before 1970"
        )
        return [Message(cause, (f"if they count from 1960 or 1970, {REWRITE_DATES}",))]
    if len(stamps.wall) and stamps.wall[0] >= _FIRST_BUDDHIST_STAMP:
        cause = f"{verbatim(name)}: its years are taken as they are written, centuries from now"
        return [Message(cause, ("if they are Buddhist years, take 543 from them",))]
    return []
