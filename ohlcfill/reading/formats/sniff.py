"""The dialect of a text file, from its first lines: the separator, the header and the columns."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ohlcfill.base.errors import OhlcfillError
from ohlcfill.reading.columns.headless import Row, assumed_roles, column_of
from ohlcfill.reading.columns.labels import complete
from ohlcfill.reading.columns.layout import (
    Layout,
    Name,
    NoSuchColumn,
    Roles,
    chosen_columns,
    price_sets,
)
from ohlcfill.reading.columns.names import rank
from ohlcfill.reading.values import stamps
from ohlcfill.settings import PRICES, Input

HEADER_LINES = 100
SAMPLE_LINES = 300
_USUAL_DELIMITERS = ",;\t|"
_MOST_COLUMNS = 50_000


class Dialect(NamedTuple):
    delimiter: str
    skip: int  # lines above the data
    width: int  # cells in a usual row
    named: int  # cells that can hold anything: a row with more has been shifted
    names: list[Name]
    layout: Layout
    rows: list[Row]  # the first rows of data


def squeeze(text: str) -> str:
    """Columns set apart by runs of blanks, as columns set apart by one."""
    return re.sub(r"(?<![^\r\n]) | (?![^\r\n])", "", re.sub(r"[ \t]+", " ", text))


def split(line: str, delimiter: str) -> Row:
    """The cells of one line. Quotes that do not pair up are ordinary characters."""
    line = squeeze(line) if delimiter == " " else line
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != " "))
        except csv.Error:
            pass
    return line.split(delimiter)


def sniff(lines: Sequence[str], options: Input, required: Sequence[str]) -> Dialect:
    """Find the header, or failing that rows that are plainly time, open, high, low and close."""
    declared = re.fullmatch(r'(?i)"?sep=(.)"?\W*', lines[0])
    stated = options.delimiter or (declared and declared[1])
    delimiters = [stated] if stated else _delimiters(lines)
    nearest = NoSuchColumn("")
    by_position = any(options.columns.get(role, "").isdecimal() for role in PRICES)
    if not by_position:
        for number, line in enumerate(lines[:HEADER_LINES]):
            for delimiter in delimiters:
                if delimiter in line or len(delimiters) == 1:
                    try:
                        return _under_header(lines, number, delimiter, options, required)
                    except NoSuchColumn as error:
                        nearest = max(nearest, error, key=lambda miss: miss.found)
    if nearest.found > 1:
        raise nearest
    for delimiter in delimiters:
        if dialect := _from_rows(lines, delimiter, options, required):
            return dialect
    raise OhlcfillError(
        f"no header with {', '.join(required)} in the first {HEADER_LINES} lines, and no rows of "
        "prices; name the columns with --column, or set --delimiter or --encoding"
    )


def _delimiters(lines: Sequence[str]) -> list[str]:
    """Characters that could part the cells. Those found equally often on most lines come first."""
    bare = [re.sub(r'"[^"]*"', "", line[:10_000]) for line in lines if line.strip()]
    others = Counter(c for line in bare[-20:] for c in re.findall(r"[^\w\s\".+\-/$%()<>]", line))
    marks = [*_USUAL_DELIMITERS, *(c for c, _ in others.most_common(3)), " "]

    def steadiness(mark: str) -> tuple[bool, bool]:
        count, rows = Counter(line.count(mark) for line in bare).most_common(1)[0]
        return count > 0 and rows > len(bare) / 2, mark in ";\t|"

    present = [mark for mark in dict.fromkeys(marks) if any(mark in line for line in bare)]
    return sorted(present, key=steadiness, reverse=True) or [","]


def _has_number(row: Row) -> bool:
    return any(re.fullmatch(r"\W{0,3}\d[\d.,\s]*([eE][-+]?\d+)?\W{0,3}", cell) for cell in row)


def _header(lines: Sequence[str], number: int, delimiter: str) -> tuple[list[Name], int]:
    """The names on a line, with those of a row of symbols beside it; and the first line of data."""

    def row_at(i: int) -> Row:
        cells = split(lines[i], delimiter) if 0 <= i < len(lines) else []
        return [cell.strip().strip('"\ufeff').strip() for cell in cells[:_MOST_COLUMNS]]

    row = row_at(number)
    highs = [cell for cell in row[1:] if rank("high", cell) == 0 or rank("close", cell) == 0]
    for other in (number + 1, number - 1):
        symbols = row_at(other)
        if len(symbols) != len(row) or not highs or not symbols[1]:
            continue
        labelled = rank("symbol", symbols[0]) is not None
        if labelled or (len(set(highs)) < len(highs) and not re.search(r"\d", symbols[0])):
            for i in range(2, len(symbols)):  # merged cells are saved as one name and blanks
                symbols[i] = symbols[i] or symbols[i - 1]
            start = max(number, other) + 1
            index = row_at(start)
            has_index = bool(index) and not any(index[1:]) and not re.search(r"\d", index[0])
            first = index[0] if has_index else row[0] * (rank("stamp", row[0]) is not None)
            return [(first,), *zip(row[1:], symbols[1:], strict=True)], start + has_index
    return [(cell,) for cell in row], number + 1


def _under_header(
    lines: Sequence[str], number: int, delimiter: str, options: Input, required: Sequence[str]
) -> Dialect:
    if not re.search(r"[^\W\d_]{1}", lines[number]):
        raise NoSuchColumn("")
    names, start = _header(lines, number, delimiter)
    price_sets(names, chosen_columns(names, options.columns), required)
    rows = _data(lines[start:], delimiter)
    width = _usual_width(rows, len(names))
    if delimiter == " " and _usual_width(rows, 0) == 1 < len(names):
        raise NoSuchColumn("")  # a title such as "Open High Low Close prices"
    filled = _filled_width(rows, width)
    if filled > len(names):
        first = stamps.looks_like(column_of(rows, 0))
        dated = any(rank("stamp", name[0]) is not None for name in names)
        second = stamps.looks_like(column_of(rows, 1))
        if filled == len(names) + 1 and delimiter == " " and second == stamps.CLOCK:
            names.insert(1, ("time",))
        elif filled == len(names) + 1 and (first == stamps.COUNTER or (first and not dated)):
            names.insert(0, ("",))  # R leaves its row names out of the header
        else:
            raise OhlcfillError(
                f"line {number + 1} names {len(names)} columns but the rows have {filled}; quote "
                "prices that hold the separator, or give positions, like --column close=5"
            )
    return _dialect(delimiter, start, names, rows, options, required)


def _dialect(
    delimiter: str,
    start: int,
    names: list[Name],
    rows: list[Row],
    options: Input,
    required: Sequence[str],
    assumed: Roles | None = None,
) -> Dialect:
    chosen = (assumed or {}) | chosen_columns(names, options.columns)
    sets = price_sets(names, chosen, required)
    layout = complete(names, sets, chosen, lambda i: column_of(rows, i))
    width = _usual_width(rows, len(names))
    last_name = max((i + 1 for i, name in enumerate(names) if any(name)), default=0)
    needed = max(layout.numeric + layout.textual) + 1
    named = max(last_name, _filled_width(rows, width), needed)
    return Dialect(delimiter, start, max(width, needed), named, names, layout, rows)


def _data(lines: Sequence[str], delimiter: str) -> list[Row]:
    return [row for line in lines if _has_number(row := split(line, delimiter))]


def _usual_width(rows: list[Row], default: int) -> int:
    counts = Counter(map(len, rows))
    return max(counts, key=lambda width: (counts[width], width == default), default=default)


def _filled_width(rows: list[Row], width: int) -> int:
    """The cells of a usual row, less the empty ones that trailing separators make."""
    usual = [row for row in rows if len(row) == width]
    while width and not any(row[width - 1].strip() for row in usual):
        width -= 1
    return width


def _from_rows(
    lines: Sequence[str], delimiter: str, options: Input, required: Sequence[str]
) -> Dialect | None:
    """A file whose header is absent or means nothing to us."""
    table = [split(line, delimiter) for line in lines]
    width = _usual_width([row for row in table if _has_number(row)], 0)
    starts = (i for i, row in enumerate(table[: HEADER_LINES + 1]) if len(row) == width)
    start = next((i for i in starts if _has_number(table[i])), None)
    if start is None or width < min(len(required) + 1, 3):
        return None
    if start == 0 and [cell.strip() for cell in table[0]][1:] == [*map(str, range(width - 1))]:
        start = 1  # pandas numbers the columns of a frame that has no names
    while start and re.match(r"\W?\d{4}", lines[start - 1]):
        start -= 1  # a damaged first row is a row to account for, not a title
    rows = _data(lines[start:], delimiter)
    above = next((row for row in table[:start][::-1] if "".join(row).strip()), [])
    titled = sum(bool(cell.strip()) for cell in above) >= max(width - 1, 2)
    names: list[Name] = [(cell.strip(),) for cell in above[:width]] if titled else []
    names += [("",)] * (width - len(names))
    chosen = chosen_columns(names, options.columns)
    assumed = {} if titled else assumed_roles(rows, width, chosen, required, options.decimal)
    return _dialect(delimiter, start, names, rows, options, required, assumed)
