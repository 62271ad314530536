"""Tables whose columns have types, wherever they come from, and the cells of their bars."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ohlcfill.base.arrow import from_numpy, from_texts, to_numpy, whole
from ohlcfill.reading.columns.find import chosen_for_bars, find_layout
from ohlcfill.reading.columns.headings import Heading
from ohlcfill.reading.columns.headless import ARRAY_ORDERS, assumed_roles
from ohlcfill.reading.columns.layout import Request, Roles
from ohlcfill.reading.columns.names import is_name_for
from ohlcfill.reading.formats.cells import Cells
from ohlcfill.reading.values.strings import as_text

_SAMPLE_ROWS = 300

Column = Callable[[int], pa.ChunkedArray]


class TypedTable(NamedTuple):
    """A table whose columns are fetched only when they are asked for."""

    labels: Sequence[Any]  # of the columns, as the table has them
    column: Column  # in a form that our readers know
    original: Column  # as near to the user's own type as Arrow comes
    index_columns: Sequence[int] = ()  # those that are the index of a pandas frame
    index_range: tuple[str, range] | None = None  # a named index that pandas only described
    # Those that come from around the rows, as a folder's name does. They are the last.
    outer_columns: Sequence[int] = ()
    has_header: bool = True

    @property
    def headings(self) -> list[Heading]:
        return [heading_of(label) for label in self.labels]

    def values(self, i: int) -> pa.Array:
        return _decoded(self.column(i))

    def sample(self, i: int) -> pa.Array:
        return _decoded(self.column(i)[:_SAMPLE_ROWS])

    def with_outer(self, outer: Mapping[str, pa.ChunkedArray]) -> "TypedTable":
        count, columns = len(self.labels), list(outer.values())

        def extended(own: Column) -> Column:
            return lambda i: own(i) if i < count else columns[i - count]

        return self._replace(
            labels=[*self.labels, *outer],
            column=extended(self.column),
            original=extended(self.original),
            outer_columns=range(count, count + len(outer)),
        )


def repeated_texts(texts: Sequence[str], counts: Sequence[int]) -> pa.ChunkedArray:
    """A column that has each text so many times over."""
    rows = np.repeat(np.arange(len(texts), dtype=np.int32), counts)
    return pa.chunked_array([from_texts(texts).take(from_numpy(rows))])


def typed_cells(table: TypedTable, request: Request) -> Cells:
    headings = table.headings
    assumed = None if table.has_header else _assumed_roles(table, request)
    outranked = []
    if request.options.symbol:
        outranked = [i for i in table.outer_columns if is_name_for("symbol", table.labels[i])]
    layout = find_layout(headings, table.sample, request, assumed, outranked)
    needed = layout.essential + layout.extra_columns(chosen_only=True)
    columns = {i: [table.values(i)] for i in needed}
    optional = range(len(headings)) if request.every_column else layout.extra_columns()
    for i in set(optional) - set(needed):  # a fault in one of these means that it is not found
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError, TypeError, OSError):
            columns[i] = [table.values(i)]
    count = len(columns[needed[0]][0])
    line = np.arange(1, count + 1)
    return Cells(headings, layout, columns, line, decimal=request.options.decimal)


def _assumed_roles(table: TypedTable, request: Request) -> Roles:
    """The rows of the first symbol show the order of the columns."""
    width = len(table.labels) - len(table.outer_columns)
    texts = [as_text(table.sample(i)).to_pylist() for i in range(len(table.labels))]
    rows = [[cell or "" for cell in row] for row in zip(*texts, strict=True)]
    rows = [row[:width] for row in rows if row[width:] == rows[0][width:]]
    chosen = chosen_for_bars(table.headings, request)
    return assumed_roles(rows, width, chosen, request, other_orders=ARRAY_ORDERS)


def arrow_table(schema: pa.Schema, original: Column) -> TypedTable:
    """pandas lists its index beside a table: each level as a column's name, or as a range."""

    def column(i: int) -> pa.ChunkedArray:
        frequency = _period_frequency(schema.field(i))
        return _starts_of_periods(original(i), frequency) if frequency else original(i)

    names = schema.names
    try:
        levels = schema.pandas_metadata["index_columns"]
    except (TypeError, KeyError, ValueError):  # pandas did not write it
        levels = []
    table = TypedTable(names, column, original, [names.index(n) for n in levels if n in names])
    match levels:
        case [{"name": str(name), "start": int(start), "stop": int(stop), "step": int(step)}]:
            return table._replace(index_range=(name, range(start, stop, step or 1)))
    return table


def _period_frequency(field: pa.Field) -> str | None:
    """pandas stores periods as counts. Their type is known to Arrow only once pandas has said."""
    if getattr(field.type, "extension_name", None) == "pandas.period":
        return str(field.type.freq)
    metadata = field.metadata or {}
    if metadata.get(b"ARROW:extension:name") != b"pandas.period":
        return None
    described = re.search(rb'"freq": *"([\w-]+)"', metadata.get(b"ARROW:extension:metadata", b""))
    return described[1].decode() if described else None


def _starts_of_periods(column: pa.ChunkedArray, frequency: str) -> pa.ChunkedArray:
    import pandas as pd

    chunks = [getattr(chunk, "storage", chunk) for chunk in column.chunks]
    counts = to_numpy(pa.chunked_array(chunks, pa.int64()), np.int64, null=pd.NaT.value)
    try:
        periods = pd.arrays.PeriodArray(counts, dtype=pd.PeriodDtype(frequency))
        return pa.chunked_array([pa.array(periods.to_timestamp(), from_pandas=True)])
    except (TypeError, ValueError) as error:
        raise pa.ArrowInvalid(str(error)) from error


def heading_of(label: object) -> Heading:
    if isinstance(label, tuple):
        return tuple(str(part) for part in label)
    text = "" if label is None else str(label).strip()
    stored_levels = re.fullmatch(r"\('(.*)', '(.*)'\)", text)  # as pandas writes them to a file
    return stored_levels.groups() if stored_levels else (text,)


def _decoded(values: pa.ChunkedArray) -> pa.Array:
    """The values themselves, where a column holds codes for them."""
    kind = values.type
    if not pa.types.is_dictionary(kind):
        return whole(values)
    if str(kind.value_type) == "string_view":  # Arrow cannot take from views
        kind = pa.dictionary(pa.int64(), pa.string())
    return whole(values.cast(kind).cast(kind.value_type))
