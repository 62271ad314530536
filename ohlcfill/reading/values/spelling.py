"""Dates and times of day as people spell them. Each distinct spelling is read once."""

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from ohlcfill.base.errors import OhlcfillError, UsageError
from ohlcfill.base.messages import quoted
from ohlcfill.base.zones import DAY, HOUR, MINUTE, SECOND, zone_info
from ohlcfill.reading.columns.names import words

FIRST_YEAR, LAST_YEAR = 1500, 2999  # outside them a date is a placeholder or a slip

_MONTHS = (
    "jan january januar janv janvier ene enero gen gennaio janeiro",
    "feb february februar fev fevr fevrier febrero febbraio fevereiro",
    "mar march marz mrz mars marzo marco mrt maart",
    "apr april avr avril abr abril aprile",
    "may mai mayo mag maggio maio mei",
    "jun june juni juin junio giu giugno junho",
    "jul july juli juil juillet julio lug luglio julho",
    "aug august aout ago agosto",
    "sep sept september septembre septiembre set settembre setembro",
    "oct october okt oktober octobre octubre ott ottobre out outubro",
    "nov november novembre noviembre novembro",
    "dec december dez dezember decembre dic diciembre dicembre dezembro",
)
_MONTH = {name: number for number, line in enumerate(_MONTHS, 1) for name in line.split()}
_PADDING = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|of|de|at|[年月日]"
    "|\u1102\u1167\u11ab|\u110b\u116f\u11af|\u110b\u1175\u11af"  # Korean, decomposed
)
# Only abbreviations with a single meaning: CST, IST and BST have several.
_OFFSETS = {"Z": 0, "UTC": 0, "GMT": 0, "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6}
_OFFSETS |= {"PST": -8, "PDT": -7, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9, "HKT": 8}
_HEADED_ZONES = {"utc": "UTC", "gmt": "UTC", "cet": "Europe/Berlin", "eet": "Europe/Athens"}
_HEADED_ZONES |= {"et": "America/New_York", "est": "America/New_York", "ct": "America/Chicago"}
_CLOCK = re.compile(
    r"(?:(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,:](\d+))?)?|(\d\d)(\d\d)(?:(\d\d)[.,]?(\d+)?)?)"
    r"\s*(?:([AaPp])\.?[Mm]\.?(?!\w))?\s*(.*?)(?:\s*\(.*\))?",
    re.ASCII,
)
_FORMATS = {"dmy": "%d/%m/%Y", "mdy": "%m/%d/%Y", "ymd": "%y/%m/%d"}
_EPOCH = dt.date(1970, 1, 1).toordinal()


class Clock(NamedTuple):
    time: int
    offset: int | None = None
    zone: str | None = None  # a name or an abbreviation that gives no offset by itself


def read_clock(text: str) -> Clock | None:
    """'14:00', '2:00:00 PM', '140000', '14:00:00.5-04:00', '09:30:00 US/Eastern'."""
    match = _CLOCK.fullmatch(text + "00" * (len(text) == 2))
    if not match:
        return None
    hour, minute, second, fraction = match.groups()[:4] if match[1] else match.groups()[4:8]
    hours, half, rest = int(hour), match[9], match[10]
    if half:
        hours = hours % 12 + 12 * (half in "Pp") if 1 <= hours <= 12 else 99
    time = hours * HOUR + int(minute) * MINUTE + int(second or 0) * SECOND
    time += int((fraction or "").ljust(6, "0")[:6])
    if time > DAY or int(minute) > 59 or int(second or 0) > 59:
        return None
    if rest.upper() in _OFFSETS:
        return Clock(time, _OFFSETS[rest.upper()] * HOUR)
    pattern = r"(?:GMT|UTC)?([+-])([01]?\d):?([0-5]\d)?(?::([0-5]\d))?(?:\s+[A-Z]+|\[.*\])?"
    if signed := re.fullmatch(pattern, rest):
        offset = int(signed[2]) * HOUR + int(signed[3] or 0) * MINUTE + int(signed[4] or 0) * SECOND
        return Clock(time, -offset if signed[1] == "-" else offset)
    return Clock(time, None, rest or None) if re.fullmatch(r"[A-Za-z/_]*", rest) else None


def zone_in_heading(heading: str) -> str | None:
    """The zone in a name such as 'Gmt time', 'Time (UTC+8)', 'Date ET' or 'Time Asia/Tokyo'."""
    for name in re.findall(r"[A-Z][A-Za-z]+(?:/[A-Z][\w+-]+)+", heading):
        with suppress(UsageError):  # Date/Time is no zone
            zone_info(name)
            return name
    if match := re.search(r"(?i)(?:UTC|GMT) ?([+-])([01]?\d)(?::?([0-5]\d))?", heading):
        return f"{match[1]}{int(match[2]):02}:{match[3] or '00'}"
    return next((_HEADED_ZONES[word] for word in words(heading) if word in _HEADED_ZONES), None)


def _day(year: str, month: str, day: str) -> int | None:
    number = _MONTH.get(month) or (int(month) if month.isdecimal() and len(month) < 3 else 0)
    if not (year.isdecimal() and day.isdecimal() and len(year) in (2, 4) and len(day) < 3):
        return None
    full = int(year)
    if len(year) == 2:  # bars are history, so the latest such year that is not far ahead
        full += (dt.date.today().year + 1 - full) // 100 * 100
    try:
        date = dt.date(full, number, int(day))
    except ValueError:
        return None
    return date.toordinal() - _EPOCH if FIRST_YEAR <= full <= LAST_YEAR else None


def readings(text: str) -> dict[str, int]:
    """The day that a date is in each order that it fits. One that spells out its order fits all."""
    if text.startswith("#"):  # a row that was commented out
        return {}
    parts = re.findall(r"\d+|\D+", " ".join(words(text[:60])))
    parts = [word for part in parts for word in part.split() if not _PADDING.fullmatch(word)]
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    elif len(parts) == 2 and 4 in map(len, filter(str.isdecimal, parts)):  # a month: 2024-03
        parts = [*sorted(parts, key=lambda part: not (part.isdecimal() and len(part) == 4)), "1"]
    if len(parts) != 3:
        return {}
    a, b, c = parts
    days = {"dmy": _day(c, b, a), "mdy": _day(c, a, b), "ymd": _day(a, b, c)}
    if not b.isdecimal() and len(a) < 3:  # 31-Dec-15 has its day first
        days["ymd"] = None
    fits = {order: day for order, day in days.items() if day is not None}
    if (len(a) == 4 or not (a + b).isdecimal()) and len(fits) == 1:
        return dict.fromkeys(days, *fits.values())
    return fits


def read_dates(
    texts: Sequence[str], order: str | None, hint: str | None
) -> tuple[list[int | None], str | None]:
    """A file's distinct dates, in its order, as days; and the order, where there was a choice."""
    fits = [readings(text) for text in texts]
    undecided = [(text, days) for text, days in zip(texts, fits, strict=True) if _varies(days)]
    if order is None and undecided:
        order = _choose_order(undecided, hint)
    return [days.get(order or "dmy") for days in fits], order


def _varies(days: dict[str, int]) -> bool:
    return bool(days) and (len(days) < len(_FORMATS) or len(set(days.values())) > 1)


def _choose_order(dates: list[tuple[str, dict[str, int]]], hint: str | None) -> str:
    orders = [order for order in _FORMATS if all(order in days for _, days in dates)]
    if not orders:
        one = next((text for text, days in dates if "dmy" not in days), dates[0][0])
        other = next((text for text, days in dates if "mdy" not in days), dates[-1][0])
        raise OhlcfillError(
            f"dates like {quoted(one)} and {quoted(other)} are not in one order; "
            "mend them, or choose with --date-format %d/%m/%Y or %m/%d/%Y"
        )
    if hint in orders:
        return hint
    series = {order: [days[order] for _, days in dates] for order in orders}
    if "ymd" in orders and len(orders) > 1 and len(dates) > 2:
        # With two-digit years, taking the year for the day puts neighbouring rows years apart.
        pace = {o: median(abs(b - a) for a, b in pairwise(days)) for o, days in series.items()}
        if pace["ymd"] > 300 > min(pace.values()):
            orders.remove("ymd")
    if len({tuple(series[order]) for order in orders}) > 1:
        text = next(text for text, days in dates if len({days[order] for order in orders}) > 1)
        mark = re.search(r"[-./ ]|$", text)[0] or "/"  # type: ignore[index]
        formats = [_FORMATS[order].replace("/", mark) for order in orders]
        formats = [f if re.search(r"\d{4}", text) else f.replace("Y", "y") for f in formats]
        raise OhlcfillError(
            f"dates like {quoted(text)} can be read in more than one order; "
            f"say which with --date-format {' or '.join(map(repr, formats))}"
        )
    return orders[0]
