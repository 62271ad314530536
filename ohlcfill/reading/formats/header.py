"""Where the bars are in a text file, from its first lines: the separator, header and columns."""

import re
from collections.abc import Sequence
from functools import partial
from itertools import accumulate
from typing import NamedTuple

from ohlcfill.base.errors import OhlcfillError
from ohlcfill.reading.columns.chosen import ColumnNotFound
from ohlcfill.reading.columns.find import chosen_for_bars, find_layout, find_prices
from ohlcfill.reading.columns.headings import Heading
from ohlcfill.reading.columns.headless import Row, assumed_roles, column_of
from ohlcfill.reading.columns.layout import Layout, Request, Roles
from ohlcfill.reading.columns.names import is_name_for, rank
from ohlcfill.reading.formats.delimiters import (
    filled_width,
    has_number,
    likely_delimiters,
    split,
    stated_delimiter,
    usual_width,
)
from ohlcfill.reading.formats.first_lines import HEADER_LINES
from ohlcfill.reading.formats.ragged import ragged_rows
from ohlcfill.reading.values.kinds import Kind, kind_of
from ohlcfill.settings import PRICES

_MOST_COLUMNS = 50_000
_MOST_HEADER_LINES = 30


class TextTable(NamedTuple):
    delimiter: str
    lines_above: int  # the data
    width: int  # cells in a usual row
    most_cells: int  # that can hold anything: a row with more has been shifted
    headings: list[Heading]
    layout: Layout
    first_rows: list[Row]


def find_table(lines: Sequence[str], request: Request) -> TextTable:
    """Find the header, or failing that rows that are plainly time, open, high, low and close."""
    stated = stated_delimiter(lines, request.options.delimiter)
    delimiters = [stated] if stated else likely_delimiters(lines)
    by_position = any(request.options.columns.get(role, "").isdecimal() for role in PRICES)
    if not by_position and (table := _first_header(lines, delimiters, request)):
        return table
    for delimiter in delimiters:
        if table := _from_rows(lines, delimiter, request):
            return table
    raise ColumnNotFound(
        f"no header with {', '.join(request.required)} in the first {HEADER_LINES} lines, "
        "and no rows of prices",
        "name the columns with `--column`",
        "set `--delimiter` or `--encoding`",
        *(["give `--given c` if it has only closes"] if "high" in request.required else []),
        rewrite="save it as CSV in UTF-8, with a header like time,open,high,low,close",
    )


def _first_header(
    lines: Sequence[str], delimiters: list[str], request: Request
) -> TextTable | None:
    """A line that names two columns or more, but not all, is a header with a fault."""
    nearest = ColumnNotFound()
    for number, line in enumerate(lines[:HEADER_LINES]):
        if not re.search(r"[^\W\d_]", line):
            continue
        for delimiter in delimiters:
            if delimiter not in line and len(delimiters) > 1:
                continue
            try:
                return _under_header(lines, number, delimiter, request)
            except ColumnNotFound as miss:
                if miss.found > nearest.found:
                    nearest = miss
    if nearest.found > 1:
        raise nearest
    return None


def _under_header(lines: Sequence[str], number: int, delimiter: str, request: Request) -> TextTable:
    headings, start = _headings(*_unwrapped(lines, number), delimiter)
    find_prices(headings, request, chosen_for_bars(headings, request))  # most lines fail here
    rows = _rows_of_data(lines[start:], delimiter, len(headings))
    if delimiter == " " and len(headings) > 1 and usual_width(rows) == 1:
        raise ColumnNotFound  # a title such as "Open High Low Close prices"
    headings = with_missing_heading(headings, rows, delimiter)
    cells = filled_width(rows, usual_width(rows, len(headings)))
    if cells > len(headings):
        raise OhlcfillError(
            f"line {number + 1} names {len(headings)} columns but the rows have {cells}",
            "quote prices that hold the separator",
            "give positions, like `--column close=5`",
        )
    return _table(delimiter, start, headings, rows, request)


def _unwrapped(lines: Sequence[str], number: int) -> tuple[Sequence[str], int]:
    """With line breaks in its quoted headings, a header is moved whole to its last line."""
    quotes = accumulate(line.count('"') for line in lines[number : number + _MOST_HEADER_LINES])
    last = next((i for i, count in enumerate(quotes, number) if count % 2 == 0), number)
    if last == number:
        return lines, number
    header = " ".join(lines[number : last + 1])
    return [*[""] * last, header, *lines[last + 1 :]], last


def with_missing_heading(headings: list[Heading], rows: list[Row], delimiter: str) -> list[Heading]:
    """Add the heading that two kinds of file leave out."""
    if filled_width(rows, usual_width(rows, len(headings))) != len(headings) + 1:
        return headings
    if delimiter == " " and kind_of(column_of(rows, 1)) == Kind.CLOCK:  # the blank in a stamp
        return [headings[0], ("time",), *headings[1:]]
    first = kind_of(column_of(rows, 0))
    names_a_stamp = any(is_name_for("stamp", heading[0]) for heading in headings)
    if first == Kind.COUNTER or (first and not names_a_stamp):  # R's row names
        return [("",), *headings]
    return headings


def _headings(lines: Sequence[str], number: int, delimiter: str) -> tuple[list[Heading], int]:
    """The names on a line, with those of a row of symbols beside it; and the first line of data."""
    names = _names_on(lines, number, delimiter)
    for neighbour in (number + 1, number - 1):
        symbols = _names_on(lines, neighbour, delimiter)
        if not _is_row_of_symbols(symbols, names):
            continue
        for i in range(2, len(symbols)):  # merged cells are saved as one name and blanks
            symbols[i] = symbols[i] or symbols[i - 1]
        start = max(number, neighbour) + 1
        index_name = names[0] if is_name_for("stamp", names[0]) else ""
        below = _names_on(lines, start, delimiter)
        if below and not any(below[1:]) and not re.search(r"\d", below[0]):
            index_name = below[0]  # pandas gives it a line of its own
            start += 1
        return [(index_name,), *zip(names[1:], symbols[1:], strict=True)], start
    return [(name,) for name in names], number + 1


def _names_on(lines: Sequence[str], number: int, delimiter: str) -> Row:
    if not 0 <= number < len(lines):
        return []
    cells = split(lines[number], delimiter)[:_MOST_COLUMNS]
    return [cell.strip().strip('"\ufeff').strip() for cell in cells]


def _is_row_of_symbols(row: Row, names: Row) -> bool:
    """It says so in its first cell, or else the names of the prices come more than once."""
    prices = [name for name in names[1:] if rank("high", name) == 0 or rank("close", name) == 0]
    if not prices or len(row) != len(names) or not row[1]:
        return False
    repeats = len(set(prices)) < len(prices)
    return is_name_for("symbol", row[0]) or (repeats and not re.search(r"\d", row[0]))


def _rows_of_data(lines: Sequence[str], delimiter: str, width: int) -> list[Row]:
    if delimiter == " " or '"' in "".join(lines):
        rows = [row.cells for row in ragged_rows(lines, delimiter, width)]
    else:
        rows = [line.split(delimiter) for line in lines]
    return list(filter(has_number, rows))


def _from_rows(lines: Sequence[str], delimiter: str, request: Request) -> TextTable | None:
    """A file whose header is absent or means nothing to us."""
    cells = [split(line, delimiter) for line in lines]
    width = usual_width([row for row in cells if has_number(row)])
    start = _first_row_of_data(lines, cells, width)
    if start is None or width < min(len(request.required) + 1, 3):
        return None
    if request.lone_price and is_name_for("stamp", cells[start][0]):
        start += 1  # a header with a ticker like 7203
    rows = _rows_of_data(lines[start:], delimiter, width)
    above = next((row for row in reversed(cells[:start]) if "".join(row).strip()), [])
    is_header = sum(bool(cell.strip()) for cell in above) >= max(width - 1, 2)
    headings: list[Heading] = [("",)] * width
    if is_header:
        named = [(cell.strip(),) for cell in above[:width]]
        headings[: len(named)] = named
        return _table(delimiter, start, headings, rows, request)
    assumed = assumed_roles(rows, width, chosen_for_bars(headings, request), request)
    return _table(delimiter, start, headings, rows, request, assumed)


def _first_row_of_data(lines: Sequence[str], cells: list[Row], width: int) -> int | None:
    searched = enumerate(cells[: HEADER_LINES + 1])
    start = next((i for i, row in searched if len(row) == width and has_number(row)), None)
    if start is None:
        return None
    if start == 0 and [cell.strip() for cell in cells[0][1:]] == [*map(str, range(width - 1))]:
        start = 1  # pandas numbers the columns of a frame that has no names
    while start and re.match(r"\W?\d{4}", lines[start - 1]):
        start -= 1  # a damaged first row is a row to account for, not a title
    return start


def _table(
    delimiter: str,
    start: int,
    headings: list[Heading],
    rows: list[Row],
    request: Request,
    assumed: Roles | None = None,
) -> TextTable:
    layout = find_layout(headings, partial(column_of, rows), request, assumed)
    width = usual_width(rows, len(headings))
    named = max((i + 1 for i, heading in enumerate(headings) if any(heading)), default=0)
    needed = max(layout.essential + layout.extra_columns(chosen_only=True)) + 1
    return TextTable(
        delimiter=delimiter,
        lines_above=start,
        width=max(width, needed),
        most_cells=max(named, filled_width(rows, width), needed),
        headings=headings,
        layout=layout,
        first_rows=rows,
    )
