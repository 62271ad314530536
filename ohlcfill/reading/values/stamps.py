"""A column of stamps once it is read, and the reading of those that Arrow has types for."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ohlcfill.bars.bars import NO_STAMP
from ohlcfill.base.arrays import Index, Ints
from ohlcfill.base.arrow import to_numpy, zone_of
from ohlcfill.base.errors import OhlcfillError, UsageError
from ohlcfill.base.messages import quoted
from ohlcfill.base.zones import to_wall, zone_info
from ohlcfill.reading.values.clocks import is_also_called
from ohlcfill.reading.values.dates import FIRST_YEAR, LAST_YEAR

EARLIEST = np.datetime64(str(FIRST_YEAR), "us").astype(np.int64)
LATEST = np.datetime64(str(LAST_YEAR + 1), "us").astype(np.int64)


class Stamps(NamedTuple):
    """`wall` is what the stamps' own clock showed, in µs. Unreadable ones are NO_STAMP."""

    wall: Ints
    timed: bool  # whether they have a time of day, if only midnight
    offset: Ints | None = None  # from UTC, where the stamps say
    zone: str | None = None
    order: str | None = None  # of day, month and year, where there was a choice
    day_numbers: bool = False  # whether they were taken for a spreadsheet's
    abbreviations: tuple[str, ...] = ()  # those, such as PST, that the offsets were taken from

    def take(self, rows: Index) -> "Stamps":
        offset = None if self.offset is None else self.offset[rows]
        return self._replace(wall=self.wall[rows], offset=offset)

    def abbreviation_for(self, zone: str | None) -> str | None:
        """One of theirs that was taken in its usual meaning, but could mean this zone."""
        fitting = (own for own in self.abbreviations if zone and is_also_called(zone, own))
        return next(fitting, None)

    def given(self, input_zone: str | None) -> "Stamps":
        """PST is Manila's time too, and a zone that is given outranks the usual meaning."""
        if abbreviation := self.abbreviation_for(input_zone):
            return self._replace(offset=None, zone=abbreviation, abbreviations=())
        return self


def plausible(times: Ints) -> Ints:
    """The times, with NO_STAMP for those in years that only a placeholder or a slip has."""
    if not len(times) or (times.min() >= EARLIEST and times.max() < LATEST):
        return times
    return np.where((times >= EARLIEST) & (times < LATEST), times, NO_STAMP)


def from_typed(column: pa.Array | pa.ChunkedArray) -> Stamps:
    """A column of Arrow's dates or timestamps."""
    timed = pa.types.is_timestamp(column.type)
    in_microseconds = pa.timestamp("us", column.type.tz if timed else None)
    values = to_numpy(pc.cast(column, in_microseconds, safe=False), np.int64, NO_STAMP)
    values = plausible(values)
    zone = zone_of(column.type) if timed else None
    if zone is None:
        return Stamps(values, timed)
    try:
        zone_info(zone)
    except UsageError:
        raise OhlcfillError(
            f"its time zone {quoted(zone)} is not known", "save it in UTC"
        ) from None
    offset = np.zeros(len(values), np.int64)
    if zone != "UTC":
        known = values != NO_STAMP
        offset[known] = to_wall(zone, values[known]) - values[known]
    return Stamps(values + offset, timed=True, offset=offset, zone=zone)
