"""The cells of a text file. Arrow parses each piece that it can, and Python the ragged rest."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ohlcfill.base.arrays import Ints
from ohlcfill.base.arrow import from_texts
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.reading.columns.headless import Row
from ohlcfill.reading.formats import text
from ohlcfill.reading.formats.cells import Cells
from ohlcfill.reading.formats.sniff import SAMPLE_LINES, Dialect, sniff, split, squeeze
from ohlcfill.reading.formats.source import Stream
from ohlcfill.reading.values import numbers
from ohlcfill.settings import Input

_HEAD = 2 * text.LONGEST_LINE + 1024  # bytes read to find the dialect
_SAMPLE_BYTES = 1 << 16  # enough for the first lines of all but the widest tables
_MOST_LINES_IN_A_CELL = 20
_LINE_END = re.compile(r"\r\n|\r|\n")
SHIFTED = "(too many cells)"


def read_text(stream: Stream, options: Input, required: Sequence[str]) -> Cells:
    head = stream.head + stream.rest.read(_HEAD)
    candidates = [options.encoding] if options.encoding else text.encodings(head)
    errors = []
    for encoding in candidates:
        try:
            dialect = sniff(_first_lines(head, encoding), options, required)
            break
        except OhlcfillError as error:
            errors.append(error)
    else:
        raise errors[0]

    layout = dialect.layout
    decimal = options.decimal or _mark(dialect.rows, layout.numeric)
    parser = _Parser(dialect, decimal)
    columns: dict[int, list[pa.Array]] = {i: [] for i in parser.wanted}
    lines: list[Ints] = [np.zeros(0, np.int64)]
    line = 1
    for piece in text.pieces(head, stream.rest, encoding):
        text.check_lines(piece, line)
        if line == 1:
            piece = piece.removeprefix(b"\xef\xbb\xbf")
        if line <= dialect.skip:
            above = list(islice(re.finditer(rb"\r\n|\r|\n|\Z", piece), dialect.skip + 1 - line))
            piece, line = (
                piece[above[-1].end() :],
                line + text.count_lines(piece[: above[-1].end()]),
            )
        if piece:
            chunks, offsets, count = parser.parse(piece)
            for i, parts in chunks.items():
                columns[i] += parts
            lines.append(line + offsets)
            line += count
    return Cells(
        dialect.names,
        layout,
        columns,
        np.concatenate(lines),
        unit="line",
        decimal=decimal,
        decimal_hint=None if decimal else _mark(dialect.rows, _other_columns(dialect)),
        point_is_usual=dialect.delimiter != ";",
        guessed_encoding=encoding if len(candidates) > 1 and encoding != "utf-8" else None,
    )


def _first_lines(head: bytes, encoding: str) -> list[str]:
    for size in (_SAMPLE_BYTES, len(head)):
        start = head[:size].decode(encoding, errors="replace").removeprefix("\ufeff")
        lines = _LINE_END.split(start, maxsplit=SAMPLE_LINES)
        if len(lines) > SAMPLE_LINES:
            break
    text.refuse_markup(start[:1000])
    cut_short = len(head) > _HEAD or len(lines) > SAMPLE_LINES
    for number, line in enumerate(lines[:SAMPLE_LINES], 1):
        if len(line) > text.LONGEST_LINE or (cut_short and len(lines) == 1):
            raise text.LongLine(number)
    if not start.strip():
        raise OhlcfillError("it is empty; check the export or download that made it")
    return lines[:-1] if cut_short else lines


def _mark(rows: list[Row], columns: Sequence[int]) -> str | None:
    cells = [row[i] for row in rows for i in columns[:40] if i < len(row)]
    return numbers.evidence([numbers.tidy(from_texts(cells))])[0]


def _other_columns(dialect: Dialect) -> list[int]:
    used = {*dialect.layout.numeric, *dialect.layout.textual}
    return [i for i in range(dialect.width) if i not in used]


class _Parser:
    def __init__(self, dialect: Dialect, decimal: str | None) -> None:
        self._dialect = dialect
        layout = dialect.layout
        self.wanted = sorted({*layout.numeric, *layout.textual})
        as_text = {str(i): pa.string() for i in self.wanted}
        as_numbers = {str(i): pa.float64() for i in set(layout.numeric) - set(layout.textual)}
        self._conversions = [
            pyarrow.csv.ConvertOptions(
                column_types=types,
                include_columns=list(as_text),
                null_values=[""],
                decimal_point=decimal or ".",
            )
            for types in ([as_text | as_numbers, as_text] if decimal else [as_text])
        ]

    def parse(self, piece: bytes) -> tuple[dict[int, list[pa.Array]], Ints, int]:
        """The chunks of each wanted column, each row's line within the piece, and its lines."""
        delimiter = self._dialect.delimiter
        if delimiter == " ":
            piece = squeeze(piece.decode(errors="replace")).encode()
        for conversion in self._conversions if delimiter.isascii() else ():
            try:
                table = pyarrow.csv.read_csv(
                    pa.BufferReader(piece),
                    pyarrow.csv.ReadOptions(column_names=[*map(str, range(self._dialect.width))]),
                    pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
                    conversion,
                )
            except pa.ArrowInvalid:
                continue
            # A stray quote swallows the lines after it, so with quotes about they are counted.
            if b'"' in piece and len(table) != text.count_lines(piece):
                break
            return {i: table[str(i)].chunks for i in self.wanted}, np.arange(len(table)), len(table)
        return self._parse_ragged(piece)

    def _parse_ragged(self, piece: bytes) -> tuple[dict[int, list[pa.Array]], Ints, int]:
        lines = [line.decode(errors="replace") for line in piece.splitlines()]
        offsets, rows = zip(*self._records(lines), strict=True)
        dialect = self._dialect
        # A download that was cut off ends inside a cell, which may now be a different number.
        cut_off = not piece.endswith((b"\n", b"\r")) and 1 < len(rows[-1]) < dialect.named
        if cut_off and len(rows[-1]) - 1 in dialect.layout.numeric:
            rows[-1].pop()
        for row in rows:
            if any(cell.strip() for cell in row[dialect.named :]):
                for i in dialect.layout.numeric:
                    row[i] = SHIFTED
        chunks = {i: [from_texts([r[i] if i < len(r) else "" for r in rows])] for i in self.wanted}
        return chunks, np.array(offsets), len(lines)

    def _records(self, lines: list[str]) -> Iterator[tuple[int, Row]]:
        number = 0
        while number < len(lines):
            row, length = split(lines[number], self._dialect.delimiter), 1
            if lines[number].count('"') % 2:
                row, length = self._over_lines(lines, number) or (row, 1)
            yield number, row
            number += length

    def _over_lines(self, lines: list[str], number: int) -> tuple[Row, int] | None:
        """A record with line breaks in a quoted cell, unless what it swallows looks like rows."""
        dialect = self._dialect
        following = lines[number + 1 : number + _MOST_LINES_IN_A_CELL]
        source = (line + "\n" for line in chain([lines[number]], following))
        reader = csv.reader(source, delimiter=dialect.delimiter, strict=True)
        try:
            row = next(reader)
        except csv.Error:
            return None
        swallowed = any(cell.count(dialect.delimiter) >= dialect.width - 1 for cell in row)
        return None if swallowed or len(row) != dialect.width else (row, reader.line_num)
