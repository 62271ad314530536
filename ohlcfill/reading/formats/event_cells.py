"""Every column of a table of events, and among them the cells of its times and symbols."""

import re
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ohlcfill.base.arrow import from_numpy, whole
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.reading.columns.chosen import ColumnNotFound
from ohlcfill.reading.columns.events import find_event_labels
from ohlcfill.reading.columns.headings import Heading, shown
from ohlcfill.reading.columns.layout import Layout
from ohlcfill.reading.formats.cells import Cells
from ohlcfill.reading.formats.event_header import table_by_content, table_by_name
from ohlcfill.reading.formats.first_lines import SAMPLE_LINES, search_first_lines, with_first_lines
from ohlcfill.reading.formats.pieces import (
    SAVE_AS_UTF8,
    check_lines,
    count_lines,
    is_utf8,
    length_of_lines,
    pieces,
)
from ohlcfill.reading.formats.records import read_rows
from ohlcfill.reading.formats.source import Stream
from ohlcfill.reading.formats.tables import TypedTable
from ohlcfill.settings import Input

_UNNAMED_INDEX = re.compile(r"(__index_level_\d+__)?")  # as pandas stores it, or holds it


class EventCells(NamedTuple):
    columns: list[tuple[str, pa.ChunkedArray]]  # the user's own
    cells: Cells

    @property
    def row_count(self) -> int:
        return self.cells.row_count


def text_events(stream: Stream, options: Input) -> EventCells:
    stream = with_first_lines(stream)
    search = partial(search_first_lines, stream.head, options.encoding)
    try:  # a name that we know also shows which encoding is right
        table, encoding, guessed = search(partial(table_by_name, options=options))
    except ColumnNotFound:
        table, encoding, guessed = search(partial(table_by_content, options=options))
    text = _whole_text(stream, encoding)
    data = text[length_of_lines(text, table.lines_above) :]
    rows = read_rows(data, table.delimiter, len(table.names), table.lines_above + 1)

    headings: list[Heading] = [(name.strip(),) for name in table.names]
    labels = find_event_labels(
        headings, lambda i: whole(rows.columns[i][:SAMPLE_LINES]), options.columns
    )
    chunks = {i: rows.columns[i].chunks for i in labels.positions}
    layout = Layout(sets=(), labels=labels)
    cells = Cells(headings, layout, chunks, rows.line, from_text=True, guessed_encoding=guessed)
    names = table.names
    if not table.has_header:
        names = [f"column_{position}" for position in range(1, len(names) + 1)]
    return EventCells(list(zip(names, rows.columns, strict=True)), cells)


def _whole_text(stream: Stream, encoding: str) -> bytes:
    """The file in UTF-8. Its text goes to the output, so none of it may be lost on the way."""
    text = b"".join(pieces(stream, encoding))
    check_lines(text, first_line=1)
    fault = _first_fault(text, encoding)
    if fault is not None:
        raise OhlcfillError(
            f"line {count_lines(text[: fault + 1])} is not {encoding} text",
            "name the file's encoding, such as `--encoding cp1252`",
            rewrite=SAVE_AS_UTF8,
        )
    return text


def _first_fault(text: bytes, encoding: str) -> int | None:
    if not is_utf8(encoding):
        position = text.find("\N{REPLACEMENT CHARACTER}".encode())
        return position if position >= 0 else None
    try:
        text.decode()
    except UnicodeDecodeError as error:
        return error.start
    return None


def typed_events(table: TypedTable, options: Input) -> EventCells:
    """A named index, or one of stamps, comes first. Any other index is no column of the user's."""
    headings = table.headings
    unnamed = [i for i in table.index_columns if _UNNAMED_INDEX.fullmatch(shown(headings[i]))]
    hidden = [i for i in unnamed if not pa.types.is_temporal(table.column(i).type)]
    leading = [i for i in table.index_columns if i not in hidden]
    own = leading + [i for i in range(len(headings)) if i not in table.index_columns]
    order = own + hidden

    ordered = [headings[i] for i in order]
    labels = find_event_labels(ordered, lambda i: table.sample(order[i]), options.columns)
    chunks = {i: [table.values(order[i])] for i in labels.positions}
    count = len(chunks[labels.positions[0]][0])
    cells = Cells(ordered, Layout(sets=(), labels=labels), chunks, np.arange(1, count + 1))

    columns = [
        (_index_name(table, i) if i in unnamed else _column_name(table, i), table.original(i))
        for i in own
    ]
    return EventCells(_described_index(table, count) + columns, cells)


def _index_name(table: TypedTable, column: int) -> str:
    """As pandas names an unnamed index when it makes a column of it."""
    levels = table.index_columns
    return "index" if len(levels) == 1 else f"level_{levels.index(column)}"


def _column_name(table: TypedTable, column: int) -> str:
    label = table.labels[column]
    return shown(tuple(map(str, label))) if isinstance(label, tuple) else str(label)


def _described_index(table: TypedTable, count: int) -> list[tuple[str, pa.ChunkedArray]]:
    """A table that was filtered after pandas wrote it no longer fits the description."""
    if table.index_range is None:
        return []
    name, numbers = table.index_range
    if len(numbers) != count:
        return []
    values = np.arange(numbers.start, numbers.stop, numbers.step, dtype=np.int64)
    return [(name, pa.chunked_array([from_numpy(values)]))]
