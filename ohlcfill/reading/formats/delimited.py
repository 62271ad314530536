"""The table in a text file. Arrow parses each piece, less the few records that it would misread."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ohlcfill.base.arrays import Ints
from ohlcfill.base.arrow import from_numpy
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.threads import in_order
from ohlcfill.reading.columns.layout import Layout, Request
from ohlcfill.reading.formats.header import Header, find_header
from ohlcfill.reading.formats.records import Lines, arrow_delimiter, record_at, split
from ohlcfill.reading.formats.source import Stream
from ohlcfill.reading.formats.text import HEAD, LONGEST_LINE, LongLine, pieces
from ohlcfill.reading.table import Row, Table
from ohlcfill.reading.values import numbers
from ohlcfill.reading.values.strings import matches

_COLUMNS_SAMPLED = 40  # for their decimal mark


class _Piece(NamedTuple):
    text: bytes  # lines that Arrow can parse
    line: Ints  # of each
    aside: list[tuple[int, Row]]  # the other records, each with its line


class _Parsed(NamedTuple):
    table: pa.Table
    line: Ints
    malformed: list[int]


def text_table(stream: Stream, encoding: str, request: Request) -> tuple[Table, Layout]:
    threads = 1 if len(stream.peek(HEAD)) < HEAD else None
    texts = pieces(stream, encoding, exact=request.is_for_events)
    first = next(texts, b"")
    header = find_header(first, request)
    layout = header.layout
    decimal = request.options.decimal or mark_in_rows(header.first_rows, layout.prices)
    parser = _Parser(header, request, decimal)
    cut = parser.cut(chain([first], texts))
    parts = list(in_order(parser.parse, cut, threads))
    malformed = [line for part in parts for line in part.malformed]
    if parser.is_exact and malformed:
        raise OhlcfillError(
            f"line {min(malformed)} has too many cells: the table has {header.most_cells}",
            "quote the cells that hold the separator",
            "add the missing heading",
        )

    @cache
    def chunks(i: int) -> list[pa.Array]:
        return [chunk for part in parts for chunk in part.table[str(i)].chunks]

    others = sorted(set(range(header.width)) - set(layout.essential))
    is_guess = not (request.options.encoding or encoding.startswith("utf"))
    table = replace(
        header.first,
        chunks=chunks,
        line=np.concatenate([np.zeros(0, np.int32), *(part.line for part in parts)]),
        guessed_encoding=encoding if is_guess else None,
        decimal=decimal,
        decimal_hint=None if decimal else mark_in_rows(header.first_rows, others),
        malformed=malformed,
        unended_line=parser.unended_line,
        unended_cells=parser.unended_cells,
    )
    return table, layout


def mark_in_rows(rows: Iterable[Row], columns: Sequence[int]) -> str | None:
    columns = columns[:_COLUMNS_SAMPLED]
    return numbers.mark_in(row[i] for row in rows for i in columns if i < len(row))


class _Parser:
    def __init__(self, header: Header, request: Request, decimal: str | None) -> None:
        self._header, layout = header, header.layout
        self.is_exact = request.is_for_events
        # Between blanks, an empty cell leaves no trace, and those after it would move up.
        are_alike = all(len(row) == header.width for row in header.first_rows)
        self._needs_every_cell = header.delimiter == " " and are_alike and not self.is_exact
        self.unended_line = 0
        self.unended_cells: Row = []
        self._numeric = {*layout.prices, *layout.extra_columns}
        wanted = {*layout.essential, *layout.extra_columns}
        if layout.finished is not None:
            wanted.add(layout.finished)
        if self.is_exact or request.every_column:
            wanted.update(range(max(header.width, len(header.first.headings))))
        self._full_width = max(header.width, header.most_cells, max(wanted) + 1)
        as_text = dict.fromkeys(sorted(wanted), pa.string())
        as_numbers = dict.fromkeys(set(layout.prices) - set(layout.label_columns), pa.float64())
        self._conversions = [
            pyarrow.csv.ConvertOptions(
                column_types={str(i): kind for i, kind in types.items()},
                include_columns=[str(i) for i in types],
                include_missing_columns=True,  # a volume that the header names and the rows lack
                null_values=[""],
                decimal_point=decimal or ".",
            )
            for types in ([as_text | as_numbers, as_text] if decimal else [as_text])
        ]

    def cut(self, texts: Iterator[bytes]) -> Iterator[_Piece]:
        """The lines below the header, in pieces that no record runs across."""
        delimiter, width = self._header.delimiter, self._header.width
        first_line, above, left = 1, self._header.end, b""
        for fresh, following in pairwise(chain(texts, [None])):
            text = left + (fresh or b"")
            lines = Lines(text, delimiter)
            if (too_long := np.diff(lines.edges) > LONGEST_LINE + 1).any():
                raise LongLine(first_line + int(too_long.argmax()))
            keep = lines.are_filled(by_separators=self.is_exact) & (lines.edges[:-1] >= above)
            count, aside = len(keep), []
            for number in lines.with_odd_quotes().tolist():
                if not keep[number]:
                    continue
                start = int(lines.edges[number])
                if following and len(text) - start < LONGEST_LINE:  # it may end in the next piece
                    count = number
                    break
                cells, end = record_at(text, start, delimiter, width)
                keep[number : np.searchsorted(lines.edges, end)] = False
                aside.append((first_line + number, cells))
            keep[count:] = False
            if not (following or text.endswith((b"\n", b"\r"))):
                self.unended_line = first_line + count - 1
                self.unended_cells = split(text[lines.edges[-2] :], delimiter)
            if keep.any() or aside:
                line = first_line + np.flatnonzero(keep)
                fits = first_line + count <= np.iinfo(np.int32).max
                yield _Piece(lines.for_arrow(keep), line.astype(np.int32) if fits else line, aside)
            first_line, above, left = first_line + count, 0, text[lines.edges[count] :]

    def parse(self, piece: _Piece) -> _Parsed:
        """Prices are parsed as numbers if all in the piece are plain, and else kept as text."""
        for conversion in self._conversions[:-1]:
            with suppress(pa.ArrowInvalid):
                return self._parse(piece, conversion)
        return self._parse(piece, self._conversions[-1])

    def _parse(self, piece: _Piece, conversion: Any) -> _Parsed:
        header, delimiter = self._header, arrow_delimiter(self._header.delimiter)
        aside, ragged = list(piece.aside), []

        def set_aside(row: Any) -> str:
            ragged.append(row.number - 1)
            aside.append((int(piece.line[row.number - 1]), split(row.text.encode(), delimiter)))
            return "skip"

        tables = []
        if len(piece.line):
            tables.append(_read_csv(piece.text, delimiter, header.width, conversion, set_aside))
        line = np.delete(piece.line, ragged) if ragged else piece.line
        malformed = self._with_surplus(tables[0], line) if tables and self.is_exact else []
        if not aside:
            return _Parsed(tables[0], line, malformed)
        text = io.StringIO()
        writer = csv.writer(text, quoting=csv.QUOTE_ALL)
        for number, cells in aside:
            has_a_hole = self._needs_every_cell and len(cells) < header.width
            if has_a_hole or any(cell.strip() for cell in cells[header.most_cells :]):
                malformed.append(number)
                cells = ["" if i in self._numeric else cell for i, cell in enumerate(cells)]
            elif number == self.unended_line and self._is_cut_short(cells):
                cells = cells[:-1]  # a download that was cut off may end inside a number
            writer.writerow((cells + [""] * self._full_width)[: self._full_width])
        tables.append(_read_csv(text.getvalue().encode(), ",", self._full_width, conversion))
        line = np.append(line, np.array([number for number, _ in aside], line.dtype))
        order = np.argsort(line, kind="stable")
        return _Parsed(pa.concat_tables(tables).take(from_numpy(order)), line[order], malformed)

    def _is_cut_short(self, cells: Row) -> bool:
        return 1 < len(cells) < self._header.most_cells and len(cells) - 1 in self._numeric

    def _with_surplus(self, table: pa.Table, line: Ints) -> list[int]:
        """The lines that have something where the others have only trailing separators."""
        spare = range(self._header.most_cells, self._header.width)
        return [number for i in spare for number in line[matches(table[str(i)], r"\S")].tolist()]


def _read_csv(
    text: bytes, delimiter: str, width: int, conversion: Any, on_ragged: Any = None
) -> pa.Table:
    """Columns named by their positions. Only on one thread does Arrow number the ragged rows."""
    names = [str(i) for i in range(width)]
    return pyarrow.csv.read_csv(
        pa.BufferReader(text),
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(text) + 1),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter, ignore_empty_lines=False, invalid_row_handler=on_ragged
        ),
        conversion,
    )
