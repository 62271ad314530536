"""The numbers of each row, from the cells: its prices, and others such as its volume."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ohlcfill.base.arrays import Floats, Ints
from ohlcfill.base.arrow import to_numpy
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.messages import quoted
from ohlcfill.reading.columns.extras import LEVELS
from ohlcfill.reading.columns.layout import Extra, Layout
from ohlcfill.reading.columns.names import EXTREME_TIMES
from ohlcfill.reading.formats.cells import SHIFTED, Cells
from ohlcfill.reading.formats.non_data_rows import Values
from ohlcfill.reading.values import numbers
from ohlcfill.reading.values.strings import is_text, matches
from ohlcfill.settings import PRICES

_ROWS_CHECKED_FOR_32NDS = 100
# 110-06, 110-06+, 110'065, 110^06.5, 110-06 1/4, 110 6/32, and Barchart's settlement 110-06s.
_IN_32NDS = r"^\d+([-'’^:]\d{1,4}(\.\d{1,2}|\+| ?\d[/⁄]\d)?|[- ]\d+/\d+)s?$"
_SWISS_THOUSANDS = r"^\d{1,3}['’]\d{3}(\.\d+)?$"
_NOTHING = r"(?i)^(na|nan|null|#n/a|-)?$"  # how R, databases and spreadsheets leave a cell empty


class Prices(NamedTuple):
    table: Floats  # open, high, low, close × sets × rows; NaN for a price that has no column
    decimal: str | None  # None if no price shows it

    def by_column(self, layout: Layout) -> Values:
        return {
            column: self.table[PRICES.index(role), number]
            for number, prices in enumerate(layout.sets)
            for role, column in prices.columns.items()
        }


class Extras(NamedTuple):
    values: dict[str, Floats]  # by role, with those of a wide table's symbols end to end
    decimal: str | None  # the prices' mark, or failing that the chosen columns'


def read_prices(cells: Cells, decimal_hint: str | None) -> Prices:
    """One decimal mark serves all the prices."""
    _refuse_32nds(cells)
    columns = {
        i: [numbers.tidy(chunk) if is_text(chunk) else chunk for chunk in cells.columns[i]]
        for i in cells.layout.prices
    }
    chunks = [chunk for own in columns.values() for chunk in own]
    decimal = cells.decimal or _decimal_mark(cells, chunks, decimal_hint)
    table = np.empty((len(PRICES), len(cells.layout.sets), cells.row_count))
    for number, prices in enumerate(cells.layout.sets):
        for role, values in zip(PRICES, table[:, number], strict=True):
            if role in prices.columns:
                numbers.from_chunks(columns[prices.columns[role]], decimal, out=values)
            else:
                values[:] = np.nan
    return Prices(table, decimal)


def _refuse_32nds(cells: Cells) -> None:
    column = cells.layout.prices[0]
    if not any(map(is_text, cells.columns[column])):
        return
    text = cells.text(column, np.arange(min(cells.row_count, _ROWS_CHECKED_FOR_32NDS)))
    could_be_thousands = matches(text, _SWISS_THOUSANDS)
    in_32nds = matches(text, _IN_32NDS)
    if cells.decimal:
        in_32nds = in_32nds & ~could_be_thousands
    if in_32nds.sum() <= len(text) / 2:
        return
    remedies = ["convert them to decimals"]
    if could_be_thousands[in_32nds].all():
        remedies.append("give `--decimal .` if the mark is for thousands")
    example = quoted(text[int(in_32nds.argmax())])
    raise OhlcfillError(f"prices like {example} may be in 32nds, or in eighths", *remedies)


def _decimal_mark(cells: Cells, chunks: Sequence[pa.Array], hint: str | None) -> str | None:
    texts = [chunk for chunk in chunks if is_text(chunk)]
    hint = cells.decimal_hint or hint
    return numbers.decimal_mark(texts, hint, point_is_usual=cells.point_is_usual)


def read_extras(cells: Cells, decimal: str | None, decimal_hint: str | None) -> Extras:
    """The other numbers take the prices' `decimal` mark, and have no say in it."""
    reader = _ExtraReader(cells, decimal, decimal_hint)
    values = {}
    for extra in cells.layout.extras:
        if extra.role in EXTREME_TIMES:
            continue
        per_set = [reader.read(extra, candidates) for candidates in extra.candidates]
        if any(own is not None for own in per_set):
            unknown = np.full(cells.row_count, np.nan)
            values[extra.role] = np.concatenate([unknown if v is None else v for v in per_set])
    return Extras(values, decimal or reader.chosen_decimal)


class _ExtraReader:
    def __init__(self, cells: Cells, decimal: str | None, decimal_hint: str | None) -> None:
        self._cells = cells
        self._decimal = decimal
        self._decimal_hint = decimal_hint
        self.chosen_decimal: str | None = None

    def read(self, extra: Extra, candidates: list[int]) -> Floats | None:
        if not extra.is_chosen:
            return self._best(candidates)
        if not candidates:
            return None
        (column,) = candidates
        values, decimal = self._numbers(column)
        self.chosen_decimal = self.chosen_decimal or decimal
        if extra.role in LEVELS:
            self._refuse_text(extra.role, column, values)
        return values

    def _best(self, candidates: list[int]) -> Floats | None:
        """The first numeric column that is not all zeros, as a currency's real volume is."""
        numeric = []
        for column in candidates:
            if (values := self._if_numeric(column)) is not None:
                if np.nan_to_num(values).any():
                    return values
                numeric.append(values)
        return numeric[0] if numeric else None

    def _if_numeric(self, column: int) -> Floats | None:
        """Nobody named this column, so a fault in it must not stop the prices being read."""
        if column not in self._cells.columns:
            return None
        try:
            values, _ = self._numbers(column)
        except (OhlcfillError, pa.ArrowInvalid):
            return None
        count = np.count_nonzero(~np.isnan(values))
        return values if len(self._unreadable(column, values)) <= count else None

    def _numbers(self, column: int) -> tuple[Floats, str | None]:
        chunks = [self._prepared(chunk) for chunk in self._cells.columns[column]]
        decimal = self._decimal or _decimal_mark(self._cells, chunks, self._decimal_hint)
        values = numbers.from_chunks(chunks, decimal)
        values[np.isinf(values)] = np.nan
        return values, decimal

    def _prepared(self, chunk: pa.Array) -> pa.Array:
        """Numbers or tidy text. Arrow reads plain numbers many times faster than we do."""
        if not is_text(chunk):
            return chunk
        if self._decimal == ".":
            with suppress(pa.ArrowInvalid):
                return pc.cast(chunk.cast(pa.string()), pa.float64())
        return numbers.tidy_amounts(chunk)

    def _unreadable(self, column: int, values: Floats) -> Ints:
        """The rows that hold something, but no number."""
        rows = np.flatnonzero(np.isnan(values))
        text = self._cells.text(column, rows)
        is_empty = matches(text, _NOTHING) | to_numpy(text.is_null(), bool)
        is_shifted = to_numpy(pc.starts_with(text, SHIFTED), bool)  # such a bar is skipped
        return rows[~is_empty & ~is_shifted]

    def _refuse_text(self, role: str, column: int, values: Floats) -> None:
        """A level that is taken for empty, or -1% for the price -1, would give a wrong answer."""
        cells = self._cells
        rows = self._unreadable(column, values)
        if any(map(is_text, cells.columns[column])):
            text = cells.text(column, np.arange(cells.row_count))
            rows = np.union1d(rows, np.flatnonzero(matches(text, "%")))
        if len(rows):
            first = rows[:1]
            raise OhlcfillError(
                f"{cells.unit} {cells.line[first[0]]}: the {role} "
                f"{quoted(cells.text(column, first)[0])} is not a number",
                "write it as a price",
                "leave the cell empty",
            )
