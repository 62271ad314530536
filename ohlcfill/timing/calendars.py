"""Sessions from `exchange_calendars`, which is slow to import and so loaded only here."""

import warnings
from collections import Counter
from typing import Any, NamedTuple

import exchange_calendars
import numpy as np

from ohlcfill.base.arrays import Ints, Mask
from ohlcfill.base.errors import UsageError
from ohlcfill.base.messages import quoted
from ohlcfill.base.notation import Session
from ohlcfill.base.zones import DAY, iso_date, to_wall

# Days built on each side. The library raises on a range with no session, and these show the
# usual hours too.
_MARGIN = 45
_REACH = (-62_000, 84_000)  # 1800 to 2199, well inside pandas' nanosecond range


class Table(NamedTuple):
    first: int  # the days that it answers for
    last: int
    days: Ints
    edges: Ints  # sessions × (open, start of break, end of break, close)
    early: Mask
    usual: Session


class Calendar:
    def __init__(self, name: str) -> None:
        try:
            self.name = exchange_calendars.resolve_alias(name.upper())
        except exchange_calendars.errors.InvalidCalendarName:
            try:
                self.name = exchange_calendars.resolve_alias(name)
            except exchange_calendars.errors.InvalidCalendarName:
                raise UsageError(
                    f"--calendar {quoted(name)} is not known; "
                    "use an exchange's MIC, such as XNYS, XLON or XTKS"
                ) from None
        # The library has no public way to learn a calendar's bounds before building it.
        self._kind: Any = exchange_calendars.calendar_utils._default_calendar_factories[self.name]
        self.zone = str(self._kind.tz)
        bounds = self._kind.bound_min(), self._kind.bound_max()
        self.reach = tuple(
            default if bound is None else bound.value // 1000 // DAY
            for bound, default in zip(bounds, _REACH, strict=True)
        )
        self._table: Table | None = None

    def table(self, first: int, last: int) -> Table:
        """Sessions from at least the first day to the last, as far as the calendar reaches."""
        if self._table:
            if self._table.first <= first and last <= self._table.last:
                return self._table
            first, last = min(first, self._table.first), max(last, self._table.last)
        start = max(min(first, self.reach[1]) - _MARGIN, self.reach[0])
        end = min(max(last, self.reach[0]) + _MARGIN, self.reach[1])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # pandas' remarks on the library's own code
            built = self._kind(start=iso_date(start), end=iso_date(end))
        days = built.sessions.to_numpy().astype("M8[D]").astype(np.int64)
        nanos = (
            built.opens_nanos,
            built.break_starts_nanos,
            built.break_ends_nanos,
            built.closes_nanos,
        )
        edges = np.stack(nanos, axis=1) // 1000
        unbroken = edges[:, 1] < edges[:, 0]  # NaT is the least integer
        edges[:, 1:3] = np.where(unbroken[:, None], edges[:, 3:], edges[:, 1:3])
        edges = np.minimum(edges, edges[:, 3:])
        clocks = to_wall(self.zone, edges) - days[:, None] * DAY
        usual = Counter(map(tuple, clocks[-250:].tolist())).most_common(1)[0][0]
        parts = tuple(part for part in (usual[:2], usual[2:]) if part[0] < part[1])
        early = built.sessions.isin(built.early_closes)
        self._table = Table(min(first, start), max(last, end), days, edges, early, Session(parts))
        return self._table
