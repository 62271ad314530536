"""From the headings and first values of a table to its layout."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from ohlcfill.reading.columns.headless import assumed_roles
from ohlcfill.reading.columns.labels import INDEX_NAME, find_labels
from ohlcfill.reading.columns.layout import (
    EVENT_SYMBOL,
    EVENT_TIME,
    ColumnNotFound,
    Extra,
    Layout,
    PriceSet,
    Request,
    Roles,
    chosen_columns,
    columns_called,
    listing,
    not_one_column,
)
from ohlcfill.reading.columns.names import (
    EXTREME_TIMES,
    cuts,
    is_name_for,
    is_volume_in_money,
    rank,
    times_an_extreme,
)
from ohlcfill.reading.columns.prices import price_sets, without_prefix
from ohlcfill.reading.table import Heading, Table, shown
from ohlcfill.reading.values import forms
from ohlcfill.reading.values.strings import all_match, filled, is_text, matches
from ohlcfill.settings import LEVELS, PRICES

_BAR_ROLES = ("symbol", "date", "time", *PRICES)
_KNOWN_BY_NAME = ("vwap", "volume", "turnover", *EXTREME_TIMES)
_EXTRA_ROLES = ("sigma", *_KNOWN_BY_NAME, *LEVELS)
_VOLUME_OF_A_COIN = re.compile(r"(?i:vol|volume)[\s_(]+[A-Z0-9]{2,10}\)?")
_LAST_IN_OKX = 8  # the position of `confirm` in its arrays of trades
_Fields = dict[str, list[tuple[int, str]]]  # for each qualifier, its columns and their fields


def find_layout(table: Table, request: Request) -> Layout:
    if request.is_for_events:
        return _event_layout(table, request)
    options, headings = request.options, table.headings
    chosen = chosen_columns(headings, options.columns, _BAR_ROLES)
    if not table.has_header:
        chosen = assumed_roles(table, chosen, request) | chosen
    claimed = _claimed_columns(headings, options.columns)
    if options.symbol:  # it outranks a symbol from around the rows
        outer = range(table.own_width, len(headings))
        claimed |= {i for i in outer if is_name_for("symbol", table.heading(i))}
    plain = replace(table, headings=without_prefix(tuple(headings)))
    try:
        sets = price_sets(plain.headings, chosen, request.required, claimed)
    except ColumnNotFound:
        lone = _lone_price(plain, chosen, claimed) if request.lone_price else None
        if lone is None:
            raise
        sets = [PriceSet({"close": lone})]
    layout = find_labels(plain, chosen, options.date_format, sets, claimed)
    extras = _chosen_extras(headings, sets, request)
    taken = {*layout.essential, *layout._replace(extras=extras).extra_columns}
    extras += _sought_extras(plain.headings, sets, request, taken)
    return layout._replace(extras=extras, finished=_finished_column(plain, taken))


def require_prices(headings: Sequence[Heading], request: Request) -> None:
    """Raise ColumnNotFound unless the headings alone name the prices."""
    chosen = chosen_columns(headings, request.options.columns, _BAR_ROLES)
    claimed = _claimed_columns(headings, request.options.columns)
    price_sets(without_prefix(tuple(headings)), chosen, request.required, claimed)


def _event_layout(table: Table, request: Request) -> Layout:
    """The chosen time may be a date or a time of day, and the other is then found."""
    roles = chosen_columns(table.headings, request.options.columns, (EVENT_TIME, EVENT_SYMBOL))
    if (column := roles.pop(EVENT_TIME, None)) is not None:
        roles["time" if forms.holds_times_of_day(table.sample(column)) else "date"] = column
    layout = find_labels(table, roles, request.options.date_format)
    if not layout.stamps:
        raise ColumnNotFound(
            f"no column among {listing(table.headings)} has dates and times",
            f"name it with `--column {EVENT_TIME}=NAME`",
            rewrite="head that column time, and write the times like 2024-03-15 09:30:00",
        )
    return layout


def _lone_price(table: Table, chosen: Roles, claimed: set[int]) -> int | None:
    """The one column of numbers beside the stamps."""
    labels = find_labels(table, chosen, None, claimed=claimed)
    if not labels.stamps:
        return None
    taken = {*labels.stamps[0].positions, *chosen.values(), *claimed}
    free = [i for i in range(len(table.headings)) if i not in taken]
    numeric = [
        i for i in free if forms.holds_numbers(table.sample(i)) and not _counts_rows(table, i)
    ]
    if len(numeric) > 1:  # a name is held against a column only now: V is a ticker too
        numeric = [
            i for i in numeric if i not in labels.symbol and not _names_no_price(table.heading(i))
        ]
    return numeric[0] if len(numeric) == 1 else None


def _counts_rows(table: Table, i: int) -> bool:
    """Whether a column is the index that pandas leaves in a table."""
    name = table.heading(i)
    is_unnamed = not name or name.startswith(("Unnamed", "__index_level"))
    return is_unnamed and all_match(filled(table.sample(i)), r"^\d+$")


def _names_no_price(name: str) -> bool:
    return rank("volume", name) == 0 or INDEX_NAME.fullmatch(name) is not None


def _finished_column(table: Table, taken: set[int]) -> int | None:
    """By its name. Binance calls it x, and OKX and Gate end their arrays with it."""
    for i in sorted(set(range(table.own_width)) - taken):
        name = table.heading(i)
        if is_name_for("finished", name) or is_name_for("unfinished", name):
            return i
        if name == "x" and forms.holds_truths(table.sample(i)):
            return i
    last = table.own_width - 1
    if table.has_header or table.from_text or last in taken or not is_text(table.sample(last)):
        return None
    marks = table.text(last)
    if not all_match(marks, "^[01]$"):
        return last if forms.holds_truths(marks) else None
    # In shorter arrays they could be a thin market's volumes, unless a lone 0 is at one end.
    zeros = np.flatnonzero(matches(marks, "0")).tolist()
    are_okxs = last == _LAST_IN_OKX and len(zeros) <= max(len(marks) / 2, 1)
    return last if are_okxs or (len(marks) > 1 and zeros in ([0], [len(marks) - 1])) else None


def _claimed_columns(headings: Sequence[Heading], wanted: Mapping[str, str]) -> set[int]:
    """The columns that --column names outright for other numbers, and the times of extremes."""
    names = [name for role, name in wanted.items() if role in _EXTRA_ROLES]
    claimed = {i for name in names for i in columns_called(headings, name)}
    return claimed | {i for i, heading in enumerate(headings) if times_an_extreme(heading)}


def _chosen_extras(
    headings: Sequence[Heading], sets: Sequence[PriceSet], request: Request
) -> list[Extra]:
    return [
        Extra(role, _chosen(headings, _fields(headings), sets, role, name), is_chosen=True)
        for role, name in request.options.columns.items()
        if role in _EXTRA_ROLES and (role in request.optional or role not in EXTREME_TIMES)
    ]


def _sought_extras(
    headings: Sequence[Heading], sets: Sequence[PriceSet], request: Request, taken: set[int]
) -> list[Extra]:
    """The optional numbers that a heading not yet `taken` names."""
    sought = set(request.optional) - set(request.options.columns)
    fields = _fields(headings) if sought else {}
    extras = []
    for role in filter(sought.__contains__, _KNOWN_BY_NAME):
        candidates = [_named(fields, role, prices.qualifier, taken) for prices in sets]
        if len(sets) == 1 and not candidates[0]:  # such as Volume beside BidOpen
            candidates = [_named(fields, role, "", taken)]
        if len(sets) == 1 and not candidates[0] and role == "volume":
            candidates = [_volume_of_a_coin(headings, taken)]
        if any(candidates):
            extras.append(Extra(role, candidates, is_chosen=False))
    return extras


def _fields(headings: Sequence[Heading]) -> _Fields:
    fields: _Fields = defaultdict(list)
    for i, heading in enumerate(headings):
        for qualifier, field in dict.fromkeys((cut.qualifier, cut.field) for cut in cuts(heading)):
            fields[qualifier].append((i, field))
    return fields


def _chosen(
    headings: Sequence[Heading], fields: _Fields, sets: Sequence[PriceSet], role: str, name: str
) -> list[list[int]]:
    """One column for all; or, where the name is of a field such as Stop, each symbol's own."""
    outright = columns_called(headings, name)
    if len(outright) == 1:
        # In a wide table, SPY.Stop stands for each symbol's Stop.
        symbols = {prices.symbol for prices in sets}
        for cut in cuts(headings[outright[0]]):
            if len(sets) > 1 and cut.qualifier in symbols:
                own = _each_ones_own(fields, sets, cut.field)
                if all(len(columns) == 1 for columns in own):
                    return own
        return [outright for _ in sets]
    own = _each_ones_own(fields, sets, name)
    most = len(outright) or max(map(len, own))
    if most != 1:
        raise not_one_column(headings, role, name, most)
    return own


def _each_ones_own(fields: _Fields, sets: Sequence[PriceSet], name: str) -> list[list[int]]:
    return [
        [i for i, field in fields[prices.qualifier] if field.lower() == name.lower()]
        for prices in sets
    ]


def _named(fields: _Fields, role: str, qualifier: str, taken: Collection[int]) -> list[int]:
    """The columns with a name for a role, the best first, and none from the first tie on."""
    by_rank = defaultdict(list)
    for i, field in fields[qualifier]:
        if i not in taken and (level := rank(role, field)) is not None:
            by_rank[level].append(i)
    ranked = (by_rank[level] for level in sorted(by_rank))
    return [own[0] for own in takewhile(lambda own: len(own) == 1, ranked)]


def _volume_of_a_coin(headings: Sequence[Heading], taken: Collection[int]) -> list[int]:
    """'Volume BTC', where 'Volume USDT' is beside it."""
    names = {i: shown(heading) for i, heading in enumerate(headings)}
    in_money = {i for i, name in names.items() if is_volume_in_money(name)}
    in_coins = [
        i
        for i, name in names.items()
        if _VOLUME_OF_A_COIN.fullmatch(name) and i not in in_money and i not in taken
    ]
    return in_coins if len(in_money) == len(in_coins) == 1 else []
