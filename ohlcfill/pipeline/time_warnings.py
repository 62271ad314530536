"""Warnings about bars whose place on the clock had to be assumed."""

import numpy as np

from ohlcfill.bars.bars import TIMES, Bars
from ohlcfill.base.arrays import Mask
from ohlcfill.base.errors import warn
from ohlcfill.base.messages import counted
from ohlcfill.base.zones import DAY, HOUR, iso_date, weekday
from ohlcfill.timing.hours import Hours
from ohlcfill.timing.spans import Spans, Stamped

_LONG_RHYTHMS = {"3mo": (85, 97), "12mo": (360, 371)}  # in days; these are never assumed


def doubt_stamps(bars: Stamped, spans: Spans, placed: Mask) -> None:
    """Stamps that suggest another --stamp, --bar-length or session than the one in use."""
    if bars.length.unit == "us" or spans.axis is None:
        return
    if not bars.dated:
        stamp, start, end = bars.stamp[placed], spans.start, spans.end
        fits = stamp >= end - HOUR if bars.at_end else stamp <= start + HOUR
        fits |= (np.abs(stamp - end) <= HOUR) & (spans.duration < DAY - 2 * HOUR)  # at the close
        if not fits.all():
            warn(
                f"{counted(int((~fits).sum()), 'bar')} filled on the session's hours, though not "
                "stamped at its open or close; check --session, --tz and --stamp"
            )
        return
    day = bars.stamp // DAY
    if bars.length.unit == "d":
        for length, (least, most) in _LONG_RHYTHMS.items():
            if len(day) > 3 and np.mean((np.diff(day) >= least) & (np.diff(day) <= most)) > 0.5:
                warn(f"each bar is taken as one session; if longer, give --bar-length {length}")
        return
    month, soon = (d.astype("M8[D]").astype("M8[M]") for d in (day, day + 4))
    weekly = bars.length.unit == "w"
    if not bars.at_end and np.mean(weekday(day) == 4 if weekly else soon > month) > 0.5:
        warn(
            f"bars stamped {'on Fridays' if weekly else 'at the end of the month'} are taken to "
            "start then; if they end then, give --stamp end"
        )


def doubt_heading(bars: Bars, stamp: str) -> None:
    ending = [i for i, origin in enumerate(bars.origins) if origin.says_end]
    if ending and bars.kind == TIMES and stamp == "start" and np.isin(bars.origin, ending).any():
        warn(
            f"{bars.origins[ending[0]].name}: its header calls the stamps ends, but bars are taken "
            "to start then; if they end then, give --stamp end"
        )


def warn_of_hours(bars: Bars, hours: Hours | None, idle: Mask, closed: Mask, unknown: Mask) -> None:
    """`idle` bars ran by their own length, and `closed` ones on a day without trading."""

    def some(mask: Mask) -> str:
        first = int(mask.argmax())
        return (
            f"{counted(int(mask.sum()), 'bar')}, first {bars.label(first)} at {bars.place(first)}"
        )

    calendar = hours.calendar if hours else None
    cause = f"{calendar.name} is closed" if calendar else "outside the session"
    if idle.any():
        warn(f"{cause}: {some(idle)}: filled over their own length; check --stamp and the zones")
    if closed.any():
        warn(f"{cause}: {some(closed)}: filled on the usual hours")
    if calendar and unknown.any():
        reach = " to ".join(map(iso_date, calendar.reach))
        warn(f"{calendar.name} covers only {reach}: {some(unknown)}: filled on the usual hours")
