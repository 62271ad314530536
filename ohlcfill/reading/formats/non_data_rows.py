"""Rows that are not bars: padding, blank lines, repeated headers and notes around the table."""

import re
from collections.abc import Iterable

import numpy as np

from ohlcfill.base.arrays import Floats, Ints, Mask
from ohlcfill.base.arrow import to_numpy
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.reading.columns.names import is_name_for
from ohlcfill.reading.formats.cells import Cells
from ohlcfill.reading.values.strings import matches
from ohlcfill.settings import PRICES

Values = dict[int, Floats]  # of each column of prices

_MOST_NOTE_ROWS = 30  # of units above the data, or of a footer below it
_PADDING = r"(?i)^(na|nan|null|#n/a)?$"  # of a wide table
_NO_VALUE = r"(?i)^(n/?a|nan|null|none)$"
_LIKE_A_STAMP = r"^\W?\d|^\pL{3,9}\.? \d\d?,? \d{4}"


def empty_rows(cells: Cells, columns: Iterable[int], values: Values) -> Mask:
    """Rows in which these columns hold nothing at all."""
    columns = list(columns)
    empty = np.ones(cells.row_count, bool)
    for i in columns:
        if i in values:
            empty &= np.isnan(values[i])
    rows = np.flatnonzero(empty)
    if len(rows):
        nothing = _PADDING if cells.layout.is_wide else "^$"
        for i in columns:
            text = cells.text(i, rows)
            empty[rows] &= matches(text, nothing) | to_numpy(text.is_null(), bool)
    return empty


def non_data_rows(cells: Cells, values: Values) -> Mask:
    """Lines of a text file that are blank, repeat the header, or are notes around the table."""
    if not cells.from_text:
        return np.zeros(cells.row_count, bool)
    has_no_price = np.ones(cells.row_count, bool)
    for column in values.values():
        has_no_price &= np.isnan(column)
        if not has_no_price.any():
            return has_no_price
    rows = np.flatnonzero(has_no_price)
    last_bar = np.flatnonzero(~has_no_price).max(initial=0)
    _refuse_another_header(cells, rows[rows < last_bar])

    dropped = empty_rows(cells, cells.layout.essential, values)
    dropped[rows] |= _repeats_the_header(cells, rows)
    is_no_bar = dropped.copy()
    is_no_bar[rows] |= _could_be_a_note(cells, rows, values)
    if is_no_bar.all():
        return dropped
    # A note stands above the first bar or below the last.
    above = np.logical_and.accumulate(is_no_bar)
    below = np.logical_and.accumulate(is_no_bar[::-1])[::-1]
    for edge in (above, below):
        if (edge & ~dropped).sum() <= _MOST_NOTE_ROWS:
            dropped |= edge
    return dropped


def _repeats_the_header(cells: Cells, rows: Ints) -> Mask:
    column = cells.layout.prices[-1]
    heading = cells.headings[column][0]
    if not heading:
        return np.zeros(len(rows), bool)
    return matches(cells.text(column, rows), f"^{re.escape(heading)}$")


def _could_be_a_note(cells: Cells, rows: Ints, values: Values) -> Mask:
    """A note has no price and no stamp. A row that says its price is null was a bar."""
    first_price, *other_prices = cells.layout.prices
    if stamps := cells.layout.labels.stamps:
        is_words = ~matches(cells.text(stamps[0].date, rows), _LIKE_A_STAMP)
    else:
        is_words = empty_rows(cells, other_prices, values)[rows]
    return is_words & ~matches(cells.text(first_price, rows), _NO_VALUE)


def _refuse_another_header(cells: Cells, rows: Ints) -> None:
    """Files joined end to end may order their columns differently. `rows` have no prices."""
    if not len(rows):
        return
    prices_named = np.zeros(len(rows), int)
    has_moved = np.zeros(len(rows), bool)
    for role, column in cells.layout.sets[0].columns.items():
        distinct = cells.text(column, rows).dictionary_encode(null_encoding="encode")
        texts = [(text or "").strip(' "') for text in distinct.dictionary.to_pylist()]
        index = to_numpy(distinct.indices, np.int32)
        names_a_price = [any(is_name_for(price, text) for price in PRICES) for text in texts]
        names_this = [text in cells.headings[column] or is_name_for(role, text) for text in texts]
        prices_named += np.array(names_a_price)[index]
        has_moved |= ~np.array(names_this)[index]
    is_another = (prices_named > 1) & has_moved
    if is_another.any():
        raise OhlcfillError(
            f"line {cells.line[rows[is_another.argmax()]]}: another header orders the columns "
            "differently",
            "split the file there, and give both parts with `--symbol NAME`",
            rewrite="put the columns below it in the first header's order",
        )
