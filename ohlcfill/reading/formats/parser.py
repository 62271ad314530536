"""The wanted cells in a piece of a file of bars. Arrow parses what it can, and Python the rest."""

import csv
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ohlcfill.base.arrays import Ints
from ohlcfill.base.arrow import from_texts
from ohlcfill.reading.columns.headless import Row
from ohlcfill.reading.formats.cells import SHIFTED
from ohlcfill.reading.formats.delimiters import split, squeeze
from ohlcfill.reading.formats.header import TextTable
from ohlcfill.reading.formats.pieces import LINE_ENDS, count_lines

_MOST_LINES_IN_A_CELL = 20


class Parsed(NamedTuple):
    chunks: dict[int, list[pa.Array]]  # of each wanted column
    line: Ints  # of each row, from 0 at the start of the piece
    line_count: int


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
    try:
        return pyarrow.csv.read_csv(
            pa.BufferReader(piece),
            pyarrow.csv.ReadOptions(column_names=[str(i) for i in range(width)]),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False, **options),
            conversion,
        )
    except pa.ArrowInvalid:
        return None


class Parser:
    def __init__(self, table: TextTable, decimal: str | None) -> None:
        self._table = table
        layout = table.layout
        self.wanted = sorted({*layout.essential, *layout.extra_columns()})
        self._numeric = {*layout.prices, *layout.extra_columns()}
        as_text = dict.fromkeys(self.wanted, pa.string())
        as_numbers = dict.fromkeys(set(layout.prices) - set(layout.labels.positions), pa.float64())
        attempts = [as_text | as_numbers, as_text] if decimal else [as_text]
        self._conversions = [_conversion(types, decimal or ".") for types in attempts]

    def parse(self, piece: bytes) -> Parsed:
        delimiter = self._table.delimiter
        if delimiter == " ":
            piece = squeeze(piece.decode(errors="replace")).encode()
        for conversion in self._conversions:
            rows = parse_with_arrow(piece, delimiter, self._table.width, conversion)
            if rows is None:
                continue
            # A stray quote swallows the lines after it, so with quotes about they are counted.
            if b'"' in piece and len(rows) != count_lines(piece):
                break
            chunks = {i: rows[str(i)].chunks for i in self.wanted}
            return Parsed(chunks, np.arange(len(rows)), len(rows))
        return self._parse_ragged(piece)

    def _parse_ragged(self, piece: bytes) -> Parsed:
        lines = [line.decode(errors="replace") for line in piece.splitlines()]
        numbers, rows = zip(*self._records(lines), strict=True)
        most_cells = self._table.most_cells
        # A download that was cut off ends inside a cell, which may now be a different number.
        last = rows[-1]
        is_cut_off = not piece.endswith(LINE_ENDS) and 1 < len(last) < most_cells
        if is_cut_off and len(last) - 1 in self._numeric:
            last.pop()
        for row in rows:
            if any(cell.strip() for cell in row[most_cells:]):
                for i in self._numeric:
                    row[i] = SHIFTED
        chunks = {
            i: [from_texts([row[i] if i < len(row) else "" for row in rows])] for i in self.wanted
        }
        return Parsed(chunks, np.array(numbers), len(lines))

    def _records(self, lines: list[str]) -> Iterator[tuple[int, Row]]:
        number = 0
        while number < len(lines):
            row = split(lines[number], self._table.delimiter)
            length = 1
            has_open_quote = lines[number].count('"') % 2 == 1
            if has_open_quote and (record := self._over_lines(lines, number)):
                row, length = record
            yield number, row
            number += length

    def _over_lines(self, lines: list[str], number: int) -> tuple[Row, int] | None:
        """A record with line breaks in a quoted cell, unless what it swallows looks like rows."""
        delimiter, width = self._table.delimiter, self._table.width
        following = (line + "\n" for line in lines[number : number + _MOST_LINES_IN_A_CELL])
        reader = csv.reader(following, delimiter=delimiter, strict=True)
        try:
            row = next(reader)
        except csv.Error:
            return None
        swallows_a_row = any(cell.count(delimiter) >= width - 1 for cell in row)
        if swallows_a_row or len(row) != width:
            return None
        return row, reader.line_num


def _conversion(types: dict[int, pa.DataType], decimal: str) -> pyarrow.csv.ConvertOptions:
    return pyarrow.csv.ConvertOptions(
        column_types={str(i): kind for i, kind in types.items()},
        include_columns=[str(i) for i in types],
        include_missing_columns=True,  # a volume that the header names and the rows lack
        null_values=[""],
        decimal_point=decimal,
    )
