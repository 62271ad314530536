"""The tables in a JSON value, however deep its envelope. Each value is visited once.

A value is judged by what it holds, and never by its key: META is a ticker too.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

from ohlcfill.base.messages import quoted
from ohlcfill.reading.columns.names import is_name_for, rank
from ohlcfill.reading.formats import shapes
from ohlcfill.reading.formats.records import LIKE_A_STAMP
from ohlcfill.reading.formats.shapes import DEEPEST, Columns, Label, Record, TooDeep
from ohlcfill.reading.values.clocks import zone_in_heading
from ohlcfill.reading.values.strings import words
from ohlcfill.settings import PRICES

_FEWEST_UNNAMED = 1 + len(PRICES)  # cells in a row that could be a bar
# In an envelope, "code" and "name" are seldom the symbol, but these are, as are the best names.
_OTHER_SYMBOL_KEYS = ("instrument", "instrument_name", "instId", "pair", "product_id")
_ENVELOPE_KEYS = 100  # an object with more is a table
_ABOUT_THE_REPLY = re.compile(r"[Mm]eta[ _]?([Dd]ata)?")
_ZONE_KEY = re.compile(r"(?i)(\d+\. )?(time[ _]?zone|tz)")
# Kraken has 1INCHUSD and Tokyo 7203.T, but 1D and 5MIN are lengths.
LIKE_A_TICKER = re.compile(
    r"(?!DATA$|OHLCV?$|\d+(M|MIN|H|HOUR|D|DAY|W|WK|WEEK|MO|MONTH)S?$)"
    r"(\^?[A-Z]|\d+\.?[A-Z])[A-Z0-9./:=_-]*"
)
_DIGIT = re.compile(r"\d")
_OF_A_FAILURE = re.compile(r"(?i).*(err(or)?s?|msg|messages?)|err(or)?[ _].*")
_FINE = re.compile(r"(?i)(ok|success(ful)?|none|0)?\W*")


class Place(NamedTuple):
    """Where a value lies, and what the objects around it say."""

    keys: tuple[str, ...] = ()
    depth: int = 0
    says: Record = {}  # noqa: RUF012  (its symbol, code, date and zone)
    holder: Record = {}  # noqa: RUF012  (it is never changed)
    outer_lists: Columns = {}  # noqa: RUF012  (Yahoo's stamps are above its prices)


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
    def names_stamps(self) -> bool:
        """Rows with no header are taken to have them, and so is an index of numbers."""
        if not self.has_header or any(is_name_for("stamp", str(label)) for label in self.columns):
            return True
        return any(map(shapes.starts_with_a_digit, self.columns.get(shapes.INDEX, [])[:1]))

    def holds(self, pattern: re.Pattern[str], labels: Iterable[Label]) -> bool:
        cells = (cell for label in labels for cell in self.columns[label][: shapes.FIRST_LOOK])
        return any(shapes.is_scalar(cell) and pattern.search(str(cell)) for cell in cells)

    @property
    def has_stamps(self) -> bool:
        return self.holds(LIKE_A_STAMP, self.columns)

    @property
    def has_prices(self) -> bool:
        """A description of the columns has their names, but neither numbers nor stamps."""
        if not self.has_header:
            return len(self.columns) >= _FEWEST_UNNAMED and self.holds(_DIGIT, [0, 1])
        if not shapes.names_prices(self.columns):
            return False
        return self.holds(_DIGIT, filter(shapes.prices_named_by, self.columns)) or self.has_stamps


class Search:
    """For events the outermost tables count, and for bars the inner ones, if most rows hold one."""

    def __init__(self, *, for_events: bool) -> None:
        self._for_events = for_events
        self.failures: list[tuple[str, Any]] = []  # pages and symbols that hold no rows, by name

    def tables(self, value: Any) -> list[Found]:
        """Failing those, the value may be a single row; and failing that, any table will do."""
        tables = self._tables(value, Place())
        if wanted := list(filter(self._is_wanted, tables)):
            return wanted if self._for_events else _without_summaries(wanted)
        if row := self._single_row(value):
            return [row]
        for is_fit in (lambda own: own.has_prices, lambda own: own.has_stamps):
            if fit := list(filter(is_fit, tables)):
                return fit
        return [] if any(complaints(value)) else tables

    def _single_row(self, value: Any) -> Found | None:
        if isinstance(value, dict):
            row = Found(shapes.from_records([value]), Place())
        else:
            row = Found(shapes.from_rows([value], {}), Place())
        if self._for_events:
            has_a_code = any("code" in str(label).lower() for label in row.columns)
            has_failed = has_a_code and any(complaints(value))
            return row if row.has_header and row.has_stamps and not has_failed else None
        is_flat = all(shapes.is_scalar(cells[0]) for cells in row.columns.values() if cells)
        return row if row.has_prices and is_flat else None

    def _is_wanted(self, table: Found) -> bool:
        """One set of prices with no stamp is only a part of a record, as quote.USD is."""
        if self._for_events:
            return table.has_stamps
        return table.has_prices and (table.row_count != 1 or table.names_stamps)

    def _holds_rows(self, value: Any, tables: list[Found]) -> bool:
        """A record that says when its one bar opened is that bar, as CoinMarketCap's are."""
        rows = [table.row_count for table in tables if self._is_wanted(table)]
        if rows == [1] and isinstance(value, dict):
            return not any("open" in words(key) and is_name_for("stamp", key) for key in value)
        return bool(rows)

    def _tables(self, value: Any, place: Place) -> list[Found]:
        if place.depth > DEEPEST:
            raise TooDeep
        inside = value.values() if isinstance(value, dict) else value
        if shapes.is_scalar(value) or all(map(shapes.is_scalar, inside)):
            return []
        place = place._replace(depth=place.depth + 1)
        return (self._in_object if isinstance(value, dict) else self._in_list)(value, place)

    def _in_list(self, items: list[Any], place: Place) -> list[Found]:
        def as_table() -> Columns:
            if shapes.are_mostly(dict, items):
                return shapes.from_records(items)
            return shapes.from_rows(items, place.holder) if shapes.are_mostly(list, items) else {}

        parts = ((f"page {number}", item, place) for number, item in enumerate(items, 1))
        return self._own_or_inner(as_table, place, parts, are_alike=True)

    def _in_object(self, record: Record, place: Place) -> list[Found]:
        place = place._replace(says={**place.says, **_said_in(record)})
        data = {
            key: own for key, own in record.items() if not shapes.describes_the_rows(key, record)
        }
        lists = shapes.lists_in(data)
        own = Found(shapes.from_lists(lists, place.outer_lists), place)
        if own.columns and shapes.names_prices(own.columns):
            return [own]
        stamps = {key: own for key, own in lists.items() if is_name_for("stamp", str(key))}
        within = place._replace(holder=record, outer_lists=place.outer_lists | stamps)
        parts = (
            (quoted(key), value, within._replace(keys=(*place.keys, key)))
            for key, value in data.items()
            if not shapes.is_scalar(value)
        )
        are_symbols = all(map(LIKE_A_TICKER.fullmatch, data))
        inner = self._own_or_inner(
            lambda: shapes.from_keyed(data), place, parts, are_alike=are_symbols
        )
        return [own, *inner] if own.columns else inner

    def _own_or_inner(
        self,
        as_table: Callable[[], Columns],
        place: Place,
        parts: Iterator[tuple[str, Any, Place]],
        *,
        are_alike: bool,
    ) -> list[Found]:
        """A list or an object is a table itself, or holds pages, or a reply for each symbol."""
        searched = ((name, value, self._tables(value, inside)) for name, value, inside in parts)
        found = list(islice(searched, shapes.FIRST_LOOK))
        holding = sum(self._holds_rows(value, tables) for _, value, tables in found)
        own = Found(as_table() if self._for_events or 2 * holding < len(found) else {}, place)
        outranks_them = self._for_events or not holding or own.names_stamps
        if own.columns and self._is_wanted(own) and outranks_them:
            return [own]
        found += searched
        inner = [table for *_, tables in found for table in tables]
        full = [any(map(self._is_wanted, tables)) for *_, tables in found]
        if not any(full):
            return [own] if own.columns else inner
        pages = [value for (_, value, _), is_full in zip(found, full, strict=True) if is_full]
        for (name, value, _), is_full in zip(found, full, strict=True):
            if not is_full and (any(complaints(value)) or (are_alike and _is_odd(value, pages[0]))):
                self.failures.append((name, value))
        return inner


def _is_odd(page: Any, full_page: Any) -> bool:
    """Whether a page with no rows is more than empty: it has words where the full one has none."""
    if not (page and isinstance(page, dict) and isinstance(full_page, dict)):
        return bool(page)
    own = [value for key, value in page.items() if key not in full_page]
    return len(own) == len(page) or any(isinstance(text, str) and " " in text for text in own)


def complaints(value: Any, *, is_one: bool = False) -> Iterator[str]:
    """The texts in which an API says why it sends no rows."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from complaints(inner, is_one=is_one or bool(_OF_A_FAILURE.fullmatch(key)))
    elif isinstance(value, list):
        for inner in value:
            yield from complaints(inner, is_one=is_one or value[0] == "error")
    elif value == "error" or (is_one and isinstance(value, str) and not _FINE.fullmatch(value)):
        yield value


def _without_summaries(tables: list[Found]) -> list[Found]:
    """Beside dated rows, a table with no stamps and other headings only sums them up."""
    dated = {label for own in tables if own.names_stamps for label in own.columns}
    return [own for own in tables if not dated or own.columns.keys() <= dated or own.has_stamps]


def _said_in(record: Record) -> dict[str, str]:
    """What an envelope says of its rows, itself or in its metadata."""
    own = dict(islice(record.items(), _ENVELOPE_KEYS))
    about = [
        value
        for key, value in own.items()
        if isinstance(value, dict) and _ABOUT_THE_REPLY.fullmatch(key)
    ]
    said: dict[str, str] = {}
    for key, value in chain(own.items(), *(islice(more.items(), _ENVELOPE_KEYS) for more in about)):
        if not value or type(value) not in (str, int, float):
            continue
        if rank("symbol", key) == 0 or key in _OTHER_SYMBOL_KEYS:
            said.setdefault("symbol", str(value))
        elif is_name_for("symbol", key):
            said.setdefault("code", str(value))
        elif key in own and rank("stamp", key) in (0, 1):
            said.setdefault("date", str(value))
        elif _ZONE_KEY.fullmatch(key) and (zone := zone_in_heading(str(value))):
            said.setdefault("zone", zone)
    return said
