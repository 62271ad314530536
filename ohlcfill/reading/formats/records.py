"""Every cell of a text file, exactly as it is written.

A cell is quoted if it starts with a quote and ends with one, and it may then hold separators and
line breaks. Any other quote is an ordinary character. Arrow parses each stretch of the text in
which it would agree with that, and Python the rest.
"""

import re
from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ohlcfill.base.arrays import Ints
from ohlcfill.base.arrow import from_bytes, from_numpy, from_texts, to_numpy
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.reading.columns.headless import Row
from ohlcfill.reading.formats.delimiters import squeeze
from ohlcfill.reading.formats.parser import parse_with_arrow
from ohlcfill.reading.formats.pieces import count_lines
from ohlcfill.reading.values.strings import matches

_STRETCH = 1 << 19  # bytes: under Arrow's block, and little for Python if one row is ragged
_MOST_LINES_ADDED = 100  # to a stretch, in search of the end of a quoted cell
_BLANK_LINES = re.compile(rb"[ \r\n]*[\r\n]")
_LINE = re.compile(rb"([^\r\n]*)(?:\r\n|\r|\n|\Z)")


class Record(NamedTuple):
    cells: Row
    line: int  # the lines between the start of the search and this record
    end: int  # the position in the text after its line end


class Rows(NamedTuple):
    columns: list[pa.ChunkedArray]
    line: Ints


def records(text: bytes, delimiter: str, start: int = 0) -> Iterator[Record]:
    """The records of UTF-8 text from a position on. A blank line is none."""
    position, line = start, 0
    while position < len(text):
        if blank := _BLANK_LINES.match(text, position):
            line += count_lines(blank[0])
            position = blank.end()
            continue
        first_line = next(_LINE.finditer(text, position))
        if b'"' in first_line[1]:
            cells, end = _cells_with_quotes(text, position, delimiter)
            yield Record(cells, line, end)
            line += count_lines(text[position:end])
        else:
            end = first_line.end()
            plain = first_line[1].decode()
            if delimiter == " ":
                plain = squeeze(plain)
            if plain.strip(" "):
                yield Record(plain.split(delimiter), line, end)
            line += 1
        position = end


def _cells_with_quotes(text: bytes, start: int, delimiter: str) -> tuple[Row, int]:
    """The cells of one record, and where it ends."""
    cells = []
    for cell in _cell_pattern(delimiter).finditer(text, start):
        content = cell["bare"] if cell["quoted"] is None else cell["quoted"].replace(b'""', b'"')
        cells.append(content.decode())
        if cell["line_end"] is not None:
            break
    return cells, cell.end()


@cache
def _cell_pattern(delimiter: str) -> re.Pattern[bytes]:
    """A cell with the separator or the line end after it."""
    cell = r'(?: *+"(?P<quoted>(?:[^"]++|"")*+)"|(?P<bare>[^\r\n]*?))'
    line_end = r"(?P<line_end>\r\n|\r|\n|\Z)"
    if delimiter == " ":  # any run of blanks, and none counts at a line's two ends
        return re.compile(rf"[ \t]*+{cell}(?:[ \t]*+{line_end}|[ \t]+)".encode())
    return re.compile(f"{cell}(?:{line_end}|{re.escape(delimiter)})".encode())


def read_rows(text: bytes, delimiter: str, width: int, first_line: int) -> Rows:
    """All the rows. Short ones get empty cells, and one with more than `width` is refused."""
    parts = []
    position, line = 0, first_line
    while position < len(text):
        end = _end_of_stretch(text, position)
        stretch = text[position:end]
        rows = _with_arrow(stretch, delimiter)
        if rows is None and b'"' not in stretch and delimiter != " ":
            rows = _with_arrow(_padded(stretch, delimiter, width), delimiter)
        if rows is None:
            rows, end = _with_python(text, delimiter, width, position, end)
        parts.append(_fitted(Rows(rows.columns, line + rows.line), width))
        line += count_lines(text[position:end])
        position = end
    columns = [
        pa.chunked_array([chunk for part in parts for chunk in part.columns[i].chunks], pa.string())
        for i in range(width)
    ]
    return Rows(columns, np.concatenate([np.zeros(0, np.int64), *(part.line for part in parts)]))


def _end_of_stretch(text: bytes, start: int) -> int:
    """The end of a line some way on, with the quotes up to it in pairs if that can be had."""
    quotes = 0
    lines = _LINE.finditer(text, min(start + _STRETCH, len(text)))
    for line in islice(lines, _MOST_LINES_ADDED):
        quotes += text.count(b'"', start, line.end())
        start = line.end()
        if quotes % 2 == 0:
            break
    return start


def _with_arrow(stretch: bytes, delimiter: str) -> Rows | None:
    """None unless all the rows have one width, and every quote is in its place."""
    has_quotes = b'"' in stretch
    if not delimiter.isascii() or (has_quotes and not _is_strict_csv(stretch, delimiter)):
        return None
    if delimiter == " ":
        stretch = squeeze(stretch.decode()).encode()
    first = next(records(stretch, delimiter), None)
    if first is None or stretch.startswith("\ufeff".encode()):  # which Arrow would drop
        return None
    width = len(first.cells)
    as_text = pyarrow.csv.ConvertOptions(column_types={str(i): pa.string() for i in range(width)})
    table = parse_with_arrow(stretch, delimiter, width, as_text, newlines_in_values=has_quotes)
    if table is None:
        return None
    line = np.arange(len(table))
    if has_quotes and len(table) != count_lines(stretch):
        breaks = sum(_line_breaks(column) for column in table.columns)
        line += np.cumsum(breaks) - breaks
    return _without_blank_lines(Rows(table.columns, line), stretch)


def _padded(stretch: bytes, delimiter: str, width: int) -> bytes:
    """Lines with no quotes, with empty cells added to the short ones. Blank lines stay blank."""
    separator = delimiter.encode()
    lines = [
        line + separator * (width - 1 - line.count(separator)) if line.strip(b" ") else b""
        for line in stretch.splitlines()
    ]
    return b"\n".join(lines)


def _is_strict_csv(stretch: bytes, delimiter: str) -> bool:
    """Whether each cell that starts with a quote is a whole quoted cell."""
    if delimiter == " ":
        return False
    ends = rf"\x{ord(delimiter):02x}\r\n"
    cell = rf'(?:"(?:[^"]|"")*"| *(?:[^ "{ends}][^{ends}]*)?)'
    one_value = from_bytes(stretch, np.array([0, len(stretch)])).view(pa.binary())
    return bool(matches(one_value, rf"\A{cell}(?:[{ends}]{cell})*\z")[0])


def _line_breaks(column: pa.ChunkedArray) -> Ints:
    return to_numpy(pc.count_substring_regex(column, r"\r\n|\r|\n"), np.int32)


def _without_blank_lines(rows: Rows, stretch: bytes) -> Rows:
    """Arrow gives the same row for a blank line as for one of empty cells."""
    suspects = np.flatnonzero(matches(rows.columns[0], "^ *$"))
    if not len(suspects):
        return rows
    lines = stretch.splitlines()
    keep = np.ones(len(rows.line), bool)
    keep[suspects] = [bool(lines[line].strip(b" ")) for line in rows.line[suspects].tolist()]
    return Rows([column.filter(from_numpy(keep)) for column in rows.columns], rows.line[keep])


def _with_python(text: bytes, delimiter: str, width: int, start: int, end: int) -> tuple[Rows, int]:
    """The rows from `start` to the first record's end at or after `end`, and where that is."""
    found = []
    for record in records(text, delimiter, start):
        found.append(record)
        if record.end >= end:
            end = record.end
            break
    else:
        end = len(text)
    columns = [
        [record.cells[i] if i < len(record.cells) else "" for record in found] for i in range(width)
    ]
    surplus = ["".join(record.cells[width:]) for record in found]  # as one column more
    arrays = [pa.chunked_array([from_texts(cells)]) for cells in (*columns, surplus)]
    return Rows(arrays, np.array([record.line for record in found], np.int64)), end


def _fitted(rows: Rows, width: int) -> Rows:
    """The rows with so many columns. Empty cells beyond them come of trailing separators."""
    too_many = np.zeros(len(rows.line), bool)
    for column in rows.columns[width:]:
        too_many |= matches(column, r"\S")
    if too_many.any():
        raise OhlcfillError(
            f"line {rows.line[too_many.argmax()]} has too many cells: the table has {width}",
            "quote the cells that hold the separator",
            "add the missing heading",
        )
    empty = pa.chunked_array([from_bytes(b"", np.zeros(len(rows.line) + 1))])
    return Rows(rows.columns[:width] + [empty] * (width - len(rows.columns)), rows.line)
