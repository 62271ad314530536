"""The rows in some lines that may be of any width, and may have line breaks in quoted cells.

A quote may also be a stray, as in 6" pipe, and it must not swallow the rows after it.
"""

import csv
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ohlcfill.reading.columns.headless import Row
from ohlcfill.reading.formats.delimiters import has_number, split

MOST_LINES_IN_A_ROW = 1000


class Placed(NamedTuple):
    cells: Row
    line: int  # its first, from 0
    is_open: bool = False  # whether it ends inside a quote that later lines might close


def ragged_rows(lines: Sequence[str], delimiter: str, width: int) -> Iterator[Placed]:
    """Only a row of this width may run over several lines."""
    number = 0
    while number < len(lines):
        row, length = split(lines[number], delimiter), 1
        is_open = False
        if lines[number].count('"') % 2:
            stop = min(number + MOST_LINES_IN_A_ROW, len(lines))
            reader = csv.reader(
                (lines[i] + "\n" for i in range(number, stop)), delimiter=delimiter, strict=True
            )
            try:
                whole = next(reader)
            except csv.Error:
                is_open = number + reader.line_num == len(lines)
            else:
                if len(whole) == width and not _swallows_a_row(whole, delimiter):
                    row, length = whole, reader.line_num
        yield Placed(row, number, is_open)
        number += length


def _swallows_a_row(row: Row, delimiter: str) -> bool:
    """Between two strays lie a row's worth of separators, with numbers among them."""
    for cell in row:
        parts = cell.replace("\n", delimiter).split(delimiter)
        numbers = sum(has_number([part]) for part in parts)
        if cell.count(delimiter) >= len(row) - 1 and numbers > 1:
            return True
    return False
