"""The tables in a JSON value, however deep its envelope."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.messages import quoted
from ohlcfill.reading.columns.names import is_name_for, rank
from ohlcfill.reading.formats.replies import shapes
from ohlcfill.reading.formats.replies.parse import DEEPEST, TooDeep
from ohlcfill.reading.formats.replies.shapes import (
    FIRST_LOOK,
    INDEX,
    Columns,
    Record,
    are_all,
    is_scalar,
    names_prices,
)
from ohlcfill.settings import PRICES

_FEWEST_UNNAMED = 1 + len(PRICES)  # cells in a row that could be a bar
# In an envelope, "code" and "name" are seldom the symbol, but these are, as are the best names.
_OTHER_SYMBOL_KEYS = ("instrument", "instrument_name", "instId", "pair", "product_id")
_ENVELOPE_KEYS = 100  # an object with more is a table
_ABOUT_THE_REPLY = re.compile(r"(?i)meta[ _]?(data)?")
_NO_DATA = re.compile(r"(?i)errors?|warnings?|messages?|schema|meta[ _]?(data)?")
_OF_A_FAILURE = re.compile(r"(?i)(ret_?)?(code|msg)|error.*")


class Place(NamedTuple):
    """Where a value lies, and what the objects around it say."""

    keys: tuple[str, ...] = ()
    depth: int = 0
    symbol: str | None = None
    stamp: str | None = None  # for rows that have none, as in an exchange's table of one day
    holder: Record = {}  # noqa: RUF012  (it is never changed)
    outer_lists: Columns = {}  # noqa: RUF012  (Yahoo's stamps are above its prices)

    def inside(self, record: Record, key: str) -> "Place":
        return self._replace(keys=(*self.keys, key), depth=self.depth + 1, holder=record)


class Found(NamedTuple):
    columns: Columns
    place: Place

    @property
    def row_count(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    @property
    def has_header(self) -> bool:
        return not all(isinstance(label, int) for label in self.columns)

    @property
    def has_stamps(self) -> bool:
        """Rows with no header are taken to have them, and so is an index of numbers."""
        if not self.has_header or any(is_name_for("stamp", str(label)) for label in self.columns):
            return True
        return any(_starts_with_a_digit(str(key)) for key in self.columns.get(INDEX, [])[:1])

    @property
    def has_prices(self) -> bool:
        if self.has_header:
            return names_prices(self.columns)
        return len(self.columns) >= _FEWEST_UNNAMED


def tables_in(value: Any) -> list[Found]:
    """Those with prices, if any has them. A value with no table may be a single row."""
    tables = list(_tables(value, Place()))
    if with_prices := [table for table in tables if table.has_prices]:
        return with_prices
    if tables:
        return tables
    return [row] if (row := _single_row(value)) else []


def _single_row(value: Any) -> Found | None:
    columns = shapes.from_records([value]) if isinstance(value, dict) else {}
    if isinstance(value, list):
        columns = shapes.from_rows([value], {})
    row = Found(columns, Place())
    has_failed = any(_OF_A_FAILURE.fullmatch(str(label)) for label in columns)
    is_event = isinstance(value, dict) and _stamp_in(value) is not None and not has_failed
    holds_a_list = any(isinstance(cells[0], list) for cells in columns.values())
    return row if not holds_a_list and (row.has_prices or is_event) else None


def _tables(value: Any, place: Place) -> Iterator[Found]:
    if place.depth > DEEPEST:
        raise TooDeep
    if isinstance(value, list):
        yield from _in_list(value, place)
    elif isinstance(value, dict):
        yield from _in_object(value, place)


def _in_list(items: list[Any], place: Place) -> Iterator[Found]:
    within = place._replace(depth=place.depth + 1)
    if _holds_prices(items, within):  # pages, or a reply for each symbol
        for item in items:
            yield from _tables(item, within)
    elif are_all(dict, items):
        yield Found(shapes.from_records(items), place)
    elif are_all(list, items):
        yield Found(shapes.from_rows(items, place.holder), place)


def _holds_prices(items: list[Any], place: Place) -> bool:
    """One set of prices with no stamp is only a part of the item, as quote.USD is."""
    tables = (table for item in items[:FIRST_LOOK] for table in _tables(item, place))
    return any(table.has_prices and (table.row_count != 1 or table.has_stamps) for table in tables)


def _in_object(record: Record, place: Place) -> Iterator[Found]:
    place = place._replace(
        symbol=_symbol_in(record) or place.symbol, stamp=_stamp_in(record) or place.stamp
    )
    data = {
        key: value
        for key, value in record.items()
        if not _NO_DATA.fullmatch(key) and not shapes.describes_the_rows(key, record)
    }
    lists = shapes.lists_in(data)
    if columns := _as_columns(lists, place):
        yield Found(columns, place)
        if names_prices(columns):
            return
    if columns := _as_keyed(data, place):
        yield Found(columns, place)
        return
    place = place._replace(outer_lists=place.outer_lists | lists)
    for key, value in data.items():
        yield from _tables(value, place.inside(record, key))


def _as_columns(lists: Columns, place: Place) -> Columns | None:
    """Lists of one length, with any of that length from further out."""
    if not lists:
        return None
    prices = [label for label in lists if any(is_name_for(role, str(label)) for role in PRICES)]
    stamps = [label for label in lists if is_name_for("stamp", str(label))]
    if not prices and not stamps:
        return None
    first, *others = prices + stamps
    for other in others:
        if len(lists[other]) != len(lists[first]):
            raise OhlcfillError(
                f"its lists {quoted(first)} and {quoted(other)} differ in length",
                "download it again",
            )
    candidates = place.outer_lists | lists
    return {label: own for label, own in candidates.items() if len(own) == len(lists[first])}


def _as_keyed(data: Record, place: Place) -> Columns | None:
    """An object of objects that have their keys in common, and hold no tables."""
    first = list(islice(data.values(), FIRST_LOOK))
    if not first or not all(isinstance(value, dict) for value in data.values()):
        return None
    within = place._replace(depth=place.depth + 1)
    if not all(first[0].keys() & value.keys() for value in first) or _holds_prices(first, within):
        return None
    if _are_headings(list(islice(data, FIRST_LOOK)), inner_keys=list(islice(first[0], FIRST_LOOK))):
        return shapes.from_keyed_columns(data)
    is_envelope = len(data) == 1 and not all(map(is_scalar, first[0].values()))
    return None if is_envelope else shapes.from_keyed_records(data)


def _are_headings(keys: list[str], inner_keys: list[str]) -> bool:
    """Whether the outer keys name the columns. Those of rows are mostly dates or numbers."""
    if names_prices(inner_keys):
        return False
    are_rows, inner_are_rows = (all(map(_starts_with_a_digit, own)) for own in (keys, inner_keys))
    return names_prices(keys) or (inner_are_rows and not are_rows)


def _starts_with_a_digit(key: str) -> bool:
    return key.lstrip("-")[:1].isdecimal()


def _stamp_in(record: Record) -> str | None:
    for key, value in islice(record.items(), _ENVELOPE_KEYS):
        if value and is_scalar(value) and rank("stamp", key) in (0, 1):
            return str(value)
    return None


def _symbol_in(record: Record) -> str | None:
    """The symbol that an envelope names, itself or in its metadata."""
    fields = dict(islice(record.items(), _ENVELOPE_KEYS))
    for key, value in list(fields.items()):
        if isinstance(value, dict) and _ABOUT_THE_REPLY.fullmatch(key):
            fields = value | fields
    for key, value in fields.items():
        if isinstance(value, str) and (rank("symbol", key) == 0 or key in _OTHER_SYMBOL_KEYS):
            return value
    return None
