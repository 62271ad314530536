"""Whose each row is, and when: its symbol and its stamp, from the cells."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ohlcfill.bars.bars import NO_STAMP
from ohlcfill.base.arrays import Ints
from ohlcfill.base.arrow import to_numpy, whole
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.escaping import unescape
from ohlcfill.base.messages import Message, quoted, verbatim
from ohlcfill.reading.columns.headings import shown
from ohlcfill.reading.formats.cells import Cells
from ohlcfill.reading.formats.pieces import SAVE_AS_UTF8
from ohlcfill.reading.values.dates import REWRITE_DATES
from ohlcfill.reading.values.parse import parse_stamps
from ohlcfill.reading.values.stamps import Stamps


class Symbols(NamedTuple):
    names: tuple[str, ...]  # in order of first appearance; an empty cell is the symbol ''
    code: Ints  # each row's place among them


def read_symbols(cells: Cells, column: int) -> Symbols:
    text = pc.cast(pa.chunked_array(cells.columns[column] or [pa.nulls(0)]), pa.string())
    distinct = whole(text).dictionary_encode(null_encoding="encode")
    names = [_symbol(cell or "", cells) for cell in distinct.dictionary.to_pylist()]
    codes = {name: code for code, name in enumerate(dict.fromkeys(names))}
    table = np.array([codes[name] for name in names], np.int32)
    return Symbols(tuple(codes), table[to_numpy(distinct.indices, np.int32)])


def _symbol(cell: str, cells: Cells) -> str:
    """Padding, and how an accent is encoded, make no other symbol. Letter case does."""
    symbol = unicodedata.normalize("NFC", cell).strip("\0").strip()
    if not cells.from_text:
        return symbol
    symbol = unescape(re.sub(r'^"(.*)"$', r"\1", symbol))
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
        first_row = np.zeros(1, np.intp)
        example = " ".join(cells.text(i, first_row)[0].as_py() or "" for i in columns[0].positions)
        raise OhlcfillError(
            f"no stamp can be read, such as {quoted(example)} on {cells.unit} {cells.line[0]}",
            "describe them with `--date-format`",
            f"choose another column with `--column {role}=NAME`",
            rewrite="write them like 2024-03-15 09:30:00",
        )
    return stamps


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
    return []
