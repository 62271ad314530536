"""A column of stamps, with perhaps a column of times of day, however they are written."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ohlcfill.bars.bars import NO_STAMP
from ohlcfill.base.arrays import Ints
from ohlcfill.base.arrow import from_numpy, text_scalar, to_numpy
from ohlcfill.base.errors import OhlcfillError, UsageError
from ohlcfill.base.messages import quoted, verbatim
from ohlcfill.base.zones import DAY
from ohlcfill.reading.values.dates import ORDERS, read_dates
from ohlcfill.reading.values.epochs import from_numbers
from ohlcfill.reading.values.iso import from_iso
from ohlcfill.reading.values.kinds import are_unpacked_numbers, split_stamps
from ohlcfill.reading.values.stamps import Stamps, from_typed, plausible
from ohlcfill.reading.values.strings import SAMPLE, as_text, filled, matches, most_match
from ohlcfill.reading.values.times_of_day import add_times, clock_text

_LARGEST_EXACT_FLOAT32 = 2**24


def parse_stamps(
    column: pa.ChunkedArray,
    times: pa.ChunkedArray | None = None,
    date_format: str | None = None,
    order_hint: str | None = None,
) -> Stamps:
    """Read the stamps. `order_hint` settles the order of day and month if the dates do not."""
    _refuse_rounded_floats(column)
    order = _order_of(date_format)
    if pa.types.is_date(column.type) or pa.types.is_timestamp(column.type):
        stamps = from_typed(column)
    elif date_format and not order:
        text = as_text(column)
        if times is not None and re.search("%[HI]", date_format):
            text = pc.binary_join_element_wise(text, clock_text(times), text_scalar(" "))
            times = None
        stamps = _from_format(as_text(text), date_format)
    else:
        stamps = from_iso(column) or _from_text(as_text(column), order, order_hint)
    if times is not None and len(filled(times)):
        midnights = np.where(stamps.wall == NO_STAMP, NO_STAMP, stamps.wall // DAY * DAY)
        timed = add_times(midnights, clock_text(times), empty_is_midnight=False)
        stamps = timed._replace(order=stamps.order)
    return stamps._replace(wall=plausible(stamps.wall))


def rough_values(sample: pa.Array) -> Ints:
    """The stamps of a sample, for comparing columns; none if they are in doubt."""
    try:
        return parse_stamps(sample).wall
    except OhlcfillError:
        return np.zeros(0, np.int64)


def _refuse_rounded_floats(column: pa.ChunkedArray) -> None:
    if column.type == pa.float32() and (pc.max(column).as_py() or 0) > _LARGEST_EXACT_FLOAT32:
        raise OhlcfillError(
            "its stamps are stored as 32-bit floats, which have rounded them",
            "store them as dates or as integers",
        )


def _order_of(date_format: str | None) -> str | None:
    """The order that a format gives, if it is just three numbers that the general reader splits."""
    match = re.fullmatch(r"%([dmyY])[-./ ]%([dm])[-./ ]%([dmyY])", date_format or "")
    order = "".join(match.groups()).lower() if match else None
    return order if order in ORDERS else None


def _from_text(text: pa.Array, order: str | None, order_hint: str | None) -> Stamps:
    evenly_spread = np.arange(0, len(text), len(text) // SAMPLE + 1)
    sample = filled(text.take(from_numpy(evenly_spread)))
    if not are_unpacked_numbers(sample):
        return _from_spelled(text, order, order_hint)
    if most_match(sample, r"^\d[.,]\d{1,7}E\+\d\d$"):
        raise OhlcfillError(
            f"a spreadsheet has rounded its stamps to values like {quoted(sample[0])}",
            "use the original file",
        )
    return from_numbers(text)


def _from_spelled(text: pa.Array, order: str | None, order_hint: str | None) -> Stamps:
    dates, times = split_stamps(text)
    distinct = dates.dictionary_encode()
    days, order = read_dates(distinct.dictionary.to_pylist(), order, order_hint)
    days.append(None)  # for the nulls
    table = np.array([NO_STAMP if day is None else day * DAY for day in days])
    midnights = table[to_numpy(distinct.indices, np.int32, null=len(days) - 1)]
    if not matches(times, ".").any():
        return Stamps(midnights, timed=False, order=order)
    return add_times(midnights, times, empty_is_midnight=True)._replace(order=order)


def _from_format(text: pa.Array, date_format: str) -> Stamps:
    import pandas as pd  # Arrow's strptime lets 31 February through, and lacks %f

    zoned = bool(re.search("%[zZ]", date_format))
    try:
        times = pd.to_datetime(text.to_pandas(), format=date_format, errors="coerce", utc=zoned)
    except (ValueError, re.error) as error:
        raise UsageError(
            f"`--date-format` {quoted(date_format)} cannot be used: {verbatim(str(error))}"
        ) from None
    if "%y" in date_format:  # strptime puts 1950 in 2050
        ahead = times.dt.year > pd.Timestamp.now().year + 1
        times = times.mask(ahead, times - pd.DateOffset(years=100))
    has_time_of_day = bool(re.search("%[HIXc]", date_format))
    return from_typed(pa.array(times))._replace(timed=has_time_of_day)
