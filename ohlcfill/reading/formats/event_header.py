"""Where the events are in a text file. With no prices to go by, the times show the table."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import takewhile
from typing import NamedTuple

from ohlcfill.base.arrow import from_texts
from ohlcfill.reading.columns.chosen import ColumnNotFound, columns_called
from ohlcfill.reading.columns.events import EVENT_TIME
from ohlcfill.reading.columns.headings import Heading
from ohlcfill.reading.columns.headless import Row, column_of
from ohlcfill.reading.columns.labels import find_labels
from ohlcfill.reading.columns.names import is_name_for
from ohlcfill.reading.formats.delimiters import (
    USUAL_DELIMITERS,
    filled_width,
    has_number,
    likely_delimiters,
    stated_delimiter,
    usual_width,
)
from ohlcfill.reading.formats.first_lines import HEADER_LINES
from ohlcfill.reading.formats.header import with_missing_heading
from ohlcfill.reading.formats.records import records
from ohlcfill.reading.values import dates, numbers
from ohlcfill.reading.values.clocks import Clock, read_clock
from ohlcfill.reading.values.kinds import DATED, Kind, kind_of, split_stamps
from ohlcfill.reading.values.strings import as_text
from ohlcfill.settings import Input

_LAST_ROWS = 20  # of the first lines, which are below any titles


class EventTable(NamedTuple):
    delimiter: str
    lines_above: int  # the data
    names: list[str]  # as they are written, and all empty if there is no header
    has_header: bool = True


def table_by_name(lines: Sequence[str], options: Input) -> EventTable:
    """The table under the first line that names its column of times."""
    tables = [reading.under_named_header(options.columns) for reading in _readings(lines, options)]
    found = [table for table in tables if table]
    if not found:
        raise ColumnNotFound
    return min(found, key=lambda table: table.lines_above)


def table_by_content(lines: Sequence[str], options: Input) -> EventTable:
    """The table around a column that holds times; failing that, the first, to be refused."""
    readings = _readings(lines, options)
    tables = (reading.around_times() for reading in readings)
    if table := next(filter(None, tables), None):
        return table
    for reading in readings:
        if reading.is_usual and reading.width > 1:
            return reading.under_first_full_row()
    return readings[-1].under_first_full_row()


def _readings(lines: Sequence[str], options: Input) -> list["_Reading"]:
    """The first lines under each separator that they could have."""
    if stated := stated_delimiter(lines, options.delimiter):
        if stated_delimiter(lines, None):
            lines = ["", *lines[1:]]
        return [_Reading(lines, stated, is_usual=True)]
    likely = likely_delimiters(lines)
    usual = [mark for mark in likely if mark in USUAL_DELIMITERS]
    unusual = [mark for mark in likely if mark not in USUAL_DELIMITERS]
    last_lines = [line for line in lines if re.search(r"\d", line)][-_LAST_ROWS:]
    if 2 * sum(map(_is_only_a_stamp, last_lines)) >= len(last_lines):
        unusual = []  # the blanks and colons are those of one column of stamps
    # A comma that is not there serves for a single column.
    return [
        _Reading(lines, mark, is_usual=mark in USUAL_DELIMITERS) for mark in (*usual, *unusual, ",")
    ]


class _Reading:
    """The first records of a file under one separator."""

    def __init__(self, lines: Sequence[str], delimiter: str, *, is_usual: bool) -> None:
        self.is_usual = is_usual  # if not, only a header can show that it is the separator
        self._delimiter = delimiter
        found = list(records("\n".join(lines).encode(errors="replace"), delimiter))
        self._rows = [record.cells for record in found]
        self._first_line = [record.line for record in found]
        self._searched = sum(line < HEADER_LINES for line in self._first_line)
        self.width = usual_width(self._rows[::-1])  # in a tie, the data outranks a title

    def under_named_header(self, wanted: Mapping[str, str]) -> EventTable | None:
        """A line with too few names is a title if a fuller one follows."""
        named = [i for i in range(self._searched) if self._names_the_times(i, wanted)]
        tables = [self._under(i) for i in named]
        for i, table in zip(named, tables, strict=True):
            if filled_width([table.names], len(table.names)) >= self._filled_width_below(i):
                return table
        return tables[0] if tables and self.is_usual else None

    def _names_the_times(self, number: int, wanted: Mapping[str, str]) -> bool:
        row = self._rows[number]
        if len(row) == 1 and not self.is_usual:
            return False
        chosen = wanted.get(EVENT_TIME, "")
        if chosen and not chosen.isdecimal() and columns_called(_headings(row), chosen):
            return not _has_spelled_stamp(row)
        if not any(is_name_for("stamp", cell) for cell in row) or _has_spelled_stamp(row):
            return False
        below = self._rows[number + 1 :]
        return any(
            is_name_for("stamp", name)
            and (not below or kind_of(column_of(below, i)) in (*DATED, Kind.CLOCK))
            for i, name in enumerate(self._under(number).names)
        )

    def around_times(self) -> EventTable | None:
        first = self._first_timed_row()
        if first is None:
            return None
        # The header is in the first row's own block of lines, unless it has one to itself.
        above = list(range(first))
        block = list(takewhile(self._adjoins_next, reversed(above)))[::-1]
        for i in block + above[::-1]:
            if self._could_be_header(i):
                return self._under(i)
        if not self.is_usual:
            return None
        while first and len(self._rows[first - 1]) == self.width and self._has_digit(first - 1):
            first -= 1  # a row whose time cannot be read is an event all the same
        names = [""] * filled_width(self._rows[first:], self.width)
        return EventTable(self._delimiter, self._first_line[first], names, has_header=False)

    def _first_timed_row(self) -> int | None:
        rows = [row for row in self._rows if len(row) == self.width]
        labels = find_labels([("",)] * self.width, partial(column_of, rows), chosen={})
        if not labels.stamps:
            return None
        column = labels.stamps[0].date
        for i, row in enumerate(self._rows[: self._searched + 1]):
            if len(row) > column and _is_stamp(row[column]):
                return i
        return None

    def _adjoins_next(self, number: int) -> bool:
        return self._first_line[number + 1] == self._first_line[number] + 1

    def _has_digit(self, number: int) -> bool:
        return any(re.search(r"\d", cell) for cell in self._rows[number])

    def _could_be_header(self, number: int) -> bool:
        """It names all the columns, or all but an index, and with words."""
        row = self._rows[number]
        width = self._filled_width_below(number)
        names = sum(bool(cell.strip()) for cell in row)
        is_numbered = row in ([*map(str, range(len(row)))], ["", *map(str, range(len(row) - 1))])
        has_enough = len(self._under(number).names) >= width and names >= max(width - 1, 1)
        has_separator = self.is_usual or len(row) > 1
        return has_enough and has_separator and (is_numbered or not has_number(row))

    def under_first_full_row(self) -> EventTable:
        if not self._rows:
            return EventTable(self._delimiter, 0, [""], has_header=False)
        return self._under(next(i for i, row in enumerate(self._rows) if len(row) >= self.width))

    def _filled_width_below(self, number: int) -> int:
        below = self._rows[number + 1 :]
        return filled_width(below, usual_width(below, len(self._rows[number])))

    def _under(self, number: int) -> EventTable:
        row = self._rows[number]
        headings: list[Heading] = [(name,) for name in row]
        headings = with_missing_heading(headings, self._rows[number + 1 :], self._delimiter)
        lines_above = self._first_line[number] + 1 + sum(cell.count("\n") for cell in row)
        return EventTable(self._delimiter, lines_above, [name for (name,) in headings])


def _headings(row: Row) -> list[Heading]:
    return [(cell.strip(),) for cell in row]


def _has_spelled_stamp(row: Row) -> bool:
    """Such a row is a title like Date,2024-03-15, or an event."""
    return any(_is_stamp(cell) and not cell.strip().isdecimal() for cell in row)


def _is_stamp(cell: str) -> bool:
    return _time_of_day(cell) is not None


def _is_only_a_stamp(line: str) -> bool:
    """A word after the time may be a symbol, unless it is plainly a zone."""
    clock = _time_of_day(line)
    return clock is not None and (clock.zone is None or "/" in clock.zone)


def _time_of_day(cell: str) -> Clock | None:
    """None unless a cell is a stamp. A date or an epoch counts as midnight."""
    text = as_text(from_texts([cell]))
    if numbers.is_plain(text)[0]:
        return Clock(0) if kind_of(text) in DATED else None
    day, time = (part[0].as_py() or "" for part in split_stamps(text))
    return read_clock(time or "00:00") if dates.readings(day) else None
