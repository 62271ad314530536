"""Whole columns as the cells of a CSV file, by Arrow's string functions."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ohlcfill.base.arrays import Floats
from ohlcfill.base.arrow import from_numpy, from_texts, text_scalar
from ohlcfill.output.cells import EVERY_DIGIT, Style, cell_text
from ohlcfill.output.iso_times import iso_times
from ohlcfill.output.rows import Block, Coded, Column, Prices, Rows, Verbatim
from ohlcfill.output.typed import indices_of
from ohlcfill.output.verbatim import verbatim_cells

_EXACT_DIGITS = 15  # that a float holds as a whole number
_POWERS = 10.0 ** np.arange(23)  # all exact


def lines(block: Block, rows: Rows, style: Style) -> pa.Buffer:
    """The text of a block that has at least one row."""
    cells = [
        _texts(column, style, rows.zone, rows.time_units.get(name, "us"))
        for name, column in block.items()
    ]
    empty_for_null = pc.JoinOptions(null_handling="replace")
    cells[-1] = pc.binary_join_element_wise(
        cells[-1], text_scalar("\n"), text_scalar(""), options=empty_for_null
    )
    delimiter = text_scalar(style.delimiter)
    joined = pc.binary_join_element_wise(*cells, delimiter, options=empty_for_null)
    _, offsets, data = joined.buffers()
    return data[: np.frombuffer(offsets, np.int32)[len(joined)]]


def _texts(column: Column, style: Style, zone: str | None, unit: str) -> pa.Array:
    if isinstance(column, Verbatim):
        return verbatim_cells(column.values, style.delimiter, unit)
    if isinstance(column, Coded):
        return _texts(column.values, style, zone, unit).take(indices_of(column))
    if isinstance(column, Prices):
        return _numbers(_rounded_prices(column, style))
    if column.dtype == object or not len(column):
        return from_texts([cell_text(text, style.delimiter) for text in column])
    if column.dtype == "M8[D]":
        return pc.cast(from_numpy(column.astype(np.int32), pa.date32()), pa.string())
    if column.dtype.kind == "M":
        return iso_times(column.view(np.int64), zone, unit)
    if column.dtype.kind == "f":
        return _numbers(rounded(column, style.digits))
    return pc.cast(from_numpy(column), pa.string())


def _numbers(values: Floats) -> pa.Array:
    known = ~np.isnan(values)
    return pc.cast(from_numpy(values, valid=None if known.all() else known), pa.string())


def _rounded_prices(column: Prices, style: Style) -> Floats:
    result, own = rounded(column.values, style.digits), column.own.ravel()
    if style.precision is None:
        longer = own[(rounded(own, style.digits) != own) & ~np.isnan(own)]
        if len(longer):
            return np.where(np.isin(column.values, longer), column.values, result)
    return result


def rounded(values: Floats, precision: int) -> Floats:
    """The floats nearest to the values at so many significant digits: they print as just those."""
    if precision >= EVERY_DIGIT:
        return values + 0.0
    with np.errstate(divide="ignore", invalid="ignore"):
        shift = precision - 1 - np.floor(np.log10(np.abs(values)))
    shift[~np.isfinite(shift)] = 0
    exact = (shift >= 0) & (shift < len(_POWERS)) & (precision <= _EXACT_DIGITS)
    power = _POWERS[(shift * exact).astype(np.intp)]
    scaled = values * power
    whole = np.rint(scaled)
    exact &= ~(np.abs(scaled - whole) > 0.5 - 10.0**precision * 2**-52)  # too near a tie to tell
    result = whole / power + 0.0
    rest = np.flatnonzero(~exact)
    result[rest] = [float(f"{value:.{precision}g}") + 0.0 for value in values[rest].tolist()]
    return result
