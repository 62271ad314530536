"""Stamps written as numbers: epochs from seconds to nanoseconds, and a spreadsheet's days."""

import time

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ohlcfill.bars.bars import NO_STAMP
from ohlcfill.base.arrays import Floats, Ints
from ohlcfill.base.arrow import to_numpy
from ohlcfill.base.zones import DAY, SECOND
from ohlcfill.reading.values import numbers
from ohlcfill.reading.values.stamps import LATEST, Stamps
from ohlcfill.reading.values.strings import SAMPLE, most_match

# A spreadsheet's day numbers.
_DAY_OF_1927, _DAY_OF_1970, _DAY_OF_2119 = 10_000, 25_569, 80_000
# Seconds since 1970. From 1979 to 2103, no unit can be taken for another.
_SECOND_OF_1973, _SECOND_OF_1979, _SECOND_OF_2103 = 1e8, 3e8, 4.2e9
_MOST_AHEAD = 1e8  # seconds: bars are history, so an epoch years ahead is some other number
# A unit is numbered by the thousands of it in a second: 0 for seconds, 1 for milliseconds.
_MICROSECONDS, _NANOSECONDS = 2, 3
_UNIT_LIMITS = (1e11, 1e14, 1e17)
_LARGEST_EPOCH = 1e20


def _least(values: Floats) -> float:
    """The smallest of the values, but for a few slips."""
    return float(np.quantile(values, 0.02))


def _usual_size(values: Floats) -> float:
    return float(np.quantile(np.abs(values), 0.9))


def are_day_numbers(values: Floats) -> bool:
    return _least(values) >= _DAY_OF_1927 and _usual_size(values) < _DAY_OF_2119


def are_epochs(values: Floats) -> bool:
    size = _usual_size(values)
    if size < _SECOND_OF_1973:
        return False
    (unit,) = _units(np.array([size]))
    return bool(_least(values) / 1000.0**unit < time.time() + _MOST_AHEAD)


def could_count_rows(values: Floats) -> bool:
    return 0 <= _least(values) < _DAY_OF_1927


def from_numbers(text: pa.Array) -> Stamps:
    """Numbers that are neither epochs nor day numbers are unreadable."""
    try:
        integers = to_numpy(pc.cast(text, pa.int64()), np.int64, NO_STAMP)
        values = np.where(integers == NO_STAMP, np.nan, integers)
    except pa.ArrowInvalid:
        integers = None
        values = numbers.from_text(text, ".")
    values = np.where(np.abs(values) < _LARGEST_EPOCH, values, np.nan)
    finite = values[np.isfinite(values)]
    if most_match(text[:SAMPLE], r"^0\d"):  # with a zero in front, 050103 is a packed date
        return Stamps(np.full(len(text), NO_STAMP), timed=False)
    if len(finite) and are_day_numbers(finite):
        seconds = np.round((values - _DAY_OF_1970) * (DAY // SECOND))
        return Stamps(_rounded(seconds * SECOND), timed=bool((finite % 1).any()), day_numbers=True)
    if len(finite) and are_epochs(finite):
        return _from_epochs(values, integers)
    return Stamps(np.full(len(text), NO_STAMP), timed=False)


def _from_epochs(values: Floats, integers: Ints | None) -> Stamps:
    units = _units(np.abs(values))
    wall = _rounded(values * 1000.0 ** (_MICROSECONDS - units))
    if integers is not None:  # nanoseconds have more digits than a float
        wall = np.where((units == _NANOSECONDS) & (wall != NO_STAMP), integers // 1000, wall)
    return Stamps(wall, timed=True, offset=np.zeros(len(wall), np.int64), zone="UTC")


def _rounded(microseconds: Floats) -> Ints:
    in_range = np.abs(microseconds) < LATEST
    wall = np.where(in_range, np.round(microseconds), 0).astype(np.int64)
    wall[~in_range] = NO_STAMP
    return wall


def _units(sizes: Floats) -> Ints:
    """The unit of each epoch. Joined files may change their unit part-way."""
    finite = np.isfinite(sizes)
    units = np.searchsorted(_UNIT_LIMITS, np.nan_to_num(sizes))
    seconds = sizes / 1000.0**units
    is_modern = (seconds > _SECOND_OF_1979) & (seconds < _SECOND_OF_2103)
    if is_modern[finite].all():
        return units
    usual = np.quantile(units[finite], 0.9, method="lower")
    return np.full(len(sizes), int(usual))
