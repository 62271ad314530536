"""Rows that are not bars: padding, blank lines, repeated headers and notes around the table."""

import re

import numpy as np

from ohlcfill.base.arrays import Floats, Ints, Mask
from ohlcfill.base.arrow import to_numpy
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.reading.columns.names import rank
from ohlcfill.reading.formats.cells import Cells, text_of
from ohlcfill.reading.values import numbers
from ohlcfill.settings import PRICES

_MOST_NOTE_ROWS = 30  # of units above the data, or of a footer below it


def empty_rows(cells: Cells, columns: list[int], values: dict[int, Floats]) -> Mask:
    """Rows in which these columns hold nothing at all."""
    empty = np.ones(len(cells.line), bool)
    for i in columns:
        if i in values:
            empty &= np.isnan(values[i])
    rows = np.flatnonzero(empty)
    for i in columns if len(rows) else ():
        pattern = r"(?i)^(na|nan|null|#n/a)?$" if len(cells.layout.sets) > 1 else "^$"
        text = text_of(cells, i, rows)
        empty[rows] &= numbers.matches(text, pattern) | to_numpy(text.is_null(), bool)
    return empty


def not_bars(cells: Cells, values: dict[int, Floats]) -> Mask:
    """Lines of a text file that are blank, repeat the header, or are notes around the table."""
    layout = cells.layout
    priceless = np.full(len(cells.line), cells.unit == "line")
    for column in values.values():
        if priceless.any():
            priceless &= np.isnan(column)
    if not priceless.any():
        return priceless
    rows = np.flatnonzero(priceless)
    _refuse_another_header(cells, rows[rows < np.flatnonzero(~priceless).max(initial=0)])
    dropped = empty_rows(cells, layout.numeric + layout.textual, values)
    last = layout.numeric[-1]
    if heading := cells.names[last][0]:
        dropped[rows] |= numbers.matches(text_of(cells, last, rows), f"^{re.escape(heading)}$")

    # A note has no price and no stamp, and stands above the first bar or below the last.
    if not layout.stamps:
        noted = empty_rows(cells, layout.numeric[1:], values)[rows]
    else:
        stamp_like = r"^\W?\d|^\pL{3,9}\.? \d\d?,? \d{4}"
        noted = ~numbers.matches(text_of(cells, layout.first_stamp[0], rows), stamp_like)
    noted &= ~numbers.matches(
        text_of(cells, layout.numeric[0], rows), r"(?i)^(n/?a|nan|null|none)$"
    )
    outside = dropped.copy()
    outside[rows[noted]] = True
    for direction in (1, -1):
        edge = np.logical_and.accumulate(outside[::direction])[::direction] & ~dropped
        if edge.sum() <= _MOST_NOTE_ROWS and not outside.all():
            dropped |= edge
    return dropped


def _refuse_another_header(cells: Cells, rows: Ints) -> None:
    """Files joined end to end may order their columns differently. `rows` have no prices."""
    prices, moved = np.zeros((2, len(rows)), int)
    for role, i in cells.layout.sets[0][1].items():
        if role in PRICES and len(rows):
            distinct = text_of(cells, i, rows).dictionary_encode(null_encoding="encode")
            texts = [(text or "").strip(' "') for text in distinct.dictionary.to_pylist()]
            index = to_numpy(distinct.indices, np.int32)
            prices += np.array([any(rank(r, t) is not None for r in PRICES) for t in texts])[index]
            moved += np.array([t not in cells.names[i] and rank(role, t) is None for t in texts])[
                index
            ]
    if (other := (prices > 1) & (moved > 0)).any():
        raise OhlcfillError(
            f"line {cells.line[rows[other.argmax()]]}: another header orders the columns "
            "differently; split the file there, and give both parts with --symbol NAME"
        )
