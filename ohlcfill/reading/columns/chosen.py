"""The columns that --column names."""

import re
from collections.abc import Collection, Mapping, Sequence

from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.messages import verbatim
from ohlcfill.reading.columns.headings import Heading, listing, shown
from ohlcfill.reading.columns.layout import Roles
from ohlcfill.reading.columns.names import is_name_for
from ohlcfill.settings import PRICES

_LONGEST_POSITION = 8  # digits


class ColumnNotFound(OhlcfillError):
    """These headings will not do, and may be no header at all."""

    def __init__(self, cause: str = "", *remedies: str, rewrite: str = "", found: int = 0) -> None:
        super().__init__(cause, *remedies, rewrite=rewrite)
        self.found = found  # how many columns were recognised: how close they came


class ChosenColumnAbsent(ColumnNotFound):
    """A --column matches nothing."""


def column_option(role: str, name: str) -> str:
    """--column with a user's text, as a message writes it."""
    value = f"{role}={verbatim(name)}"
    needs_quotes = re.search(r"[^\w.+:/@%-]", name)
    return f"`--column '{value}'`" if needs_quotes else f"`--column {value}`"


def columns_called(headings: Sequence[Heading], name: str) -> list[int]:
    """The columns with this heading; failing that, with it in any case, or at this position."""
    texts = [shown(heading) for heading in headings]
    if exact := [i for i, text in enumerate(texts) if text == name.strip()]:
        return exact
    if alike := [i for i, text in enumerate(texts) if text.lower() == name.lower()]:
        return alike
    if name.isdecimal() and len(name) <= _LONGEST_POSITION and 0 < int(name) <= len(texts):
        return [int(name) - 1]
    return []


def chosen_columns(
    headings: Sequence[Heading], wanted: Mapping[str, str], roles: Collection[str]
) -> Roles:
    """The column that is `wanted` for each of these roles. See `symbol_columns` for the symbol."""
    chosen: Roles = {}
    for role, text in wanted.items():
        if role not in roles:
            continue
        names = _joined_names(headings, text) if role.endswith("symbol") else [text]
        for number, name in enumerate(names):
            columns = columns_called(headings, name)
            if len(columns) != 1:
                found = len(chosen) + _prices_named(headings)
                raise not_one_column(headings, role, name, len(columns), found)
            chosen[f"{role} {number}" if number else role] = columns[0]
    return chosen


def symbol_columns(chosen: Roles) -> list[int]:
    """With symbol=A+B, the role of A is 'symbol' and that of B is 'symbol 1'."""
    return [column for role, column in chosen.items() if "symbol" in role]


def _joined_names(headings: Sequence[Heading], text: str) -> list[str]:
    """The names in A+B. A heading may hold a plus itself, so the longest that matches is taken."""
    names, parts = [], text.split("+")
    while parts:
        fits = (
            n for n in range(len(parts), 0, -1) if columns_called(headings, "+".join(parts[:n]))
        )
        count = next(fits, 1)
        names.append("+".join(parts[:count]))
        parts = parts[count:]
    return names if all(names) else [text]


def not_one_column(
    headings: Sequence[Heading], role: str, name: str, count: int, found: int
) -> ColumnNotFound:
    error = ColumnNotFound if count else ChosenColumnAbsent
    return error(
        f"{column_option(role, name)} matches {count or 'no'} columns among {listing(headings)}",
        "give one name, or a position from 1",
        found=found,
    )


def _prices_named(headings: Sequence[Heading]) -> int:
    return sum(any(is_name_for(role, shown(heading)) for heading in headings) for role in PRICES)
