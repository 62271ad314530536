"""Dates as people spell them. Each distinct spelling is read once."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from statistics import median

from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.messages import quoted
from ohlcfill.reading.values.months import MONTHS
from ohlcfill.reading.values.strings import words

Readings = Mapping[str, int]  # for each order that a date fits, its day since 1970

FIRST_YEAR, LAST_YEAR = 1500, 2999  # outside them a date is a placeholder or a slip
ORDERS = {"dmy": "%d/%m/%Y", "mdy": "%m/%d/%Y", "ymd": "%y/%m/%d"}
REWRITE_DATES = "write the dates like 2024-03-15"

_PADDING = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|of|at|del?|er|o|г|года"
    r"|ngay|thang|thg|nam|[年月日]|(中華)?民國"
    "|\u1102\u1167\u11ab|\u110b\u116f\u11af|\u110b\u1175\u11af"  # Korean, decomposed
)
_TAIWANS_YEAR_ZERO = 1911
_MAY_HAVE_TAIWANS_YEAR = re.compile(r"\D*\d{3}(\D|\d{4}$)")
_REMEMBERED = 1 << 14  # spellings, since many small files have the same dates
_LONGEST_DATE = 60  # characters
_ABOUT_A_YEAR = 300  # days
_EPOCH = dt.date(1970, 1, 1).toordinal()


@lru_cache(maxsize=_REMEMBERED)
def readings(text: str) -> Readings:
    """The day that a date is in each order that it fits. One that spells out its order fits all."""
    parts = _parts(text)
    return _readings(_from_taiwans_years(parts) if _has_taiwans_year(parts) else parts)


def lacks_a_year(text: str) -> bool:
    """Whether a text is a day and a month, such as 03/13 or 13 Mar."""
    parts = _parts(text)
    return len(parts) == 2 and bool(_readings([*parts, "2000"]))


def _has_taiwans_year(parts: list[str]) -> bool:
    """Years there count from 1912, so 113/03/15 is in 2024."""
    if len(parts) != 3 or not re.fullmatch(r"[01][0-9][0-9]", parts[0]):
        return False
    return int(parts[0]) + _TAIWANS_YEAR_ZERO <= dt.date.today().year + 1


def _from_taiwans_years(parts: list[str]) -> list[str]:
    if len(parts) != 3 or not re.fullmatch(r"[0-9]{2,3}", parts[0]):
        return parts
    return [str(int(parts[0]) + _TAIWANS_YEAR_ZERO), *parts[1:]]


def _readings(parts: list[str]) -> Readings:
    if len(parts) != 3:
        return {}
    first, second, third = parts
    days = {
        "dmy": _day(year=third, month=second, day=first),
        "mdy": _day(year=third, month=first, day=second),
        "ymd": _day(year=first, month=second, day=third),
    }
    if not second.isdecimal() and len(first) < 3:  # 31-Dec-15 has its day first
        days["ymd"] = None
    fits = {order: day for order, day in days.items() if day is not None}
    shows_its_order = len(first) == 4 or not (first + second).isdecimal()
    if shows_its_order and len(fits) == 1:
        (day,) = fits.values()
        return dict.fromkeys(ORDERS, day)
    return fits


def _parts(text: str) -> list[str]:
    """The numbers and the month's name in a date. A month, such as 2024-03, gets its first day."""
    if text.startswith("#"):  # a row that was commented out
        return []
    runs = re.findall(r"\d+|\D+", " ".join(words(text[:_LONGEST_DATE])))
    parts = [word for run in runs for word in run.split() if not _PADDING.fullmatch(word)]
    if parts[-1:] == ["r"]:  # Polish for year; but in front, it is a Japanese era
        parts.pop()
    if len(parts) == 1 and len(parts[0]) in (7, 8):
        packed = parts[0]
        return [packed[:-4], packed[-4:-2], packed[-2:]]
    if len(parts) == 2:
        for year, month in (parts, reversed(parts)):
            if year.isdecimal() and len(year) == 4:
                return [year, month, "1"]
    return parts


def _day(year: str, month: str, day: str) -> int | None:
    if not (year.isdecimal() and len(year) in (2, 4) and day.isdecimal() and len(day) < 3):
        return None
    is_numbered = month.isdecimal() and len(month) < 3
    month_number = int(month) if is_numbered else MONTHS.get(month, 0)
    full_year = int(year)
    if len(year) == 2:  # bars are history, so the latest such year that is not far ahead
        full_year += (dt.date.today().year + 1 - full_year) // 100 * 100
    if not FIRST_YEAR <= full_year <= LAST_YEAR:
        return None
    try:
        return dt.date(full_year, month_number, int(day)).toordinal() - _EPOCH
    except ValueError:
        return None


def read_dates(
    texts: Sequence[str], order: str | None, hint: str | None
) -> tuple[list[int | None], str | None]:
    """A file's distinct dates, in its order, as days; and the order, where there was a choice."""
    fits = _all_readings(texts)
    undecided = {text: days for text, days in zip(texts, fits, strict=True) if _needs_order(days)}
    if order is None and undecided:
        order = _choose_order(undecided, hint)
    return [days.get(order or "dmy") for days in fits], order


def _all_readings(texts: Sequence[str]) -> list[Readings]:
    """Beside 100/01/03, 99/12/31 is in 2010. But beside 2011/01/04, such a year is a slip."""
    if not any(map(_MAY_HAVE_TAIWANS_YEAR.match, texts)):
        return [readings(text) for text in texts]
    dates = [_parts(text) for text in texts]
    has_full_years = any(len(part) == 4 for parts in dates for part in parts if part.isdecimal())
    if any(map(_has_taiwans_year, dates)) and not has_full_years:
        dates = [_from_taiwans_years(parts) for parts in dates]
    return [_readings(parts) for parts in dates]


def _needs_order(days: Readings) -> bool:
    return bool(days) and (len(days) < len(ORDERS) or len(set(days.values())) > 1)


def _choose_order(dates: dict[str, Readings], hint: str | None) -> str:
    orders = [order for order in ORDERS if all(order in days for days in dates.values())]
    if not orders:
        raise _mixed_orders(dates)
    if hint in orders:
        return hint
    series = {order: tuple(days[order] for days in dates.values()) for order in orders}
    if "ymd" in orders and len(dates) > 2:
        # With two-digit years, taking the year for the day puts neighbouring rows years apart.
        usual_gap = {order: _usual_gap(days) for order, days in series.items()}
        if usual_gap["ymd"] > _ABOUT_A_YEAR > min(usual_gap.values()):
            orders.remove("ymd")
    if len({series[order] for order in orders}) > 1:
        raise _several_orders(dates, orders)
    return orders[0]


def _usual_gap(days: Sequence[int]) -> float:
    return median(abs(later - earlier) for earlier, later in pairwise(days))


def _mixed_orders(dates: dict[str, Readings]) -> OhlcfillError:
    texts = list(dates)
    one = next((text for text in texts if "dmy" not in dates[text]), texts[0])
    other = next((text for text in texts if "mdy" not in dates[text]), texts[-1])
    return OhlcfillError(
        f"dates like {quoted(one)} and {quoted(other)} are not in one order",
        REWRITE_DATES,
        "choose with `--date-format %d/%m/%Y` or `--date-format %m/%d/%Y`",
    )


def _several_orders(dates: dict[str, Readings], orders: list[str]) -> OhlcfillError:
    example = next(text for text, days in dates.items() if len({days[o] for o in orders}) > 1)
    separator = re.search(r"[-./ ]", example)
    formats = [ORDERS[order].replace("/", separator[0] if separator else "/") for order in orders]
    if not re.search(r"\d{4}", example):
        formats = [form.replace("Y", "y") for form in formats]
    return OhlcfillError(
        f"dates like {quoted(example)} can be read in more than one order",
        "say which with " + " or ".join(f"`--date-format '{form}'`" for form in formats),
        rewrite=REWRITE_DATES,
    )
