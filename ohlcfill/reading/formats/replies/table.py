"""The one table that a JSON file makes, with the symbols that its envelope gives."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa

from ohlcfill.base.arrow import from_numpy, from_texts
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.messages import quoted, verbatim
from ohlcfill.reading.columns.names import rank
from ohlcfill.reading.formats.replies.parse import TooDeep, parse
from ohlcfill.reading.formats.replies.search import Found, tables_in
from ohlcfill.reading.formats.replies.shapes import Label
from ohlcfill.reading.formats.source import Stream
from ohlcfill.reading.formats.tables import TypedTable, repeated_texts
from ohlcfill.reading.values.dates import readings

_LIKE_A_TICKER = re.compile(r"(?!DATA$|OHLCV?$)\^?[A-Z][A-Z0-9./:=_-]*")
_EXPLAINS = re.compile(r"(?i).*(error|message|msg|note|information|description|detail|stat).*|s")
_MOST_EXPLANATIONS, _LONGEST_EXPLANATION = 3, 200


def json_table(stream: Stream, encoding: str | None) -> TypedTable:
    value = parse(stream, encoding)
    try:
        tables = [table for table in tables_in(value) if table.columns]
        if not tables:
            raise _no_table(value)
    except RecursionError:
        raise TooDeep from None
    _refuse_unlike(tables)
    labels = list(dict.fromkeys(label for table in tables for label in table.columns))

    @cache
    def column(i: int) -> pa.ChunkedArray:
        return pa.chunked_array([_array(_end_to_end(tables, labels[i]))])

    has_header = tables[0].has_header
    headings = labels if has_header else [""] * len(labels)
    counts = [table.row_count for table in tables]
    outer = {name: repeated_texts(texts, counts) for name, texts in _owners(tables, labels).items()}
    return TypedTable(headings, column, column, has_header=has_header).with_outer(outer)


def _no_table(value: Any) -> OhlcfillError:
    """An API that fails says why, in place of the rows."""
    said = ": ".join(islice(_explanations(value, is_wanted=False), _MOST_EXPLANATIONS))
    cause = "this JSON holds no rows"
    if said:
        cause += f", and says '{verbatim(said[:_LONGEST_EXPLANATION])}'"
    return OhlcfillError(cause, "check the request or the export that made it")


def _explanations(value: Any, *, is_wanted: bool) -> Iterator[str]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _explanations(inner, is_wanted=is_wanted or bool(_EXPLAINS.fullmatch(key)))
    elif isinstance(value, list):
        for inner in value:
            yield from _explanations(inner, is_wanted=is_wanted or value[0] == "error")
    elif is_wanted and isinstance(value, str) and value:
        yield value


def _refuse_unlike(tables: list[Found]) -> None:
    """Tables of bars may differ in a column or two, as when one symbol has no VWAP."""
    first = tables[0]
    for other in tables[1:]:
        both_have_bars = first.has_prices and first.has_header == other.has_header
        if not both_have_bars and first.columns.keys() != other.columns.keys():
            one, another = (quoted(".".join(table.place.keys)) for table in (first, other))
            raise OhlcfillError(
                f"this JSON holds several tables, such as {one} and {another}",
                "take one out of it, with jq",
            )


def _owners(tables: list[Found], labels: list[Label]) -> dict[str, list[str]]:
    """Each table's symbol and date, from its envelope or from the key that it is under."""
    symbols = [table.place.symbol or "" for table in tables]
    paths = [table.place.keys for table in tables]
    keys = _differing_keys(paths)
    owners = {}
    if all(map(readings, keys)):  # a list of bars for each day
        owners["day"] = keys
    elif any(keys):
        owners["key"] = keys
    stamps = [table.place.stamp or "" for table in tables]
    if all(stamps) and "day" not in owners and not tables[0].has_stamps:
        owners["date"] = stamps
    if any(rank("symbol", str(label)) == 0 for label in labels):
        return owners
    if all(symbols):
        return {"symbol": symbols, **owners}
    if "key" in owners:
        return {"symbol": owners.pop("key"), **owners}
    tickers = [key for key in paths[0] if _LIKE_A_TICKER.fullmatch(key)]
    return {"symbol": tickers[-1:] * len(tables), **owners} if tickers else owners


def _differing_keys(paths: list[tuple[str, ...]]) -> list[str]:
    """Each path without the keys that all of them have."""
    shared = set(paths[0]).intersection(*paths)
    return [" ".join(key for key in path if key not in shared) for path in paths]


def _end_to_end(tables: list[Found], label: Label) -> list[Any]:
    values = []
    for table in tables:
        values += table.columns.get(label) or [None] * table.row_count
    return values


def _array(values: list[Any]) -> pa.Array:
    """Numbers or booleans if all the values are, and otherwise text."""
    kinds = set(map(type, values)) - {type(None)}
    is_given = np.array([value is not None for value in values], bool)
    for allowed, dtype in (({int}, np.int64), ({int, float}, np.float64), ({bool}, np.bool_)):
        if kinds and kinds <= allowed:
            with suppress(OverflowError):
                numbers = np.array([0 if value is None else value for value in values], dtype)
                return from_numpy(numbers, valid=is_given)
            break  # as floats, long integers would lose digits
    texts = from_texts([_text(value) for value in values])
    return texts.take(from_numpy(np.arange(len(values)), valid=is_given))


def _text(value: Any) -> str:
    try:
        return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    except RecursionError:
        raise TooDeep from None
