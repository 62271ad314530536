"""Columns with no header: [symbol,] [date, [time,]] open, high, low, close, if the rows agree."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from ohlcfill.base.arrow import from_texts
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.reading.columns.layout import Roles
from ohlcfill.reading.values import numbers, stamps
from ohlcfill.settings import PRICES

Row = list[str]

_BORNE_OUT = 0.8  # of the rows must fit the order before it is assumed
_WILDEST = 20  # a usual high over this many times its low is some other number
_LEADING = 3  # columns in which the date may be


def column_of(rows: list[Row], i: int) -> pa.Array:
    return from_texts([row[i] for row in rows if i < len(row)])


def assumed_roles(
    rows: list[Row], width: int, chosen: Roles, required: Sequence[str], decimal: str | None
) -> Roles:
    """The columns that --column has not `chosen`."""
    labels, first = _labels(rows, width)
    options = [(labels, first)]
    if "date" in labels and first < width:
        after = column_of(rows, first)
        timed = (labels | {"time": first}, first + 1)
        if stamps.looks_like(after) == stamps.CLOCK or chosen.get("time") == first:
            options = [timed]
        elif numbers.matches(after, r"^(0|([01]?\d|2[0-3])[0-5]\d(00)?)$").all():
            padded = numbers.matches(after, r"^0\d|^\d{4}00$").all()
            options = [timed, *options] if padded else [*options, timed]

    def free(roles: Roles) -> Roles:
        return {r: i for r, i in roles.items() if r not in chosen and i not in chosen.values()}

    if all(role in chosen for role in required):
        return free(options[0][0])
    for roles, start in options:
        roles = roles | {role: start + i for i, role in enumerate(PRICES)}
        if start + len(PRICES) <= width and _borne_out(rows, roles | chosen, decimal):
            return free(roles)
    raise OhlcfillError(
        "there is no header, and the rows do not bear out time, open, high, low, close; give "
        "each position, from 1: --column date=N --column open=N --column high=N --column low=N "
        "--column close=N"
    )


def _labels(rows: list[Row], width: int) -> tuple[Roles, int]:
    """The symbol and the date, and the first column after them."""
    named = stamps.holds_words(first := column_of(rows, 0)) and not stamps.looks_like(first)
    for i in range(min(_LEADING, width)):
        column = column_of(rows, i)
        look = stamps.looks_like(column)
        # Prices can look like a spreadsheet's day numbers, so those do not count here.
        dated = look in stamps.DATED and (stamps.is_written(column) or stamps.is_packed(column))
        if dated or (look == stamps.EPOCH and i == named):
            counter = i > 0 and not named and len(first.unique()) == len(first) > 1
            return {"date": i} | ({"symbol": 0} if i and not counter else {}), i + 1
    return ({"symbol": 0}, 1) if named else ({}, 0)


def _borne_out(rows: list[Row], roles: Roles, decimal: str | None) -> bool:
    rows = [row for row in rows if len(row) > max(roles.values())]
    texts = [numbers.tidy(column_of(rows, roles[role])) for role in PRICES]
    mark = decimal or numbers.evidence(texts)[0] or "."
    prices = np.array([numbers.from_text(text, mark) for text in texts])
    known = np.isfinite(prices).all(axis=0)
    opens, high, low, close = prices[:, known]
    fits = (low <= close) & (close <= high) & (((low <= opens) & (opens <= high)) | (opens == 0))
    fits &= (low <= 0) | (high / _WILDEST < low)
    if not known.any() or fits.mean() < _BORNE_OUT:
        return False
    # Open and close could be swapped and still fit. But a bar opens near where the last one closed.
    if "date" not in roles or "symbol" in roles or len(opens) < 5 or not opens.all():
        return True
    order = stamps.rough_values(column_of(rows, roles["date"]))
    if len(np.unique(order)) != len(rows):
        return True
    index = np.argsort(order[known])
    opens, close = opens[index], close[index]
    onward, backward = abs(opens[1:] - close[:-1]), abs(close[1:] - opens[:-1])
    return bool(np.median(onward) <= 3 * np.median(backward))
