"""Columns with no header: [symbol,] [date, [time,]] open, high, low, close, if the rows agree."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ohlcfill.base.arrays import Floats
from ohlcfill.base.arrow import from_texts
from ohlcfill.reading.columns.chosen import ColumnNotFound
from ohlcfill.reading.columns.layout import Request, Roles
from ohlcfill.reading.values import kinds, numbers
from ohlcfill.reading.values.kinds import DATED, Kind
from ohlcfill.reading.values.parse import rough_values
from ohlcfill.reading.values.strings import matches
from ohlcfill.settings import PRICES

Row = list[str]
Order = tuple[str, ...]

# Of the prices in Coinbase's arrays, and in those of Bitfinex and KuCoin.
ARRAY_ORDERS = (("low", "high", "open", "close"), ("open", "close", "high", "low"))
_BORNE_OUT = 0.8  # of the rows must fit the order before it is assumed
_WILDEST = 20  # a usual high over this many times its low is some other number
_LEADING = 3  # columns in which the date may be
_FEWEST_TO_FOLLOW_ON = 5  # rows, below which the jumps between bars show nothing
_CLEARLY_LARGER = 3  # times the usual jump that swapping the open and the close would give


class _Start(NamedTuple):
    """A way to read the start of a row."""

    labels: Roles
    first_price: int


def column_of(rows: list[Row], i: int) -> pa.Array:
    return from_texts([row[i] for row in rows if i < len(row)])


def assumed_roles(
    rows: list[Row], width: int, chosen: Roles, request: Request, other_orders: Sequence[Order] = ()
) -> Roles:
    """The roles and columns that --column has not `chosen`."""
    roles = _roles_by_position(rows, width, chosen, request, other_orders)
    return {role: i for role, i in roles.items() if role not in chosen and i not in chosen.values()}


def _roles_by_position(
    rows: list[Row], width: int, chosen: Roles, request: Request, other_orders: Sequence[Order]
) -> Roles:
    starts = _starts(rows, width, chosen)
    if all(role in chosen for role in request.required):
        return starts[0].labels
    for order, (labels, first) in product((PRICES, *other_orders), starts):
        roles = labels | {role: first + i for i, role in enumerate(order)}
        if first + len(PRICES) > width:
            continue
        if _is_borne_out(rows, roles | chosen, request.options.decimal, is_usual=order == PRICES):
            return roles
    for labels, first in starts:
        is_lone = request.lone_price and "date" in labels and first == width - 1
        if is_lone and kinds.holds_numbers(column_of(rows, first)):
            return labels | {"close": first}
    positions = " ".join(f"`--column {role}=N`" for role in ("date", *PRICES))
    raise ColumnNotFound(
        "there is no header, and the rows do not bear out time, open, high, low, close",
        f"give each position, from 1: {positions}",
        rewrite="add a header that names the columns, like time,open,high,low,close",
    )


def _starts(rows: list[Row], width: int, chosen: Roles) -> list[_Start]:
    """The ways to read the start of a row, the likeliest first. 930 may be a time or a price."""
    untimed = _symbol_and_date(rows, width)
    labels, position = untimed
    if "date" not in labels or position >= width:
        return [untimed]
    timed = _Start(labels | {"time": position}, position + 1)
    column = column_of(rows, position)
    if kinds.kind_of(column) == Kind.CLOCK or chosen.get("time") == position:
        return [timed]
    if not matches(column, r"^(0|([01]?\d|2[0-3])[0-5]\d(00)?)$").all():
        return [untimed]
    has_a_times_zeros = matches(column, r"^0\d|^\d{4}00$").all()
    return [timed, untimed] if has_a_times_zeros else [untimed, timed]


def _symbol_and_date(rows: list[Row], width: int) -> _Start:
    first = column_of(rows, 0)
    starts_with_words = kinds.holds_words(first) and kinds.kind_of(first) is None
    counts_rows = not starts_with_words and len(first.unique()) == len(first) > 1
    place_of_an_epoch = 1 if starts_with_words else 0
    for i in range(min(_LEADING, width)):
        column = column_of(rows, i)
        kind = kinds.kind_of(column)
        # Prices can look like a spreadsheet's day numbers, so those do not count here.
        is_dated = kind in DATED and (kinds.is_written(column) or kinds.is_packed(column))
        if is_dated or (kind == Kind.EPOCH and i == place_of_an_epoch):
            has_symbol = i > 0 and not counts_rows
            return _Start({"date": i, "symbol": 0} if has_symbol else {"date": i}, i + 1)
    return _Start({"symbol": 0}, 1) if starts_with_words else _Start({}, 0)


def _is_borne_out(rows: list[Row], roles: Roles, decimal: str | None, *, is_usual: bool) -> bool:
    """The usual order holds unless the rows speak against it. Another needs their support."""
    rows = [row for row in rows if len(row) > max(roles.values())]
    texts = [numbers.tidy(column_of(rows, roles[role])) for role in PRICES]
    mark = decimal or numbers.evidence(texts).mark or "."
    prices = np.array([numbers.from_text(text, mark) for text in texts])
    known = np.isfinite(prices).all(axis=0)
    opens, high, low, close = prices[:, known]
    close_fits = (low <= close) & (close <= high)
    open_fits = ((low <= opens) & (opens <= high)) | (opens == 0)
    range_fits = (low <= 0) | (high / _WILDEST < low)
    if not known.any() or (close_fits & open_fits & range_fits).mean() < _BORNE_OUT:
        return False

    # The open and the close could be swapped and still fit. One series in time can show that.
    is_one_series = "date" in roles and "symbol" not in roles
    if not is_one_series or len(opens) < _FEWEST_TO_FOLLOW_ON or not opens.all():
        return is_usual
    stamps = rough_values(column_of(rows, roles["date"]))
    if len(np.unique(stamps)) != len(rows):
        return is_usual
    order = np.argsort(stamps[known])
    jump = _usual_jump(opens[order], close[order])
    jump_if_swapped = _usual_jump(close[order], opens[order])
    if is_usual:
        return jump <= _CLEARLY_LARGER * jump_if_swapped
    return _CLEARLY_LARGER * jump < jump_if_swapped


def _usual_jump(opens: Floats, close: Floats) -> float:
    """A bar opens near where the last one closed."""
    return float(np.median(abs(opens[1:] - close[:-1])))
