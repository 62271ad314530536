"""The CSV and TSV writer. Arrow's quotes all text, has no precision and is slow on times."""

from typing import IO

from ohlcfill.output.cells import cell_text, number_text
from ohlcfill.output.rows import Block, Progress, Rows, expand, length_of

_FEW_ROWS = 5000  # Python formats this many sooner than Arrow can be imported


def write_delimited(
    rows: Rows, file: IO[bytes], delimiter: str, precision: int, progress: Progress | None
) -> None:
    def finish(block: Block) -> tuple[list[str], bytes | memoryview]:
        if length_of(block) == 0 or (len(rows.blocks) == 1 and _is_small_and_simple(block)):
            return list(block), _lines(block, delimiter, precision)
        from ohlcfill.output import arrow_text

        return list(block), memoryview(arrow_text.lines(block, rows, delimiter, precision))

    for number, (names, lines) in enumerate(rows.each(finish, progress)):
        if number == 0:
            header = delimiter.join(cell_text(name, delimiter) for name in names)
            file.write(f"{header}\n".encode())
        file.write(lines)


def _is_small_and_simple(block: Block) -> bool:
    """Whether it has few rows, and nothing but floats and text."""
    if length_of(block) > _FEW_ROWS:
        return False
    return all(expand(column).dtype.kind in "fO" for column in block.values())


def _lines(block: Block, delimiter: str, precision: int) -> bytes:
    def text(value: str | float) -> str:
        if isinstance(value, str):
            return cell_text(value, delimiter)
        return number_text(value, precision)

    cells = [map(text, expand(column).tolist()) for column in block.values()]
    lines = [delimiter.join(row) + "\n" for row in zip(*cells, strict=True)]
    return "".join(lines).encode(errors="replace")
