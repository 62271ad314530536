"""What a column holds, to judge by its first values."""

from enum import Enum, auto

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ohlcfill.bars.bars import NO_STAMP
from ohlcfill.base.arrays import Floats
from ohlcfill.base.zones import DAY
from ohlcfill.reading.values import dates, epochs, numbers
from ohlcfill.reading.values.iso import from_plain_iso
from ohlcfill.reading.values.stamps import from_typed
from ohlcfill.reading.values.strings import SAMPLE, all_match, filled, matches, most_match
from ohlcfill.reading.values.times_of_day import NO_DATE
from ohlcfill.reading.values.unreadable import packed_formats


class Kind(Enum):
    DATE = auto()
    MOMENT = auto()  # a date with a time of day
    EPOCH = auto()
    CLOCK = auto()  # a time of day alone
    COUNTER = auto()  # small numbers, such as those of the rows


DATED = (Kind.DATE, Kind.MOMENT, Kind.EPOCH)

_PACKED = (
    r"^(18|19|20|21)\d\d(0[1-9]|1[0-2])[0-3]\d"
    r"(([01]\d|2[0-4])([0-5]\d([0-5]\d(\d{3})?)?)?)?(\.0+)?$"
    r"|^(09|1[0-2])\d(0[1-9]|1[0-2])[0-3]\d$"  # with Taiwan's years, 1130315
)
_MOSTLY_PACKED = 0.9  # a few epochs or volumes look like packed dates by chance
_DATE_AND_TIME = r"^(?P<date>.*?)(?:[TD\s_,:-]+(?P<time>\d{1,2}:\d\d.*))?$"
_PACKED_DATE_AND_TIME = r"^(?P<date>\d{8})(?:\.0+$)?[T\s_-]*(?P<time>.*?)(?:\.0+)?$"
_LIKE_A_DATE = (
    r"^\pL{0,3}\.? ?\d{1,4}[-./年]\d{1,2}[-./月]\d"  # in another calendar: R6.3.15, 1402/12/25
    r"|^\d{4}-?[WQM]\d|^[QW]\d\d?\W?\d{4}$"
)
_AFTER_NO_DATE = np.datetime64("1900-01-02", "us").astype(np.int64)
_DOTTED_TIME = r"(\d \d\d?)\.(\d\d)\.(\d\d)$"


def kind_of(sample: pa.Array) -> Kind | None:
    """What most of some first values are."""
    if pa.types.is_date(sample.type):
        return Kind.DATE
    if (stamps := from_plain_iso(sample)) and stamps.wall.min() >= _AFTER_NO_DATE:
        return Kind.MOMENT if (stamps.wall % DAY).any() else Kind.DATE
    text = filled(sample)
    if all_match(text, NO_DATE):
        return Kind.CLOCK
    if pa.types.is_timestamp(sample.type):
        wall = from_typed(sample).wall
        return Kind.MOMENT if (wall[wall != NO_STAMP] % DAY).any() else Kind.DATE
    if pa.types.is_time(sample.type) or pa.types.is_duration(sample.type):
        return Kind.CLOCK
    if not len(text):
        return None
    if are_unpacked_numbers(text):
        return _kind_of_numbers(numbers.from_text(text, "."))
    if most_match(text, r"^\d{1,2}:\d\d"):
        return Kind.CLOCK
    days, times = split_stamps(text)
    if np.mean([bool(dates.readings(day or "")) for day in days.to_pylist()]) < 0.5:
        return None
    return Kind.MOMENT if matches(times, r"^[0:.]*[1-9]").any() else Kind.DATE


def _kind_of_numbers(values: Floats) -> Kind | None:
    values = values[np.isfinite(values)]
    if not len(values):
        return None
    if epochs.are_day_numbers(values):
        return Kind.MOMENT if (values % 1).any() else Kind.DATE
    if epochs.are_epochs(values):
        return Kind.EPOCH
    return Kind.COUNTER if epochs.could_count_rows(values) else None


def split_stamps(text: pa.Array) -> tuple[pa.Array, pa.Array]:
    """The dates in spelled stamps, and the times of day."""
    head = filled(text[:SAMPLE])
    if most_match(head, _DOTTED_TIME):
        text = pc.replace_substring_regex(text, _DOTTED_TIME, r"\1:\2:\3")
    pattern = _PACKED_DATE_AND_TIME if most_match(head, r"^\d{8}") else _DATE_AND_TIME
    days, times = pc.extract_regex(text, pattern).flatten()
    return days, times


def are_unpacked_numbers(text: pa.Array) -> bool:
    """Whether most cells are numbers, and not dates like 20240315."""
    return len(text) > 0 and numbers.is_plain(text).mean() >= 0.5 and not is_packed(text)


def is_written(sample: pa.Array) -> bool:
    """Whether values are typed or spelled as dates, rather than numbers that could be dates."""
    return pa.types.is_temporal(sample.type) or not numbers.is_plain(filled(sample)).any()


def is_packed(sample: pa.Array) -> bool:
    """Whether values are dates without separators, like 20240315."""
    return most_match(filled(sample), _PACKED, _MOSTLY_PACKED)


def resembles_stamps(sample: pa.Array) -> bool:
    """Whether a person would take the values for dates or times, though we may not read them."""
    text = filled(sample)
    if not len(text):
        return False
    if numbers.is_plain(text).mean() >= 0.5:
        return _are_dates_in_order(text)
    if kind_of(sample) is not None or most_match(text, _LIKE_A_DATE):
        return True
    days, _ = split_stamps(text)
    return bool(np.mean([dates.lacks_a_year(day or "") for day in days.to_pylist()]) >= 0.5)


def _are_dates_in_order(text: pa.Array) -> bool:
    """Numbers could be anything, so these must also never turn back."""
    if is_packed(text):
        return True
    steps = np.diff(numbers.from_text(text, "."))
    if len(steps) < 2 or not steps.any() or not ((steps >= 0).all() or (steps <= 0).all()):
        return False
    return kind_of(text) in DATED or bool(packed_formats(text.to_pylist()))


def holds_words(sample: pa.Array) -> bool:
    return all_match(filled(sample), r"^\W*\pL")


def holds_numbers(sample: pa.Array) -> bool:
    text = numbers.tidy(filled(sample))
    return len(text) > 0 and bool(numbers.is_number(text).mean() >= 0.5)


def holds_clock_numbers(sample: pa.Array) -> bool:
    """Whether values could be times of day: 930, 093000, or a spreadsheet's 0.3958."""
    return most_match(filled(sample), r"^(\d{1,9}(\.0)?|0[.,]\d+)$")
