"""The numbers of each row: its prices, and others such as its volume."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ohlcfill.base.arrays import Floats
from ohlcfill.base.arrow import from_numpy, whole
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.messages import quoted
from ohlcfill.reading.columns.layout import Layout
from ohlcfill.reading.columns.names import EXTREME_TIMES
from ohlcfill.reading.row_labels import read_symbols
from ohlcfill.reading.table import Table
from ohlcfill.reading.values import numbers
from ohlcfill.reading.values.strings import is_text, matches
from ohlcfill.settings import LEVELS, PRICES

_ROWS_CHECKED_FOR_32NDS = 100
# 110-06, 110-06+, 110'065, 110^06.5, 110-06 1/4, 110 6/32, and Barchart's settlement 110-06s.
_IN_32NDS = r"^\d+([-'’^:]\d{1,4}(\.\d{1,2}|\+| ?\d[/⁄]\d)?|[- ]\d+/\d+)s?$"
_SWISS_THOUSANDS = r"^\d{1,3}['’]\d{3}(\.\d+)?$"

_Chunks = dict[int, list[pa.Array]]  # of some columns: numbers, or tidy text


def read_prices(
    table: Table, layout: Layout, decimal: str | None, hint: str | None
) -> tuple[Floats, str | None]:
    """Open, high, low, close × sets × rows; and the one decimal mark that serves them all."""
    decimal = decimal or table.decimal
    _refuse_32nds(table, layout.prices[0], decimal)
    columns = {
        i: [_tidy(chunk, decimal, numbers.tidy) for chunk in table.chunks(i)] for i in layout.prices
    }
    decimal = decimal or _decimal_mark(table, layout, columns, hint)
    prices = np.empty((len(PRICES), len(layout.sets), len(table)))
    for number, own in enumerate(layout.sets):
        for role, values in zip(PRICES, prices[:, number], strict=True):
            if role in own.columns:
                numbers.from_chunks(columns[own.columns[role]], decimal, out=values)
            else:
                values[:] = np.nan
    return prices, decimal


def _tidy(chunk: pa.Array, decimal: str | None, tidy: Callable[[pa.Array], pa.Array]) -> pa.Array:
    """Numbers or tidy text. Arrow reads plain numbers many times faster than we do."""
    if not is_text(chunk):
        return chunk
    if decimal == ".":
        with suppress(pa.ArrowInvalid):
            return pc.cast(chunk.cast(pa.string()), pa.float64())
    return tidy(chunk)


def _refuse_32nds(table: Table, column: int, decimal: str | None) -> None:
    if not any(map(is_text, table.chunks(column)[:1])):
        return
    text = table.text(column, np.arange(min(len(table), _ROWS_CHECKED_FOR_32NDS)))
    could_be_thousands = matches(text, _SWISS_THOUSANDS)
    in_32nds = matches(text, _IN_32NDS)
    if decimal:
        in_32nds = in_32nds & ~could_be_thousands
    if in_32nds.sum() <= len(text) / 2:
        return
    remedies = ["convert them to decimals"]
    if could_be_thousands[in_32nds].all():
        remedies.append("give `--decimal .` if the mark is for thousands")
    example = quoted(text[int(in_32nds.argmax())])
    raise OhlcfillError(f"prices like {example} may be in 32nds, or in eighths", *remedies)


def _decimal_mark(table: Table, layout: Layout, columns: _Chunks, hint: str | None) -> str | None:
    """None if no number has a mark. In a comma-separated file, a point alone is a decimal one."""
    texts = {
        i: whole(pa.chunked_array(own))
        for i, own in columns.items()
        if own and all(map(is_text, own))
    }
    if mark := numbers.mark_needed(texts.values()):
        return mark
    doubts = ((i, numbers.are_doubtful(text)) for i, text in texts.items())
    column, row = next(((i, int(own.argmax())) for i, own in doubts if own.any()), (-1, -1))
    if column < 0:
        return None
    doubtful = texts[column][row].as_py()
    has_commas = any(matches(text, ",").any() for text in texts.values())
    mark = table.decimal_hint or hint
    if not mark and (has_commas or table.delimiter != ","):
        mark = numbers.mark_by_size(doubtful, _of_one_series(table, layout, texts, column, row))
    if not mark and (has_commas or table.delimiter == ";"):
        raise OhlcfillError(
            f"in numbers like {quoted(doubtful)} the mark could be for decimals or for thousands",
            "say which marks decimals with `--decimal .` or `--decimal ,`",
            rewrite="write them like 1234.50, with no mark for thousands",
        )
    return mark or "."


def _of_one_series(
    table: Table, layout: Layout, texts: dict[int, pa.Array], column: int, row: int
) -> list[pa.Array]:
    """The texts that have the symbol of one cell. Another symbol's prices may be of any size."""
    beside = next(
        (own.columns.values() for own in layout.sets if column in own.columns.values()), [column]
    )
    symbol = read_symbols(table, layout).code if layout.symbol else np.zeros(len(table))
    return [texts[i].filter(from_numpy(symbol == symbol[row])) for i in beside if i in texts]


def read_extras(
    table: Table, layout: Layout, decimal: str | None, hint: str | None
) -> tuple[dict[str, Floats], str | None]:
    """By role, with a wide table's symbols end to end; and the mark, if only chosen ones show it.

    They take the prices' `decimal` mark, and have no say in it.
    """
    marks = [decimal]

    def read(column: int, *, is_chosen: bool) -> Floats:
        chunks = [_tidy(chunk, decimal, numbers.tidy_amounts) for chunk in table.chunks(column)]
        mark = decimal or _decimal_mark(table, layout, {column: chunks}, hint)
        marks.append(mark if is_chosen else None)
        values = numbers.from_chunks(chunks, mark)
        values[np.isinf(values)] = np.nan
        return values

    found = {}
    for role, candidates, is_chosen in layout.extras:
        if role in EXTREME_TIMES:
            continue
        reader = partial(read, is_chosen=is_chosen)
        per_set = [
            _chosen(table, role, own, reader) if is_chosen else _best(table, own, reader)
            for own in candidates
        ]
        if any(own is not None for own in per_set):
            unknown = np.full(len(table), np.nan)
            found[role] = np.concatenate([unknown if own is None else own for own in per_set])
    return found, next(filter(None, marks), None)


def _best(table: Table, candidates: list[int], read: Callable[[int], Floats]) -> Floats | None:
    """The first numeric column that is not all zeros, as a currency's real volume is.

    Nobody named them, so a fault in one must not stop the prices being read.
    """
    numeric = []
    for column in candidates:
        with suppress(OhlcfillError, pa.ArrowInvalid, pa.ArrowNotImplementedError, OSError):
            values = read(column)
            if len(table.unread(column, values)) <= np.count_nonzero(~np.isnan(values)):
                numeric.append(values)
    return max(numeric, key=lambda values: bool(np.nan_to_num(values).any()), default=None)


def _chosen(
    table: Table, role: str, candidates: list[int], read: Callable[[int], Floats]
) -> Floats | None:
    """A level that is taken for empty, or -1% for the price -1, would give a wrong answer."""
    if not candidates:
        return None
    (column,) = candidates
    values = read(column)
    if role in LEVELS:
        rows = table.unread(column, values)
        if any(map(is_text, table.chunks(column))):
            percentages = matches(table.text(column), "%")
            rows = np.union1d(rows, np.flatnonzero(percentages))
        if len(rows):
            raise OhlcfillError(
                f"{table.place(rows[0])}: the {role} {quoted(table.cell(column, rows[0]))} "
                "is not a number",
                "write it as a price",
                "leave the cell empty",
            )
    return values
