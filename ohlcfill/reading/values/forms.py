"""What a column holds, to judge by its first values."""

import re
from enum import Enum, auto

import numpy as np
import pyarrow as pa

from ohlcfill.bars.bars import NO_STAMP
from ohlcfill.base.arrays import Floats
from ohlcfill.base.zones import DAY
from ohlcfill.reading.values import numbers
from ohlcfill.reading.values.clocks import HALF, HALF_IN_FRONT, NO_DATE
from ohlcfill.reading.values.dates import Spelling
from ohlcfill.reading.values.parse import (
    are_dates,
    are_unpacked_numbers,
    is_packed,
    rough_stamps,
    split_stamps,
)
from ohlcfill.reading.values.stamps import (
    are_day_numbers,
    are_epochs,
    could_count_rows,
    from_iso,
    from_typed,
    packed_formats,
)
from ohlcfill.reading.values.strings import all_match, filled, is_text, matches, most_match


class Form(Enum):
    DATE = auto()
    MOMENT = auto()  # a date with a time of day
    EPOCH = auto()
    CLOCK = auto()  # a time of day alone
    COUNTER = auto()  # small numbers, such as those of the rows


DATED = (Form.DATE, Form.MOMENT, Form.EPOCH)
# A day with no year, a week, a quarter, or a date in another calendar: 03/13, 2024-W11, R6.3.15.
_LIKE_A_DATE = r"^\pL{0,3}\.? ?\d{1,4}([-/:年]|\.\d+\.|-?[WQM]| \pL{3})|^\pL{3} \d\d?$"
_LIKE_A_CLOCK = rf"^(({HALF_IN_FRONT}) ?)?\d{{1,2}}([:h时時]\d\d|(\.\d\d)? ?({HALF})$)"
_FIRST_CELLS = 20


def form_of(sample: pa.Array) -> Form | None:
    """What most of some first values are."""
    if pa.types.is_date(sample.type):
        return Form.DATE
    text = filled(sample)
    is_a_clock = pa.types.is_time(sample.type) or pa.types.is_duration(sample.type)
    if is_a_clock or all_match(text, NO_DATE):
        return Form.CLOCK
    if stamps := from_typed(sample) if pa.types.is_timestamp(sample.type) else from_iso(text):
        return Form.MOMENT if (stamps.wall[stamps.wall != NO_STAMP] % DAY).any() else Form.DATE
    if not len(text):
        return None
    if are_unpacked_numbers(text):
        return _form_of_numbers(numbers.from_text(text, "."))
    days, times = split_stamps(text)
    if (is_dated := are_dates(days)).mean() >= 0.5:
        return Form.MOMENT if matches(times, r"^[0:.]*[1-9]|^\pL")[is_dated].any() else Form.DATE
    return Form.CLOCK if most_match(text, _LIKE_A_CLOCK) else None


def form_in_format(sample: pa.Array, date_format: str | None) -> Form | None:
    """None unless most values are text or numbers that fit the format."""
    if not date_format or pa.types.is_temporal(sample.type) or not len(text := filled(sample)):
        return None
    if Spelling(date_format).order:  # such dates are known by their looks
        return None
    stamps = rough_stamps(text, Spelling(date_format))
    if np.mean(stamps.wall != NO_STAMP) < 0.5:
        return None
    return Form.MOMENT if stamps.timed else Form.DATE


def _form_of_numbers(values: Floats) -> Form | None:
    values = values[np.isfinite(values)]
    if not len(values):
        return None
    if are_day_numbers(values):
        return Form.MOMENT if (values % 1).any() else Form.DATE
    if are_epochs(values):
        return Form.EPOCH
    return Form.COUNTER if could_count_rows(values) else None


def is_written(sample: pa.Array) -> bool:
    """Whether values are typed or spelled as dates, rather than numbers that could be dates."""
    return pa.types.is_temporal(sample.type) or not numbers.is_plain(filled(sample)).any()


def resembles_stamps(sample: pa.Array) -> bool:
    """Whether a person would take the values for dates or times, though we may not read them."""
    text = filled(sample)
    if not are_unpacked_numbers(text):
        return form_of(sample) is not None or most_match(text, _LIKE_A_DATE)
    steps = np.diff(numbers.from_text(text, "."))  # numbers must also never turn back
    are_in_order = len(steps) > 1 and (steps > 0).any() != (steps < 0).any()
    return are_in_order and (form_of(text) in DATED or bool(packed_formats(text.to_pylist())))


def holds_words(sample: pa.Array) -> bool:
    return all_match(filled(sample), r"^\W*\pL") and not holds_truths(sample)


def holds_truths(sample: pa.Array) -> bool:
    """Not in capitals, since TRUE is a ticker."""
    return all_match(filled(sample), "^([Tt]rue|[Ff]alse)$")


def holds_numbers(sample: pa.Array) -> bool:
    text = numbers.tidy(filled(sample))
    return len(text) > 0 and bool(numbers.is_number(text).mean() >= 0.5)


def holds_clock_numbers(sample: pa.Array) -> bool:
    """Whether values could be times of day: 930, 093000, or a spreadsheet's 0.3958."""
    return most_match(filled(sample), r"^(\d{1,9}(\.0)?|0[.,]\d+)$")


def holds_times_of_day(sample: pa.Array) -> bool:
    """For a column that is known to hold stamps of some form."""
    return form_of(sample) == Form.CLOCK or (holds_clock_numbers(sample) and not is_packed(sample))


def holds_halves(sample: pa.Array) -> bool:
    """Whether values are AM and PM, in any language. Vietnam's SA or CH alone is a country."""
    cells = sample[:_FIRST_CELLS].to_pylist() if is_text(sample) else []
    if set(cells) in ({"SA"}, {"CH"}):
        return False
    return 2 * sum(bool(re.fullmatch(HALF, str(cell).strip())) for cell in cells) > len(cells)
