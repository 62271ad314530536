"""A time of day as people spell it, and the zone that it or its heading names."""

import datetime as dt
import re
from contextlib import suppress
from typing import NamedTuple

from ohlcfill.base.errors import UsageError
from ohlcfill.base.zones import DAY, HOUR, MINUTE, SECOND, zone_info
from ohlcfill.reading.values.strings import words

# Hours from UTC. CST, IST and BST are left out, since none of their meanings is the usual one.
_OFFSETS = {"Z": 0, "UTC": 0, "GMT": 0, "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6}
_OFFSETS |= {"PST": -8, "PDT": -7, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9, "HKT": 8}
# What they also mean in Australia, Havana, Malaysia, Myanmar, Manila and Pakistan.
_OTHER_OFFSETS = {"EST": (10, 11), "EDT": (11,), "CDT": (-4, 10.5), "MST": (8, 6.5), "PST": (8, 5)}
_HEADED_ZONES = {"utc": "UTC", "gmt": "UTC", "cet": "Europe/Berlin", "eet": "Europe/Athens"}
_HEADED_ZONES |= {"et": "America/New_York", "est": "America/New_York", "ct": "America/Chicago"}

# Each gives the hour, the minute, the second and its fraction; then A or P; then the zone.
_ENDING = r"\s*(?:([AaPp])\.?[Mm]\.?(?!\w))?\s*(.*?)(?:\s*\(.*\))?"
_WITH_COLONS = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,:](\d+))?)?" + _ENDING, re.ASCII)
_PACKED = re.compile(r"(\d\d)(\d\d)(?:(\d\d)[.,]?(\d+)?)?" + _ENDING, re.ASCII)
_SIGNED_OFFSET = re.compile(
    r"(?:GMT|UTC)?([+-])([01]?\d):?([0-5]\d)?(?::([0-5]\d))?(?:\s+[A-Z]+|\[.*\])?"
)


class Clock(NamedTuple):
    time: int  # µs after midnight
    offset: int | None = None
    zone: str | None = None  # a name or an abbreviation that gives no offset by itself
    abbreviation: str = ""  # one that gave the offset


def read_clock(text: str) -> Clock | None:
    """'14:00', '2:00:00 PM', '140000', '14:00:00.5-04:00', '09:30:00 US/Eastern'."""
    if len(text) == 2:  # an hour alone
        text += "00"
    match = _WITH_COLONS.fullmatch(text) or _PACKED.fullmatch(text)
    if not match:
        return None
    hour, minute, second, fraction, half, zone = match.groups(default="")
    hours = int(hour)
    if half:
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + (12 if half in "Pp" else 0)
    time = _span(hours, minute, second) + int(fraction.ljust(6, "0")[:6])
    if time > DAY or int(minute) > 59 or int(second or 0) > 59:
        return None
    return _in_zone(time, zone)


def _span(hours: int, minute: str, second: str) -> int:
    return hours * HOUR + int(minute or 0) * MINUTE + int(second or 0) * SECOND


def _in_zone(time: int, zone: str) -> Clock | None:
    if not zone:
        return Clock(time)
    if zone.upper() in _OFFSETS:
        return Clock(time, offset=_OFFSETS[zone.upper()] * HOUR, abbreviation=zone.upper())
    if signed := _SIGNED_OFFSET.fullmatch(zone):
        sign, hour, minute, second = signed.groups(default="")
        offset = _span(int(hour), minute, second)
        return Clock(time, offset=-offset if sign == "-" else offset)
    if re.fullmatch(r"[A-Za-z/_]+", zone):
        return Clock(time, zone=zone)
    return None


def is_also_called(zone: str, abbreviation: str) -> bool:
    """Whether an abbreviation has a rarer meaning that fits this zone."""
    seasons = [dt.datetime(2020, month, 1, tzinfo=zone_info(zone)) for month in (1, 7)]
    offsets = {dt.timedelta(hours=hours) for hours in _OTHER_OFFSETS.get(abbreviation, ())}
    return any(season.utcoffset() in offsets for season in seasons)


def zone_in_heading(heading: str) -> str | None:
    """The zone in a name such as 'Gmt time', 'Time (UTC+8)', 'Date ET' or 'Time Asia/Tokyo'."""
    for name in re.findall(r"[A-Z][A-Za-z]+(?:/[A-Z][\w+-]+)+", heading):
        with suppress(UsageError):  # Date/Time is no zone
            zone_info(name)
            return name
    if match := re.search(r"(?i)(?:UTC|GMT) ?([+-])([01]?\d)(?::?([0-5]\d))?", heading):
        sign, hour, minute = match.groups(default="00")
        return f"{sign}{int(hour):02}:{minute}"
    return next((_HEADED_ZONES[word] for word in words(heading) if word in _HEADED_ZONES), None)
