"""What had to be assumed to place bars on the wall clock."""

from collections.abc import Iterator

import numpy as np

from ohlcfill.bars.bars import TIMES, Bars
from ohlcfill.base.arrays import Ints, Mask, commonest
from ohlcfill.base.errors import warn
from ohlcfill.base.findings import Finding
from ohlcfill.base.messages import Message, counted
from ohlcfill.base.notation import WHOLE_DAY
from ohlcfill.base.zones import DAY, HOUR, iso_date, to_wall, weekday
from ohlcfill.pipeline.findings import some_bars
from ohlcfill.pipeline.length_warnings import among_all, few_bars_findings, length_findings
from ohlcfill.pipeline.place import UNKNOWN_LENGTH, Placement, Run
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.timing.hours import Hours
from ohlcfill.timing.lengths import ONE_DAY
from ohlcfill.timing.spans import Stamped

_LONG_RHYTHMS = {"3mo": (85, 97), "12mo": (360, 371)}  # gaps in days; these are never assumed
_MONDAY, _FRIDAY, _SATURDAY, _SUNDAY = 0, 4, 5, 6
_WEEKS_LAST_DAYS = {_FRIDAY: "on Fridays", _SATURDAY: "on Saturdays", _SUNDAY: "on Sundays"}
_EARLIEST_NIGHT = 15 * HOUR  # at which a night session opens, as Taiwan's does
_MOSTLY = 0.9  # of a file's steps back in time are from an evening, if that is how it dates them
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
            if resolved.settings.time.bar_length is None:
                yield from length_findings(bars, run)
                yield from _whole_day_findings(len(bars), run, resolved.hours)
                yield from few_bars_findings(bars, run, resolved.hours_in(bars.zone))
            yield from _stamp_findings(len(bars), run)
            yield from _sunday_findings(bars, run, resolved.hours)
        yield from _night_findings(bars)
        yield heading_finding(bars, resolved.settings.time.stamp)
        yield from _hours_findings(bars, runs, resolved.hours)
    if placement.lacking:
        yield Finding(everyone, lambda _: lacking_times(placement.lacking))


def warn_of_utc(bars: Bars, what: str) -> None:
    """`what` has clock times with no zone, which are read in the bars' zone."""
    if bars.kind == TIMES and any(origin.has_bare_offsets for origin in bars.origins):
        warn(
            f"the bars' offsets name no zone, so the times of {what} are taken as UTC",
            "if they are local, give the zone with `--tz`",
        )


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


def _stamp_findings(count: int, run: Run) -> Iterator[Finding]:
    """Stamps that suggest another --stamp, --bar-length or session than the one in use."""
    if run.stamped.length.is_intraday or run.spans.axis is None:
        return
    if not run.stamped.dated:
        yield Finding(among_all(count, run, ~_at_an_end_of_the_session(run)), _stamped_inside)
    elif note := _about_dates(run.stamped):
        yield Finding(among_all(count, run, own=True), lambda _: note)


def _whole_day_findings(count: int, run: Run, hours: Hours | None) -> Iterator[Finding]:
    """A daily bar may be stamped at its open, and nothing then says when the market closes."""
    stamped = run.stamped
    if hours or stamped.length.is_intraday:
        return
    weekdays = np.bincount(weekday(stamped.stamp // DAY), minlength=7)
    if not weekdays.all():  # a market that never shuts has bars on every day of the week
        note = Message(
            "no trading hours are known, so each bar is filled round the clock from its stamp",
            ("if the market closes, give `--session`", "`--calendar`", "`--profile`"),
        )
        yield Finding(among_all(count, run, own=True), lambda _: note)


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
        when = _WEEKS_LAST_DAYS.get(commonest(weekday(day)), "")
        late = weekday(day) >= _FRIDAY
    else:
        when, late = "at the end of the month", _month(day + _MONTH_END_DAYS) > _month(day)
    if bars.at_end or not when or late.mean() <= 0.5:
        return None
    return Message(f"bars stamped {when} are taken to start then", (_END_STAMPS,))


def _month(day: Ints) -> Ints:
    return day.astype("M8[D]").astype("M8[M]").astype(np.int64)


def _sunday_findings(bars: Bars, run: Run, hours: Hours | None) -> Iterator[Finding]:
    """A market that opens on Sunday evening has a short Sunday, if its bars are cut at midnight."""
    stamped = run.stamped
    if not (stamped.dated and stamped.length == ONE_DAY and hours):
        return
    day = weekday(stamped.stamp // DAY)
    if not (day == _SUNDAY).any():
        return
    counts = np.zeros((7, len(bars.symbols)), np.int64)
    np.add.at(counts, (day, stamped.symbol), 1)
    has_stubs = (2 * counts[_SUNDAY] >= counts[_MONDAY]) & (2 * counts[_SATURDAY] < counts[_SUNDAY])
    session = hours.usual(int(stamped.stamp[0]) // DAY)
    if session == WHOLE_DAY:
        return
    opens_the_evening_before = session.parts[0][0] < 0
    if not opens_the_evening_before:  # some markets trade from Sunday to Thursday
        has_stubs &= 2 * counts[_FRIDAY] > counts[_SUNDAY]
    remedy = "add each to its Monday, or leave it out"
    if opens_the_evening_before:
        remedy = "if the bars are cut at midnight, give `--session 00:00-24:00`"

    def note(rows: Ints) -> Message:
        return Message(
            f"a Sunday with no Saturday may be only the week's first hours, but is filled on the "
            f"whole of {session}: {some_bars(bars, rows)}",
            (remedy,),
        )

    yield Finding(among_all(len(bars), run, (day == _SUNDAY) & has_stubs[stamped.symbol]), note)


def _night_findings(bars: Bars) -> Iterator[Finding]:
    """Some futures date an evening with the next trading day, and write it above that morning."""
    if bars.kind != TIMES:
        return
    in_one_file = (bars.symbol[1:] == bars.symbol[:-1]) & (bars.origin[1:] == bars.origin[:-1])
    goes_back = in_one_file & (bars.line[1:] < bars.line[:-1])
    if 2 * np.count_nonzero(goes_back) > np.count_nonzero(in_one_file):  # the newest row is first
        goes_back = in_one_file & ~goes_back
    rows = np.flatnonzero(goes_back) + 1
    if not len(rows):
        return
    before, wall = to_wall(bars.zone, bars.stamp[rows - 1]), to_wall(bars.zone, bars.stamp[rows])
    opens_a_night = (wall // DAY == before // DAY) & (wall % DAY >= _EARLIEST_NIGHT)
    opens_a_night &= wall - before > HOUR
    if opens_a_night.mean() < _MOSTLY:
        return
    firsts = np.zeros(len(bars), bool)
    firsts[rows[opens_a_night]] = True

    def note(shown: Ints) -> Message:
        return Message(
            f"time runs backwards after {counted(len(shown), 'evening')}, first at "
            f"{bars.place(int(shown[0]))}, so night bars may be dated by their trading day, but "
            "each is placed at its stamp as written",
            ("if so, date them with the evening on which they traded",),
        )

    yield Finding(firsts, note)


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
    cause = f"{calendar.as_typed} is closed" if calendar else "outside the session"
    yield finding(outside, cause, "filled over their own length", "check `--stamp` and the zones")
    yield finding(closed, cause, "filled on the usual hours")
    if calendar:
        cause = f"{calendar.as_typed} covers only {' to '.join(map(iso_date, calendar.reach))}"
        yield finding(unknown, cause, "filled on the usual hours")
