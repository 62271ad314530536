"""The wanted cells in a piece of a file of bars. Arrow parses what it can, and Python the rest."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ohlcfill.base.arrays import Ints
from ohlcfill.base.arrow import from_texts
from ohlcfill.reading.columns.headless import Row
from ohlcfill.reading.formats.blank_lines import has_many_blank_lines, without_blank_lines
from ohlcfill.reading.formats.cells import SHIFTED
from ohlcfill.reading.formats.delimiters import squeeze
from ohlcfill.reading.formats.header import TextTable
from ohlcfill.reading.formats.pieces import LINE_ENDS, count_lines
from ohlcfill.reading.formats.ragged import ragged_rows

_WORTH_THREADS = 1 << 20  # bytes: Arrow's block


class Parsed(NamedTuple):
    chunks: dict[int, list[pa.Array]]  # of each wanted column
    line: Ints  # of each row, from 0 at the start of the piece
    line_count: int  # of those that were used
    is_partial: bool = False  # whether others were left


def parse_with_arrow(
    piece: bytes,
    delimiter: str,
    width: int,
    conversion: pyarrow.csv.ConvertOptions,
    **options: bool,
) -> pa.Table | None:
    """Columns named by their positions, with a row for a blank line too. None if Arrow refuses."""
    if not delimiter.isascii():
        return None
    names = [str(i) for i in range(width)]
    try:
        return pyarrow.csv.read_csv(
            pa.BufferReader(piece),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=len(piece) > _WORTH_THREADS),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False, **options),
            conversion,
        )
    except pa.ArrowInvalid:
        return None


class Parser:
    def __init__(self, table: TextTable, decimal: str | None, *, every_column: bool) -> None:
        self._table = table
        layout = table.layout
        others = range(table.most_cells) if every_column else ()
        self.wanted = sorted({*layout.essential, *layout.extra_columns(), *others})
        self._numeric = {*layout.prices, *layout.extra_columns()}
        as_text = dict.fromkeys(self.wanted, pa.string())
        as_numbers = dict.fromkeys(set(layout.prices) - set(layout.labels.positions), pa.float64())
        attempts = [as_text | as_numbers, as_text] if decimal else [as_text]
        self._conversions = [_conversion(types, decimal or ".") for types in attempts]

    def parse(self, piece: bytes, *, is_last: bool) -> Parsed:
        """A row that may go on in the next piece is left, with all the lines after its start."""
        if not has_many_blank_lines(piece, self._table.delimiter):
            return self._parse(piece, is_last=is_last)
        filled = without_blank_lines(piece, self._table.delimiter)
        if not filled.text:
            return Parsed({}, filled.line, count_lines(piece))
        parsed = self._parse(filled.text, is_last=is_last)
        line_count = filled.line[parsed.line_count] if parsed.is_partial else count_lines(piece)
        return parsed._replace(line=filled.line[parsed.line], line_count=int(line_count))

    def _parse(self, piece: bytes, *, is_last: bool) -> Parsed:
        delimiter = self._table.delimiter
        if delimiter == " ":
            piece = squeeze(piece.decode(errors="replace")).encode()
        for conversion in self._conversions:
            rows = parse_with_arrow(piece, delimiter, self._table.width, conversion)
            if rows is None:
                continue
            # A stray quote swallows the lines after it, so with quotes about they are counted.
            if b'"' in piece and (len(rows) != count_lines(piece) or _ends_in_a_quote(piece)):
                break
            chunks = {i: rows[str(i)].chunks for i in self.wanted}
            return Parsed(chunks, np.arange(len(rows)), len(rows))
        return self._parse_ragged(piece, is_last=is_last)

    def _parse_ragged(self, piece: bytes, *, is_last: bool) -> Parsed:
        lines = [line.decode(errors="replace") for line in piece.splitlines()]
        rows, numbers, line_count = [], [], len(lines)
        for row in ragged_rows(lines, self._table.delimiter, self._table.width):
            if row.is_open and not is_last:
                line_count = row.line
                break
            rows.append(row.cells)
            numbers.append(row.line)
        if rows and not piece.endswith(LINE_ENDS):
            self._drop_a_cut_number(rows[-1])
        for cells in rows:
            if any(cell.strip() for cell in cells[self._table.most_cells :]):
                for i in self._numeric:
                    cells[i] = SHIFTED
        chunks = {
            i: [from_texts([row[i] if i < len(row) else "" for row in rows])] for i in self.wanted
        }
        return Parsed(chunks, np.array(numbers, np.int64), line_count, line_count < len(lines))

    def _drop_a_cut_number(self, last: Row) -> None:
        """A download that was cut off ends inside a cell, which may now be a different number."""
        if 1 < len(last) < self._table.most_cells and len(last) - 1 in self._numeric:
            last.pop()


def _ends_in_a_quote(piece: bytes) -> bool:
    """Whether the last line leaves one open."""
    end = len(piece) - len(b"\r\n")
    start = piece.rfind(b"\n", 0, end) + 1
    start = max(start, piece.rfind(b"\r", start, end))
    return piece.count(b'"', start) % 2 == 1


def _conversion(types: dict[int, pa.DataType], decimal: str) -> pyarrow.csv.ConvertOptions:
    return pyarrow.csv.ConvertOptions(
        column_types={str(i): kind for i, kind in types.items()},
        include_columns=[str(i) for i in types],
        include_missing_columns=True,  # a volume that the header names and the rows lack
        null_values=[""],
        decimal_point=decimal,
    )
