"""The cells of a text file of bars."""

from collections.abc import Sequence
from functools import partial
from itertools import chain, pairwise

import numpy as np
import pyarrow as pa

from ohlcfill.base.arrays import Ints
from ohlcfill.reading.columns.layout import Request
from ohlcfill.reading.columns.names import EXTREME_TIMES
from ohlcfill.reading.formats.cells import Cells
from ohlcfill.reading.formats.delimiters import split
from ohlcfill.reading.formats.first_lines import search_first_lines, with_first_lines
from ohlcfill.reading.formats.header import TextTable, find_table
from ohlcfill.reading.formats.parser import Parser
from ohlcfill.reading.formats.pieces import (
    LINE_ENDS,
    check_lines,
    count_lines,
    length_of_lines,
    pieces,
)
from ohlcfill.reading.formats.source import Stream
from ohlcfill.reading.values import numbers

_COLUMNS_SAMPLED = 40  # for their decimal mark


def read_text(stream: Stream, request: Request) -> Cells:
    stream = with_first_lines(stream)
    search = partial(find_table, request=request)
    table, encoding, guessed = search_first_lines(stream.head, request.options.encoding, search)
    decimal = request.options.decimal or _mark_in_first_rows(table, table.layout.prices)
    parser = Parser(table, decimal, every_column=request.every_column)
    return _read_rows(stream, encoding, table, parser)._replace(
        decimal=decimal,
        decimal_hint=None if decimal else _mark_in_first_rows(table, _other_columns(table)),
        point_is_usual=table.delimiter != ";",
        guessed_encoding=guessed,
    )


def _mark_in_first_rows(table: TextTable, columns: Sequence[int]) -> str | None:
    columns = columns[:_COLUMNS_SAMPLED]
    cells = [row[i] for row in table.first_rows for i in columns if i < len(row)]
    return numbers.mark_in(cells)


def _other_columns(table: TextTable) -> list[int]:
    essential = set(table.layout.essential)
    return [i for i in range(table.width) if i not in essential]


def _read_rows(stream: Stream, encoding: str, table: TextTable, parser: Parser) -> Cells:
    columns: dict[int, list[pa.Array]] = {i: [] for i in parser.wanted}
    line_numbers: list[Ints] = [np.zeros(0, np.int32)]
    lines_read = 0
    piece = left = b""
    for fresh, following in pairwise(chain(pieces(stream, encoding), [None])):
        assert fresh is not None
        piece, left = left + fresh, b""
        check_lines(piece, lines_read + 1)
        start = length_of_lines(piece, max(table.lines_above - lines_read, 0))
        lines_read += count_lines(piece[:start])
        if start < len(piece):
            rows = piece[start:]
            parsed = parser.parse(rows, is_last=following is None)
            for i, chunks in parsed.chunks.items():
                columns[i] += chunks
            line_numbers.append(_compact(lines_read + 1 + parsed.line))
            lines_read += parsed.line_count
            if parsed.is_partial:
                left = rows[length_of_lines(rows, parsed.line_count) :]

    cells = Cells(
        table.headings, table.layout, columns, np.concatenate(line_numbers), from_text=True
    )
    if not piece or piece.endswith(LINE_ENDS):
        return cells
    last_line = piece.splitlines()[-1].decode(errors="replace")
    return cells._replace(unended_line=lines_read, unended_text=_last_number(last_line, table))


def _compact(numbers: Ints) -> Ints:
    fits = numbers.max(initial=0) <= np.iinfo(np.int32).max
    return numbers.astype(np.int32) if fits else numbers


def _last_number(line: str, table: TextTable) -> tuple[str, str] | None:
    """The role and text of a line's last cell, if that is a price or another number in use."""
    row = split(line, table.delimiter)
    for prices in table.layout.sets:
        for role, column in prices.columns.items():
            if column == len(row) - 1:
                return role, row[column]
    for extra in table.layout.extras:
        is_last = any(len(row) - 1 in columns for columns in extra.candidates)
        if is_last and extra.role not in EXTREME_TIMES:
            return extra.role, row[-1]
    return None
