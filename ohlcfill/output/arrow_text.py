"""Whole columns as the cells of a CSV file, by Arrow's string functions."""

from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ohlcfill.base.arrays import Array, Floats, Ints, distinct
from ohlcfill.base.arrow import from_bytes, from_numpy, from_texts, text_scalar
from ohlcfill.base.zones import DAY, SECOND, clock_text, to_wall
from ohlcfill.output.cells import EVERY_DIGIT, cell_text
from ohlcfill.output.rows import Block, Coded, Column, Rows

_EXACT_DIGITS = 15  # that a float holds as a whole number
_POWERS = 10.0 ** np.arange(23)  # all exact
_FRACTION_DIGITS = {"s": 0, "ms": 3, "us": 6}


def lines(block: Block, rows: Rows, delimiter: str, precision: int) -> pa.Buffer:
    """The text of a block that has at least one row."""
    cells = [
        _texts(column, delimiter, precision, rows.zone, rows.time_units.get(name, "us"))
        for name, column in block.items()
    ]
    empty_for_null = pc.JoinOptions(null_handling="replace")
    cells[-1] = pc.binary_join_element_wise(
        cells[-1], text_scalar("\n"), text_scalar(""), options=empty_for_null
    )
    joined = pc.binary_join_element_wise(*cells, text_scalar(delimiter), options=empty_for_null)
    _, offsets, data = joined.buffers()
    return data[: np.frombuffer(offsets, np.int32)[len(joined)]]


def _texts(column: Column, delimiter: str, precision: int, zone: str | None, unit: str) -> pa.Array:
    if isinstance(column, Coded):
        return _texts(column.values, delimiter, precision, zone, unit).take(
            from_numpy(column.codes)
        )
    if column.dtype == object or not len(column):
        return from_texts([cell_text(text, delimiter) for text in column])
    if column.dtype == "M8[D]":
        return pc.cast(from_numpy(column.astype(np.int32), pa.date32()), pa.string())
    if column.dtype.kind == "M":
        return _times(column.view(np.int64), zone, unit)
    if column.dtype.kind != "f":
        return pc.cast(from_numpy(column), pa.string())
    known = ~np.isnan(column)
    values = from_numpy(rounded(column, precision), valid=None if known.all() else known)
    return pc.cast(values, pa.string())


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


def _digits(numbers: Ints, width: int) -> Array:
    """Zero-padded decimals as rows of bytes."""
    return (numbers[:, None] // 10 ** np.arange(width)[::-1] % 10 + ord("0")).astype(np.uint8)


@cache
def _clock_faces() -> Array:
    """HH:MM:SS for each second of the day."""
    faces = np.full((24, 60, 60, 8), ord(":"), np.uint8)
    pairs = _digits(np.arange(60), 2)
    faces[..., 0:2], faces[..., 3:5], faces[..., 6:8] = (
        pairs[:24, None, None],
        pairs[:, None],
        pairs,
    )
    return faces.reshape(-1).view("S8")


def _times(instants: Ints, zone: str | None, unit: str) -> pa.Array:
    """ISO 8601, with the offset if there is a zone. All are one width, so tables build them."""
    wall = to_wall(zone, instants)
    seconds = wall // SECOND
    day = wall // DAY
    runs = np.append(True, day[1:] != day[:-1])
    dates = np.char.add(day[runs].astype("M8[D]").astype("S10"), b"T")
    fields = [dates[np.cumsum(runs) - 1], _clock_faces()[seconds - day * 86_400]]
    if width := _FRACTION_DIGITS[unit]:
        thousand = _digits(np.arange(1000), 3).reshape(-1).view("S3")
        milli, micro = np.divmod(wall - seconds * SECOND, 1000)
        fields += [np.array(b"."), thousand[milli], thousand[micro]][: 1 + width // 3]
    if zone:
        offset = wall - instants
        offsets = distinct(offset[np.append(True, offset[1:] != offset[:-1])])
        texts = [("-" if value < 0 else "+") + clock_text(abs(value)) for value in offsets.tolist()]
        longest = max(map(len, texts))  # local mean time, before standard time, has seconds
        table = np.array([(text + ":00")[:longest] for text in texts], "S")
        fields.append(table[np.searchsorted(offsets, offset)])
    packed = np.empty(len(wall), [(str(i), field.dtype) for i, field in enumerate(fields)])
    for i, field in enumerate(fields):
        packed[str(i)] = field
    return from_bytes(packed.view(np.uint8), np.arange(len(wall) + 1) * packed.itemsize)
