"""What had to be assumed to place bars on the wall clock."""

from collections.abc import Iterator

import numpy as np

from ohlcfill.bars.bars import TIMES, Bars
from ohlcfill.base.arrays import Ints, Mask
from ohlcfill.base.findings import Finding
from ohlcfill.base.messages import Message, counted
from ohlcfill.base.zones import DAY, HOUR, iso_date, weekday
from ohlcfill.pipeline.place import UNKNOWN_LENGTH, Placement, Run
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.timing.hours import Hours
from ohlcfill.timing.spans import Stamped

_LONG_RHYTHMS = {"3mo": (85, 97), "12mo": (360, 371)}  # gaps in days; these are never assumed
_FRIDAY = 4
_MONTH_END_DAYS = 4  # a month's last session is within so many days of its end
_END_STAMPS = "if they end then, give `--stamp end`"


def time_findings(
    bars: Bars, runs: list[Run], placement: Placement, resolved: Resolved
) -> Iterator[Finding]:
    everyone = np.full(len(bars), True)
    if bars.kind == TIMES and placement.start is None:
        remedy = "give `--bar-length` to get a time column"
        yield Finding(everyone, lambda _: Message(UNKNOWN_LENGTH, (remedy,)))
        return
    if placement.start is not None:
        for run in runs:
            yield from _stamp_findings(len(bars), run)
        yield heading_finding(bars, resolved.settings.time.stamp)
        yield from _hours_findings(bars, runs, resolved.hours)
    if placement.lacking:
        yield Finding(everyone, lambda _: lacking_times(placement.lacking))


def lacking_times(sessions: int) -> Message:
    return Message(
        f"`--at`: {counted(sessions, 'session')} without one of the times gave no row for it"
    )


def heading_finding(bars: Bars, stamp: str) -> Finding:
    """Bars whose header calls their stamps ends, though they are taken as starts."""
    doubted = bars.kind == TIMES and stamp == "start"
    says_end = np.array([doubted and origin.says_end for origin in bars.origins])

    def note(rows: Ints) -> Message:
        name = bars.origins[bars.origin[rows].min()].name
        return Message(
            f"{name}: its header calls the stamps ends, but bars are taken to start then",
            (_END_STAMPS,),
        )

    return Finding(says_end[bars.origin], note)


def some_bars(bars: Bars, rows: Ints) -> str:
    """'3 bars, first 2024-03-15 at daily.csv, line 12'."""
    first = int(rows[0])
    return f"{counted(len(rows), 'bar')}, first {bars.label(first)} at {bars.place(first)}"


def _stamp_findings(count: int, run: Run) -> Iterator[Finding]:
    """Stamps that suggest another --stamp, --bar-length or session than the one in use."""
    if run.stamped.length.unit == "us" or run.spans.axis is None:
        return
    rows = np.zeros(count, bool)
    if not run.stamped.dated:
        rows[run.rows] = ~_at_an_end_of_the_session(run)
        yield Finding(rows, _stamped_inside)
    elif note := _about_dates(run.stamped):
        rows[run.rows] = True
        yield Finding(rows, lambda _: note)


def _at_an_end_of_the_session(run: Run) -> Mask:
    stamp, spans = run.stamped.stamp, run.spans
    as_told = stamp >= spans.end - HOUR if run.stamped.at_end else stamp <= spans.start + HOUR
    at_the_close = (np.abs(stamp - spans.end) <= HOUR) & (spans.duration < DAY - 2 * HOUR)
    return as_told | at_the_close


def _stamped_inside(rows: Ints) -> Message:
    return Message(
        f"{counted(len(rows), 'bar')} filled on the session's hours, though not stamped at its "
        "open or close",
        ("check `--session`, `--tz` and `--stamp`",),
    )


def _about_dates(bars: Stamped) -> Message | None:
    day = bars.stamp // DAY
    if bars.length.unit == "d":
        gaps = np.diff(day)
        for length, (least, most) in _LONG_RHYTHMS.items():
            if len(day) > 3 and np.mean((gaps >= least) & (gaps <= most)) > 0.5:
                remedy = f"if longer, give `--bar-length {length}`"
                return Message("each bar is taken as one session", (remedy,))
        return None
    if bars.length.unit == "w":
        when, late = "on Fridays", weekday(day) == _FRIDAY
    else:
        when, late = "at the end of the month", _month(day + _MONTH_END_DAYS) > _month(day)
    if bars.at_end or late.mean() <= 0.5:
        return None
    return Message(f"bars stamped {when} are taken to start then", (_END_STAMPS,))


def _month(day: Ints) -> Ints:
    return day.astype("M8[D]").astype("M8[M]").astype(np.int64)


def _hours_findings(bars: Bars, runs: list[Run], hours: Hours | None) -> Iterator[Finding]:
    outside, closed, unknown = np.zeros((3, len(bars)), bool)
    for rows, _, spans in runs:
        outside[rows] = spans.closed & (spans.position < 0)
        closed[rows] = spans.closed & (spans.position >= 0)
        unknown[rows] = spans.unknown

    def finding(rows: Mask, cause: str, done: str, *remedies: str) -> Finding:
        return Finding(
            rows, lambda shown: Message(f"{cause}: {some_bars(bars, shown)}: {done}", remedies)
        )

    calendar = hours.calendar if hours else None
    cause = f"{calendar.name} is closed" if calendar else "outside the session"
    yield finding(outside, cause, "filled over their own length", "check `--stamp` and the zones")
    yield finding(closed, cause, "filled on the usual hours")
    if calendar:
        reach = " to ".join(map(iso_date, calendar.reach))
        yield finding(unknown, f"{calendar.name} covers only {reach}", "filled on the usual hours")
