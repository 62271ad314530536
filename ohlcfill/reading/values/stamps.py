"""A column of stamps, with perhaps a column of times of day, as microseconds."""

import re
import time
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ohlcfill.bars.bars import NO_STAMP
from ohlcfill.base.arrays import Floats, Ints
from ohlcfill.base.arrow import from_numpy, text_scalar, to_numpy, whole, zone_of
from ohlcfill.base.errors import OhlcfillError, UsageError
from ohlcfill.base.messages import quoted
from ohlcfill.base.zones import DAY, SECOND, to_wall, zone_info
from ohlcfill.reading.values import numbers, spelling

DATE, MOMENT, EPOCH, CLOCK, COUNTER = "date", "moment", "epoch", "clock", "counter"
DATED = (DATE, MOMENT, EPOCH)

_SAMPLE = 200
_EARLIEST, _LATEST = (
    np.datetime64(str(year), "us").astype(np.int64)
    for year in (spelling.FIRST_YEAR, spelling.LAST_YEAR + 1)
)
_SERIALS = (10_000, 80_000)  # a spreadsheet's day numbers, 1927 to 2119
_SERIAL_OF_1970 = 25_569
_MODERN_SECONDS = (3e8, 4.2e9)  # 1979 to 2103: no unit can be taken for another in these years
_MOST_AHEAD = 1e8  # seconds
_MOST_UNFIT = 0.2  # of times with 60 or more minutes or seconds; a plain count has 0.4 or more
_PACKED = (
    r"^(18|19|20|21)\d\d(0[1-9]|1[0-2])[0-3]\d"
    r"(([01]\d|2[0-4])([0-5]\d([0-5]\d(\d{3})?)?)?)?(\.0+)?$"
)
_SPLIT = r"^(?P<date>.*?)(?:[TD\s_,:-]+(?P<time>\d{1,2}:\d\d.*))?$"
_SPLIT_PACKED = r"^(?P<date>\d{8})(?:\.0+$)?[T\s_-]*(?P<time>.*?)(?:\.0+)?$"
# What spreadsheets, databases and pandas put before a time that has no date.
_NO_DATE = r"^(1899-12-3[01]|1900-01-0[01]|12/30/1899|30[./]12[./]1899)[T ]"


class Stamps(NamedTuple):
    """`wall` is what the stamps' own clock showed. Unreadable ones are NO_STAMP."""

    wall: Ints
    timed: bool  # whether they have a time of day, if only midnight
    offset: Ints | None = None  # from UTC, where the stamps say
    zone: str | None = None
    order: str | None = None
    day_numbers: bool = False  # whether they were taken for a spreadsheet's


def looks_like(sample: pa.Array) -> str | None:
    """What most of some first values are."""
    if pa.types.is_date(sample.type):
        return DATE
    if _mostly(_filled(sample), _NO_DATE, 1):
        return CLOCK
    if pa.types.is_timestamp(sample.type):
        wall = _typed(sample).wall
        return MOMENT if (wall[wall != NO_STAMP] % DAY).any() else DATE
    if pa.types.is_time(sample.type) or pa.types.is_duration(sample.type):
        return CLOCK
    text = _filled(sample)
    if not len(text):
        return None
    if numbers.is_plain(text).mean() >= 0.5 and not _mostly(text, _PACKED, 0.9):
        return _kind_of_number(numbers.from_text(text, "."))
    if _mostly(text, r"^\d{1,2}:\d\d"):
        return CLOCK
    dates, times = _split(text)
    if np.mean([bool(spelling.readings(date or "")) for date in dates.to_pylist()]) < 0.5:
        return None
    return MOMENT if numbers.matches(times, r"^[0:.]*[1-9]").any() else DATE


def is_written(sample: pa.Array) -> bool:
    """Whether values are typed or spelled as dates, rather than numbers that could be dates."""
    return pa.types.is_temporal(sample.type) or not numbers.is_plain(_filled(sample)).any()


def is_packed(sample: pa.Array) -> bool:
    """Whether values are dates without separators, like 20240315."""
    return _mostly(_filled(sample), _PACKED, 0.9)


def holds_words(sample: pa.Array) -> bool:
    return _mostly(_filled(sample), r"^\W*\pL", 1)


def holds_clock_numbers(sample: pa.Array) -> bool:
    """Whether values could be times of day: 930, 093000, or a spreadsheet's 0.3958."""
    return _mostly(_filled(sample), r"^(\d{1,9}|0[.,]\d+)$")


def rough_values(sample: pa.Array) -> Ints:
    """The stamps of a sample, for comparing columns; none if they are in doubt."""
    try:
        return parse_stamps(sample, None, None, None).wall
    except OhlcfillError:
        return np.zeros(0, np.int64)


def parse_stamps(
    column: pa.ChunkedArray, clock: pa.ChunkedArray | None, form: str | None, hint: str | None
) -> Stamps:
    """Read the stamps, by the strptime format `form` if there is one. `hint` is a date order."""
    if pa.types.is_date(column.type) or pa.types.is_timestamp(column.type):
        stamps = _typed(column)
    elif form and not _order_of(form):
        if clock is not None and re.search("%[HI]", form):
            column = pc.binary_join_element_wise(
                numbers.as_text(column), _clock_text(clock), text_scalar(" ")
            )
            clock = None
        stamps = _formatted(numbers.as_text(column), form)
    else:
        stamps = _iso(column) or _untyped(numbers.as_text(column), _order_of(form), hint)
    if clock is not None and len(_filled(clock)):
        days = np.where(stamps.wall == NO_STAMP, NO_STAMP, stamps.wall // DAY * DAY)
        stamps = _add_clock(days, _clock_text(clock), required=True)._replace(order=stamps.order)
    return stamps._replace(wall=_plausible(stamps.wall))


def _plausible(times: Ints) -> Ints:
    if not len(times) or (times.min() >= _EARLIEST and times.max() < _LATEST):
        return times
    return np.where((times >= _EARLIEST) & (times < _LATEST), times, NO_STAMP)


def _filled(column: pa.Array) -> pa.Array:
    """The cells that hold something, as text."""
    try:
        text = numbers.as_text(column)
    except pa.ArrowException:  # lists, structs and bytes that are no text
        return pa.nulls(0, pa.string())
    return text.filter(from_numpy(numbers.matches(text, ".")))


def _mostly(text: pa.Array, pattern: str, share: float = 0.5) -> bool:
    return len(text) > 0 and bool(numbers.matches(text, pattern).mean() >= share)


def _order_of(form: str | None) -> str | None:
    """The order that a format gives, if it is just three numbers that the general reader splits."""
    match = re.fullmatch(r"%([dmyY])[-./ ]%([dm])[-./ ]%([dmyY])", form or "")
    order = "".join(match.groups()).lower() if match else None
    return order if order in ("dmy", "mdy", "ymd") else None


def _typed(column: pa.ChunkedArray) -> Stamps:
    timed = pa.types.is_timestamp(column.type)
    zone = zone_of(column.type) if timed else None
    micros = pc.cast(column, pa.timestamp("us", column.type.tz if timed else None), safe=False)
    values = _plausible(to_numpy(micros, np.int64, NO_STAMP))
    if zone is None:
        return Stamps(values, timed)
    try:
        zone_info(zone)
    except UsageError:
        raise OhlcfillError(f"its time zone {quoted(zone)} is not known; save it in UTC") from None
    offset, good = np.zeros(len(values), np.int64), values != NO_STAMP
    if zone != "UTC":
        offset[good] = to_wall(zone, values[good]) - values[good]
    return Stamps(values + offset, True, offset, zone)


def _iso(column: pa.ChunkedArray) -> Stamps | None:
    """The fast way, for a column that is all ISO 8601."""
    if not (len(column) and numbers.is_text(column)):
        return None
    head = numbers.as_text(column[:_SAMPLE])
    if _mostly(head, r"^\d{4}-\d\d-\d\d$", 1):
        kinds = [pa.date32()]
    elif _mostly(head, r"^\d{4}-\d\d-\d\d[T ][\d:.]+$", 1):
        kinds = [pa.timestamp("us"), pa.timestamp("ns")]
    elif _mostly(head, r"^\d{4}-\d\d-\d\d[T ][\d:.]+(Z|\+00:?00)$", 1):
        # Arrow would take other offsets too, but lose them, and they tell which stamps are dates.
        kinds = [pa.timestamp("us", "UTC"), pa.timestamp("ns", "UTC")]
    else:
        return None
    for kind in kinds:
        try:
            return _typed(pc.cast(column, kind))
        except pa.ArrowInvalid:
            continue
    return None


def _untyped(text: pa.Array, order: str | None, hint: str | None) -> Stamps:
    head = _filled(text.take(from_numpy(np.arange(0, len(text), len(text) // _SAMPLE + 1))))
    if len(head) and numbers.is_plain(head).mean() >= 0.5 and not _mostly(head, _PACKED, 0.9):
        if _mostly(head, r"^\d[.,]\d{1,7}E\+\d\d$"):
            raise OhlcfillError(
                f"a spreadsheet has rounded its stamps to values like {quoted(head[0])}; "
                "use the original file"
            )
        return _numeric(text)
    dates, times = _split(text)
    distinct = dates.dictionary_encode()
    days, order = spelling.read_dates(distinct.dictionary.to_pylist(), order, hint)
    table = np.array([NO_STAMP if day is None else day * DAY for day in [*days, None]])
    midnights = table[to_numpy(distinct.indices, np.int32, -1)]
    if not numbers.matches(times, ".").any():
        return Stamps(midnights, False, order=order)
    return _add_clock(midnights, times, required=False)._replace(order=order)


def _split(text: pa.Array) -> tuple[pa.Array, pa.Array]:
    head = _filled(text[:_SAMPLE])
    packed = _mostly(head, r"^\d{8}")
    if _mostly(head, dotted := r"(\d \d\d?)\.(\d\d)\.(\d\d)$"):
        text = pc.replace_substring_regex(text, dotted, r"\1:\2:\3")
    dates, times = pc.extract_regex(text, _SPLIT_PACKED if packed else _SPLIT).flatten()
    return dates, times


def _clock_text(column: pa.ChunkedArray) -> pa.Array:
    """Times of day as text. Numbers get back their leading zeros: 930 is 0930."""
    if pa.types.is_duration(column.type):
        micros = pc.cast(column, pa.duration("us"), safe=False)
        column = whole(micros).view(pa.time64("us"))
    text = numbers.as_text(column)
    if _mostly(text[:_SAMPLE], _NO_DATE):
        return pc.replace_substring_regex(text, _NO_DATE, "")
    if _mostly(text[:_SAMPLE], r"^0[.,]\d+$"):
        days = numbers.from_text(pc.replace_substring(text, ",", "."), ".")
        good = (days >= 0) & (days < 1)
        seconds = np.round(np.where(good, days, 0) * 86_400).astype(np.int32)
        return pc.cast(from_numpy(seconds, pa.time32("s"), good), pa.string())
    if not _mostly(text, r"^\d+$"):
        return text
    longest = pc.max(pc.utf8_length(text.filter(from_numpy(numbers.matches(text, r"^\d+$")))))
    width = next((n for n in (2, 4, 6) if longest.as_py() <= n), 9)
    padded = pc.utf8_lpad(text, width, "0")
    if (unfit := numbers.matches(padded, r"^(\d\d){1,2}[6-9]\d+$")).mean() > _MOST_UNFIT:
        raise OhlcfillError(
            f"times like {quoted(text[int(unfit.argmax())])} are not HHMM or HHMMSS, and may count "
            "from midnight; write them like 09:30:00"
        )
    return pc.if_else(from_numpy(numbers.matches(text, ".")), padded, text)


def _add_clock(midnights: Ints, times: pa.Array, required: bool) -> Stamps:
    """Add times of day. Unless one is `required`, a stamp without one is at midnight."""
    distinct = times.dictionary_encode()
    texts = [*distinct.dictionary.to_pylist(), ""]
    clocks = [spelling.read_clock(text if text or required else "00:00") for text in texts]
    index = to_numpy(distinct.indices, np.int32, len(texts) - 1)
    good = (midnights != NO_STAMP) & np.array([clock is not None for clock in clocks])[index]
    wall = midnights + np.array([clock.time if clock else 0 for clock in clocks])[index]
    wall[~good] = NO_STAMP
    seen = [clocks[i] for i in np.flatnonzero(np.bincount(index[good]))]
    zones = {"UTC" if c.offset is not None else c.zone for c in seen if c}
    if len(zones) > 1:
        described = " and ".join(sorted(quoted(z) if z else "no zone" for z in zones))
        raise OhlcfillError(f"its stamps mix {described}; give every stamp an offset, or none")
    zone = zones.pop() if zones else None
    if zone != "UTC":
        return Stamps(wall, True, zone=zone)
    offsets = np.array([clock.offset or 0 if clock else 0 for clock in clocks])
    return Stamps(wall, True, offsets[index] * good, zone)


def _kind_of_number(values: Floats) -> str | None:
    values = values[np.isfinite(values)]
    if not len(values):
        return None
    least, usual = np.quantile(values, 0.02), np.quantile(np.abs(values), 0.9)
    if _SERIALS[0] <= least and usual < _SERIALS[1]:
        return MOMENT if (values % 1).any() else DATE
    if usual >= 1e8:  # bars are history, so an epoch years ahead is some other number
        seconds = least / 1000.0 ** _epoch_unit(np.array([usual]))[0]
        return EPOCH if seconds < time.time() + _MOST_AHEAD else None
    return COUNTER if 0 <= least < _SERIALS[0] else None


def _numeric(text: pa.Array) -> Stamps:
    """Epochs from seconds to nanoseconds, or a spreadsheet's day numbers."""
    try:
        exact = to_numpy(pc.cast(text, pa.int64()), np.int64, NO_STAMP)
        values = np.where(exact == NO_STAMP, np.nan, exact)
    except pa.ArrowInvalid:
        exact, values = None, numbers.from_text(text, ".")
    kind = _kind_of_number(values)
    if kind == EPOCH:
        power = _epoch_unit(np.abs(values))
        scaled = values * 1000.0 ** (2 - power)
    elif kind in (DATE, MOMENT):
        scaled = np.round((values - _SERIAL_OF_1970) * 86_400) * SECOND
    else:
        return Stamps(np.full(len(text), NO_STAMP), False)
    good = np.abs(scaled) < _LATEST
    wall = np.where(good, np.round(scaled), 0).astype(np.int64)
    if kind == EPOCH and exact is not None:  # nanoseconds have more digits than a float
        wall = np.where(power == 3, exact // 1000, wall)
    wall[~good] = NO_STAMP
    if kind != EPOCH:
        return Stamps(wall, kind == MOMENT, day_numbers=True)
    return Stamps(wall, True, np.zeros(len(wall), np.int64), "UTC")


def _epoch_unit(sizes: Floats) -> Ints:
    """0 for seconds, up to 3 for nanoseconds. Joined files may change their unit part-way."""
    own = np.searchsorted([1e11, 1e14, 1e17], np.nan_to_num(sizes))
    seconds = sizes / 1000.0**own
    modern = (seconds > _MODERN_SECONDS[0]) & (seconds < _MODERN_SECONDS[1])
    if modern[np.isfinite(sizes)].all():
        return own
    return np.full(len(sizes), int(np.quantile(own[np.isfinite(sizes)], 0.9, method="lower")))


def _formatted(text: pa.Array, form: str) -> Stamps:
    import pandas as pd  # Arrow's strptime lets 31 February through, and lacks %f

    zoned = bool(re.search("%[zZ]", form))
    try:
        times = pd.to_datetime(text.to_pandas(), format=form, errors="coerce", utc=zoned)
    except (ValueError, re.error) as error:
        raise UsageError(f"--date-format {quoted(form)} cannot be used: {error}") from None
    if "%y" in form:  # strptime puts 1950 in 2050
        ahead = times.dt.year > pd.Timestamp.now().year + 1
        times = times.mask(ahead, times - pd.DateOffset(years=100))
    stamps = _typed(pa.array(times))
    return stamps._replace(timed=bool(re.search("%[HIXc]", form)))
