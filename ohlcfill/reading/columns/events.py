"""Which columns of a table of events hold their times and symbols."""

from collections.abc import Mapping, Sequence

from ohlcfill.reading.columns.chosen import ColumnNotFound, chosen_columns
from ohlcfill.reading.columns.headings import Heading, listing
from ohlcfill.reading.columns.labels import find_labels
from ohlcfill.reading.columns.layout import Labels, Sampler, StampColumns
from ohlcfill.reading.values.kinds import Kind, holds_clock_numbers, is_packed, kind_of

EVENT_TIME, EVENT_SYMBOL = "event_time", "event_symbol"


def find_event_labels(
    headings: Sequence[Heading], sample: Sampler, wanted: Mapping[str, str]
) -> Labels:
    """As for bars. The chosen time may be a date or a time of day, and the other is then found."""
    chosen = chosen_columns(headings, wanted, (EVENT_TIME, EVENT_SYMBOL))
    roles = {role: column for role, column in chosen.items() if role != EVENT_TIME}
    if EVENT_TIME in chosen:
        column = chosen[EVENT_TIME]
        first = sample(column)
        is_number = holds_clock_numbers(first) and not is_packed(first)
        is_time_of_day = kind_of(first) == Kind.CLOCK or is_number
        roles["time" if is_time_of_day else "date"] = column
    labels = find_labels(headings, sample, roles)
    if not labels.stamps:
        raise ColumnNotFound(
            f"no column among {listing(headings)} has dates and times",
            f"name it with `--column {EVENT_TIME}=NAME`",
            rewrite="head that column time, and write the times like 2024-03-15 09:30:00",
        )
    return labels._replace(stamps=[_with_unnamed_time(labels.stamps[0], headings, sample)])


def _with_unnamed_time(
    stamp: StampColumns, headings: Sequence[Heading], sample: Sampler
) -> StampColumns:
    """Where there is no header, the time of day may follow the date."""
    following = stamp.date + 1
    if stamp.time is not None or following == len(headings) or any(headings[following]):
        return stamp
    if kind_of(sample(stamp.date)) == Kind.DATE and kind_of(sample(following)) == Kind.CLOCK:
        return StampColumns(stamp.date, following)
    return stamp
