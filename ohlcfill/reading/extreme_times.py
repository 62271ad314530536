"""When each bar reached its high and its low, in whichever form the file says it."""

import numpy as np
import pyarrow as pa

from ohlcfill.bars.bars import NO_STAMP
from ohlcfill.base.arrays import Floats
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.messages import Message, counted, quoted, verbatim
from ohlcfill.base.zones import DAY, to_instant
from ohlcfill.reading.columns.headings import shown
from ohlcfill.reading.columns.names import EXTREME_TIMES
from ohlcfill.reading.formats.cells import SHIFTED, Cells
from ohlcfill.reading.values import kinds
from ohlcfill.reading.values.clocks import zone_in_heading
from ohlcfill.reading.values.parse import parse_stamps
from ohlcfill.reading.values.stamps import Stamps
from ohlcfill.reading.values.strings import SAMPLE, filled, matches, matching
from ohlcfill.reading.values.times_of_day import add_times, clock_text

_NOTHING = r"(?i)^(n/?a|na[nt]|null|none|#n/a|-)?$"


def read_extreme_times(
    cells: Cells, stamps: Stamps | None, date_format: str | None, name: str
) -> tuple[dict[str, Floats], list[Message]]:
    """Microseconds, for the sets of prices end to end, under a key that says what they count from.

    `high_time` is an instant, `high_time_wall` a clock's reading with its date, and
    `high_time_of_day` one without. `stamps` are those of the rows.
    """
    values: dict[str, Floats] = {}
    notes = []
    count = cells.row_count
    for extra in cells.layout.extras:
        if extra.role not in EXTREME_TIMES or not count:
            continue
        for number, candidates in enumerate(extra.candidates):
            if not candidates or candidates[0] not in cells.columns:
                continue
            column = pa.chunked_array(cells.columns[candidates[0]])
            heading = shown(cells.headings[candidates[0]])
            rows = slice(number * count, (number + 1) * count)
            own = stamps.take(rows) if stamps and len(stamps.wall) > count else stamps
            try:
                ending, times = _read(column, heading, own, date_format)
            except OhlcfillError as error:
                raise error.saying(error.message.after(f"in {quoted(heading)}, ")) from None
            unknown = np.full(count * len(extra.candidates), np.nan)
            values.setdefault(extra.role + ending, unknown)[rows] = times
            notes += _unreadable_notes(cells, candidates[0], times, name)
    return values, notes


def _read(
    column: pa.ChunkedArray, heading: str, bars: Stamps | None, date_format: str | None
) -> tuple[str, Floats]:
    """The key's ending, and the times."""
    sample = matching(filled(column), "[1-9]")[:SAMPLE]
    is_packed_time = kinds.holds_clock_numbers(sample) and not kinds.is_packed(sample)
    is_typed_time = pa.types.is_time(column.type) or pa.types.is_duration(column.type)
    is_time_of_day = is_typed_time or is_packed_time or kinds.kind_of(sample) == kinds.Kind.CLOCK
    if is_time_of_day:
        midnights = np.zeros(len(column), np.int64)
        found = add_times(midnights, clock_text(column), empty_is_midnight=False)
    else:
        found = _stamps(column, date_format, bars.order if bars else None)
    known = (found.wall != NO_STAMP) & found.timed
    wall = np.where(known, found.wall, 0)
    zone = zone_in_heading(f"{found.zone} {heading}")
    if (found.offset is None and zone is None) or (is_time_of_day and bars is None):
        return "_of_day" if is_time_of_day else "_wall", np.where(known, wall, np.nan)
    if is_time_of_day and bars:
        known &= bars.wall != NO_STAMP
        wall = np.where(known, wall + bars.wall // DAY * DAY, 0)
    instants = to_instant(zone, wall) if found.offset is None else wall - found.offset
    return "", np.where(known, instants, np.nan)


def _stamps(column: pa.ChunkedArray, date_format: str | None, order: str | None) -> Stamps:
    """The format of the bars' dates may have no time of day, and then it is not meant for these."""
    found = parse_stamps(column, None, date_format, order)
    if date_format and (found.wall == NO_STAMP).all():
        return parse_stamps(column, None, None, order)
    return found


def _unreadable_notes(cells: Cells, column: int, times: Floats, name: str) -> list[Message]:
    rows = np.flatnonzero(np.isnan(times))
    text = cells.text(column, rows)
    is_unreadable = matches(text, ".") & ~matches(text, _NOTHING) & ~matches(text, SHIFTED)
    if not is_unreadable.any():
        return []
    first = int(is_unreadable.argmax())
    cause = (
        f"{verbatim(name)}, {cells.unit} {cells.line[rows[first]]}: "
        f"{quoted(shown(cells.headings[column]))} has no time that can be read in "
        f"{counted(is_unreadable.sum(), 'cell')}, such as {quoted(text[first])}"
    )
    return [Message(cause, ("write them like 2024-03-15 09:30:00, or 09:30:00",))]
