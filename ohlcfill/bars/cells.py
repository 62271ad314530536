"""The columns that a layout picks from one input, before their values are read."""

from typing import NamedTuple

import pyarrow as pa

from ohlcfill.arrays import Ints
from ohlcfill.bars.layout import Layout, Name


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
