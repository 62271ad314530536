"""A column of times of day, added to the dates that they belong to."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ohlcfill.bars.bars import NO_STAMP
from ohlcfill.base.arrays import Array, Ints
from ohlcfill.base.arrow import from_numpy, from_texts, text_scalar, to_numpy, whole
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.messages import quoted
from ohlcfill.base.zones import DAY, SECOND
from ohlcfill.reading.values import numbers
from ohlcfill.reading.values.clocks import read_clock
from ohlcfill.reading.values.stamps import Stamps
from ohlcfill.reading.values.strings import (
    SAMPLE,
    all_match,
    as_text,
    filled,
    matches,
    matching,
    most_match,
)

# What spreadsheets, databases and pandas put before a time that has no date.
NO_DATE = r"^(1899-12-3[01]|1900-01-0[01]|12/30/1899|30[./]12[./]1899)[T ]"
_ISO_TIME = r"^([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,9})?$"
_PACKED_WIDTHS = (2, 4, 6)  # HH, HHMM and HHMMSS
_WIDTH_WITH_MILLISECONDS = 9
_MOST_UNFIT = 0.2  # of times with 60 or more minutes or seconds; a plain count has 0.4 or more


class _Clocks(NamedTuple):
    time: Ints  # NO_STAMP where unreadable
    offset: Ints
    zone: Array  # "UTC" where there is an offset, and "" where there is no zone
    abbreviation: Array  # that gave the offset, or ""


def clock_text(column: pa.ChunkedArray) -> pa.Array:
    """Times of day of any type as text."""
    if pa.types.is_duration(column.type):
        microseconds = pc.cast(column, pa.duration("us"), safe=False)
        column = whole(microseconds).view(pa.time64("us"))
    text = as_text(column)
    if most_match(text[:SAMPLE], NO_DATE):
        return pc.replace_substring_regex(text, NO_DATE, "")
    if all_match(filled(text[:SAMPLE]), r"^\d+\.0$"):  # pandas made floats of them
        text = pc.replace_substring_regex(text, r"\.0$", "")
    if most_match(text[:SAMPLE], r"^0[.,]\d+$"):
        return _from_fractions_of_a_day(text)
    if most_match(text, r"^\d+$"):
        return _with_leading_zeros(text)
    return text


def _from_fractions_of_a_day(text: pa.Array) -> pa.Array:
    days = numbers.from_text(pc.replace_substring(text, ",", "."), ".")
    readable = (days >= 0) & (days < 1)
    seconds = np.round(np.where(readable, days, 0) * (DAY // SECOND)).astype(np.int32)
    return pc.cast(from_numpy(seconds, pa.time32("s"), valid=readable), pa.string())


def _with_leading_zeros(text: pa.Array) -> pa.Array:
    """930 is 0930."""
    longest = pc.max(pc.utf8_length(matching(text, r"^\d+$"))).as_py()
    width = next((width for width in _PACKED_WIDTHS if longest <= width), _WIDTH_WITH_MILLISECONDS)
    padded = pc.utf8_lpad(text, width, "0")
    unfit = matches(padded, r"^(\d\d){1,2}[6-9]\d+$")
    if unfit.mean() > _MOST_UNFIT:
        raise OhlcfillError(
            f"times like {quoted(text[int(unfit.argmax())])} are not HHMM or HHMMSS, "
            "and may count from midnight",
            "write them like 09:30:00",
        )
    return pc.if_else(from_numpy(matches(text, ".")), padded, text)


def add_times(midnights: Ints, times: pa.Array, *, empty_is_midnight: bool) -> Stamps:
    """Each distinct time is read once."""
    distinct = times.dictionary_encode()
    texts = pa.concat_arrays([distinct.dictionary, from_texts([""])])  # the last stands for nulls
    index = to_numpy(distinct.indices, np.int32, null=len(texts) - 1)
    clocks = _read_clocks(texts, "00:00" if empty_is_midnight else "")
    time = clocks.time[index]
    readable = (midnights != NO_STAMP) & (time != NO_STAMP)
    wall = np.where(readable, midnights + time, NO_STAMP)

    in_use = np.flatnonzero(np.bincount(index[readable]))
    zone = _one_zone(clocks.zone[in_use], clocks.abbreviation[in_use])
    if zone != "UTC":
        return Stamps(wall, timed=True, zone=zone)
    offset = np.where(readable, clocks.offset[index], 0)
    abbreviations = tuple(sorted(set(clocks.abbreviation[in_use]) - {""}))
    return Stamps(wall, timed=True, offset=offset, zone=zone, abbreviations=abbreviations)


def _read_clocks(texts: pa.Array, default: str) -> _Clocks:
    """Arrow reads those in ISO 8601, of which trades have a million, and Python the rest."""
    time = np.full(len(texts), NO_STAMP)
    offset = np.zeros(len(texts), np.int64)
    zone, abbreviation = np.full((2, len(texts)), "", object)

    is_iso = matches(texts, _ISO_TIME)
    moments = pc.binary_join_element_wise(
        text_scalar("1970-01-01"), texts.filter(from_numpy(is_iso)), text_scalar("T")
    )
    time[is_iso] = to_numpy(pc.cast(moments, pa.timestamp("ns")), np.int64) // 1000

    others = texts.filter(from_numpy(~is_iso)).to_pylist()
    for i, text in zip(np.flatnonzero(~is_iso).tolist(), others, strict=True):
        if clock := read_clock(text or default):
            time[i] = clock.time
            offset[i] = clock.offset or 0
            zone[i] = "UTC" if clock.offset is not None else clock.zone or ""
            abbreviation[i] = clock.abbreviation
    return _Clocks(time, offset, zone, abbreviation)


def _one_zone(zone: Array, abbreviation: Array) -> str | None:
    """A year in Chicago has CDT, which gives an offset, and CST. Then the zone must be named."""
    unsettled = set(zone[abbreviation == ""])
    zones = unsettled if unsettled - {"", "UTC"} else set(zone)
    if len(zones) > 1:
        described = " and ".join(sorted(quoted(zone) if zone else "no zone" for zone in zones))
        raise OhlcfillError(f"its stamps mix {described}", "give every stamp an offset, or none")
    return next(iter(zones), "") or None
