"""The columns that a layout picks from one input, before their values are read."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ohlcfill.base.arrays import Ints, Mask
from ohlcfill.base.arrow import from_numpy
from ohlcfill.reading.columns.headings import Heading
from ohlcfill.reading.columns.layout import Layout
from ohlcfill.reading.values.strings import as_text, is_text

SHIFTED = "(too many cells)"  # stands in for each number of such a row


class Cells(NamedTuple):
    headings: list[Heading]
    layout: Layout
    columns: dict[int, list[pa.Array]]  # in chunks; those of a price may be numbers or text
    line: Ints
    from_text: bool = False
    decimal: str | None = None  # the mark, where an option or the first rows settle it
    decimal_hint: str | None = None  # the mark that other columns use
    point_is_usual: bool = True  # false where the separator suggests decimal commas
    guessed_encoding: str | None = None
    unended_line: int = 0  # the last line, if it has no line end
    unended_text: tuple[str, str] | None = None  # the role and text of its last cell, if a number

    @property
    def row_count(self) -> int:
        return len(self.line)

    @property
    def unit(self) -> str:
        """What `line` counts."""
        return "line" if self.from_text else "row"

    def text(self, column: int, rows: Ints) -> pa.Array:
        """Some cells of a column as text. The rows are in order."""
        texts = [pa.nulls(0, pa.string())]
        start = 0
        for chunk in self.columns[column]:
            stop = start + len(chunk)
            inside = rows[np.searchsorted(rows, start) : np.searchsorted(rows, stop)]
            if len(inside):
                if is_text(chunk):  # Arrow cannot take from a column of views
                    chunk = chunk.cast(pa.string())
                texts.append(as_text(chunk.take(from_numpy(inside - start))))
            start = stop
        return pa.concat_arrays(texts)

    def only(self, keep: Mask) -> "Cells":
        columns = {i: _filtered(chunks, keep) for i, chunks in self.columns.items()}
        return self._replace(columns=columns, line=self.line[keep])


def _filtered(chunks: list[pa.Array], keep: Mask) -> list[pa.Array]:
    masks = np.split(keep, np.cumsum([len(chunk) for chunk in chunks]))
    return [chunk.filter(from_numpy(mask)) for chunk, mask in zip(chunks, masks, strict=False)]
