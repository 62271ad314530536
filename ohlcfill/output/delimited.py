"""The CSV and TSV writer. Arrow's quotes all text, has no precision and is slow on times."""

import re
from functools import partial
from typing import IO, Any

from ohlcfill.base.messages import printable
from ohlcfill.output.cells import EVERY_DIGIT, Style, cell_text, number_text
from ohlcfill.output.rows import (
    Block,
    Coded,
    Column,
    Prices,
    Progress,
    Rows,
    Verbatim,
    expand,
    length_of,
)

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_FEW_ROWS = 5000  # Python formats this many sooner than Arrow can be imported


def write_delimited(rows: Rows, file: IO[bytes], style: Style, progress: Progress | None) -> None:
    def finish(block: Block) -> tuple[list[str], bytes | memoryview]:
        if length_of(block) == 0:
            return rows.header(block), b""
        is_small = len(rows.blocks) == 1 and length_of(block) <= _FEW_ROWS
        if is_small and all(map(_is_floats_or_text, block.values())):
            return rows.header(block), _lines(block, style)
        from ohlcfill.output import arrow_text

        return rows.header(block), memoryview(arrow_text.lines(block, rows, style))

    write = partial(_show, file) if file.isatty() else file.write
    for number, (names, lines) in enumerate(rows.each(finish, progress)):
        if number == 0:
            header = style.delimiter.join(cell_text(name, style.delimiter) for name in names)
            write(f"{header}\n".encode(errors="replace"))
        write(lines)


def _show(terminal: IO[bytes], lines: Any) -> None:
    """A terminal would obey the control characters in a user's text, so they are spelled out."""
    text = _CONTROLS.sub(lambda found: printable(found[0]), str(lines, "utf-8", "replace"))
    terminal.write(text.encode())


def _is_floats_or_text(column: Column) -> bool:
    if isinstance(column, Verbatim) or (isinstance(column, Coded) and column.has_gaps):
        return False
    return expand(column).dtype.kind in "fO"


def _lines(block: Block, style: Style) -> bytes:
    cells = [_texts(column, style) for column in block.values()]
    lines = [style.delimiter.join(row) + "\n" for row in zip(*cells, strict=True)]
    return "".join(lines).encode(errors="replace")


def _texts(column: Column, style: Style) -> list[str]:
    values = expand(column)
    if values.dtype == object:
        return [cell_text(text, style.delimiter) for text in values]
    whole = set()
    if isinstance(column, Prices) and style.precision is None:
        whole = set(column.own.ravel().tolist())
    return [number_text(x, EVERY_DIGIT if x in whole else style.digits) for x in values.tolist()]
