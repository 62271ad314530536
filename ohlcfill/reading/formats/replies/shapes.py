"""The shapes in which JSON holds a table.

| Shape | Looks like | Sent by |
| --- | --- | --- |
| Records | [{"t": 1, "o": 2}, ...] | Polygon, Alpaca, OANDA, Twelve Data |
| Rows | [[1, 2], ...], perhaps beside "columns" | Binance, Kraken, Coinbase, MOEX |
| Columns | {"t": [1, ...], "o": [2, ...]} | Finnhub, Yahoo |
| Records by key | {"2024-03-15": {"open": 2}, ...} | Alpha Vantage, pandas' orient="index" |
| Columns by key | {"open": {"2024-03-15": 2, ...}} | pandas' default |
"""

from collections import Counter
from collections.abc import Iterable
from itertools import chain, islice, zip_longest
from typing import Any

from ohlcfill.reading.columns.headings import cuts
from ohlcfill.reading.columns.names import is_name_for
from ohlcfill.reading.formats.replies.parse import DEEPEST, TooDeep
from ohlcfill.reading.formats.tables import heading_of
from ohlcfill.settings import PRICES

Label = str | tuple[str, ...] | int  # a number stands for a column with no name
Columns = dict[Label, list[Any]]
Record = dict[str, Any]
_Path = tuple[str, ...]

FIRST_LOOK = 20  # items, which show the shape of a list or an object
_LISTS_OF_NAMES = ("columns", "fields", "column_names", "columnNames", "header", "headers")
INDEX = "index"


def is_scalar(value: Any) -> bool:
    return not isinstance(value, list | dict)


def are_all(kind: type, values: Iterable[Any]) -> bool:
    """Whether the first values are of this type, nulls aside."""
    first = list(islice((value for value in values if value is not None), FIRST_LOOK))
    return bool(first) and all(isinstance(value, kind) for value in first)


def names_prices(labels: Iterable[Label]) -> bool:
    """Whether two prices or more have a name among these."""
    fields = {cut.field for label in labels for cut in cuts(heading_of(label))}
    return sum(any(is_name_for(role, field) for field in fields) for role in PRICES) > 1


def from_records(records: list[Any]) -> Columns:
    """A nested value goes by its own key, as mid.o does by o, unless a sibling has that too."""
    nested = _by_path(records, ())
    depths = Counter((path[-1], len(path)) for path in nested)
    columns: Columns = {}
    for path, values in nested.items():
        rivals = sum(depths[path[-1], depth] for depth in range(1, len(path) + 1))
        columns[path[-1] if rivals == 1 else ".".join(path)] = values
    return columns


def _by_path(records: list[Any], path: _Path) -> dict[_Path, list[Any]]:
    if len(path) > DEEPEST:
        raise TooDeep
    records = [record if isinstance(record, dict) else {} for record in records]
    columns: dict[_Path, list[Any]] = {}
    for key in dict.fromkeys(chain.from_iterable(records)):
        values = [record.get(key) for record in records]
        if are_all(dict, values):
            columns |= _by_path(values, (*path, key))
        else:
            columns[*path, key] = values
    return columns


def from_rows(rows: list[Any], around: Record) -> Columns:
    """`around` is the object that holds the rows, and perhaps their names and their index."""
    rows = [row if isinstance(row, list) else [] for row in rows]
    names = _names_beside(around)
    if names is None and rows and _is_header(rows[0]):
        names, rows = rows[0], rows[1:]
    cells = [list(column) for column in zip_longest(*rows)]
    if names is None or len(set(names)) < len(cells) or len(set(names)) < len(names):
        return dict(enumerate(cells))
    cells += [[None] * len(rows)] * (len(names) - len(cells))
    columns = dict(zip(names, cells, strict=True))
    index = around.get(INDEX)
    if isinstance(index, list) and len(index) == len(rows):
        return _index_columns(index) | columns
    return columns


def _names_beside(around: Record) -> list[Label] | None:
    for key in _LISTS_OF_NAMES:
        if isinstance(around.get(key), list):
            names = [_label(name) for name in around[key]]
            return None if all(isinstance(name, int) for name in names) else names
    return None


def _label(name: Any) -> Label:
    if isinstance(name, list):  # pandas' levels
        return tuple(map(str, name))
    if isinstance(name, dict):
        return str(name.get("name"))
    return name if isinstance(name, int) else str(name)


def describes_the_rows(key: str, around: Record) -> bool:
    """Whether this is a list of names or an index, and so no table itself."""
    return key in (*_LISTS_OF_NAMES, INDEX) and _names_beside(around) is not None


def _is_header(row: list[Any]) -> bool:
    if not all(isinstance(cell, str) for cell in row):
        return False
    return names_prices(row) or any(is_name_for("stamp", cell) for cell in row)


def _index_columns(index: list[Any]) -> Columns:
    if are_all(list, index):
        return {f"level_{i}": values for i, values in enumerate(from_rows(index, {}).values())}
    only_counts = all(str(key) == str(number) for number, key in enumerate(index))
    return {} if only_counts else {INDEX: index}


def lists_in(record: Record) -> Columns:
    """The object's lists of plain values."""
    return {
        key: values
        for key, values in record.items()
        if isinstance(values, list) and values and all(map(is_scalar, values[:FIRST_LOOK]))
    }


def from_keyed_records(records: Record) -> Columns:
    return _index_columns(list(records)) | from_records(list(records.values()))


def from_keyed_columns(columns: Record) -> Columns:
    keys = list(dict.fromkeys(chain.from_iterable(columns.values())))
    cells = {name: [column.get(key) for key in keys] for name, column in columns.items()}
    return _index_columns(keys) | cells
