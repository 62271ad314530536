"""The columns that a layout picks from one input, before their values are read."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ohlcfill.base.arrays import Ints
from ohlcfill.base.arrow import from_numpy
from ohlcfill.reading.columns.layout import Layout, Name
from ohlcfill.reading.values import numbers


class Cells(NamedTuple):
    names: list[Name]
    layout: Layout
    columns: dict[int, list[pa.Array]]  # in chunks; those of a price may be numbers or text
    line: Ints
    unit: str = "row"  # what `line` counts: "line" in a text file
    decimal: str | None = None  # the mark, where the first rows settle it
    decimal_hint: str | None = None  # the mark that other columns use
    point_is_usual: bool = True  # false where the separator suggests decimal commas
    guessed_encoding: str | None = None


def text_of(cells: Cells, i: int, rows: Ints) -> pa.Array:
    """Some cells of a column as text."""
    parts, start = [pa.nulls(0, pa.string())], 0
    for part in cells.columns[i]:
        inside = rows[np.searchsorted(rows, start) : np.searchsorted(rows, start + len(part))]
        if len(inside):
            part = numbers.as_text(part) if numbers.is_text(part) else part
            parts.append(numbers.as_text(part.take(from_numpy(inside - start))))
        start += len(part)
    return pa.concat_arrays(parts)


def only(cells: Cells, rows: Ints) -> Cells:
    keep = np.zeros(len(cells.line), bool)
    keep[rows] = True
    columns = {}
    for i, parts in cells.columns.items():
        masks = np.split(keep, np.cumsum([len(part) for part in parts]))
        columns[i] = [
            part.filter(from_numpy(mask)) for part, mask in zip(parts, masks, strict=False)
        ]
    return cells._replace(columns=columns, line=cells.line[rows])
