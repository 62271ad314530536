"""Typed tables: Parquet files, pandas DataFrames and Arrow streams."""

import re
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from typing import IO, Any, NamedTuple

import numpy as np
import pyarrow as pa

from ohlcfill.base.arrow import whole
from ohlcfill.base.errors import OhlcfillError, UsageError
from ohlcfill.base.messages import reason
from ohlcfill.reading.columns.find import find_layout
from ohlcfill.reading.columns.headings import Heading
from ohlcfill.reading.columns.layout import Request
from ohlcfill.reading.formats.cells import Cells

_SAMPLE_ROWS = 300

Column = Callable[[int], pa.ChunkedArray]


class TypedTable(NamedTuple):
    """A table whose columns are fetched only when they are asked for."""

    labels: Sequence[Any]  # of the columns, as the table has them
    column: Column  # in a form that our readers know
    original: Column  # as near to the user's own type as Arrow comes
    index_columns: Sequence[int] = ()  # those that are the index of a pandas frame
    index_range: tuple[str, range] | None = None  # a named index that pandas only described

    @property
    def headings(self) -> list[Heading]:
        return [_heading(label) for label in self.labels]

    def values(self, i: int) -> pa.Array:
        return _decoded(self.column(i))

    def sample(self, i: int) -> pa.Array:
        return _decoded(self.column(i)[:_SAMPLE_ROWS])


def typed_cells(table: TypedTable, request: Request) -> Cells:
    headings = table.headings
    layout = find_layout(headings, table.sample, request)
    needed = layout.essential + layout.extra_columns(chosen_only=True)
    columns = {i: [table.values(i)] for i in needed}
    for i in set(layout.extra_columns()) - set(needed):
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError, OSError):  # it is not found
            columns[i] = [table.values(i)]
    count = len(columns[needed[0]][0])
    line = np.arange(1, count + 1)
    return Cells(headings, layout, columns, line, decimal=request.options.decimal)


def parquet_table(file: IO[bytes]) -> TypedTable:
    import pyarrow.parquet

    parquet = pyarrow.parquet.ParquetFile(file, pre_buffer=False)
    names = parquet.schema_arrow.names

    @cache
    def column(i: int) -> pa.ChunkedArray:
        # Without threads, which could outlive the Python file that they read.
        namesakes = parquet.read([names[i]], use_threads=False)
        positions = namesakes.schema.get_all_field_indices(names[i])
        return namesakes.column(positions[names[:i].count(names[i])])

    return _arrow_table(parquet.schema_arrow, column)


def frame_table(frame: Any, name: str) -> TypedTable:
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(frame, pandas.Series):
        return _pandas_table(frame.to_frame())
    if pandas and isinstance(frame, pandas.DataFrame):
        return _pandas_table(frame)
    if not hasattr(frame, "__arrow_c_stream__"):
        raise UsageError(
            f"{name} must be a path, a DataFrame or an Arrow stream, not {type(frame).__name__}"
        )
    try:
        table = pa.RecordBatchReader.from_stream(frame).read_all()
    except pa.ArrowException as error:
        raise OhlcfillError(
            f"Arrow cannot take it as a table ({reason(error)})",
            "pass just the columns that are needed",
        ) from None
    return _arrow_table(table.schema, table.column)


def _arrow_table(schema: pa.Schema, column: Column) -> TypedTable:
    """pandas lists its index beside a table: each level as a column's name, or as a range."""
    names = schema.names
    try:
        levels = schema.pandas_metadata["index_columns"]
    except (TypeError, KeyError, ValueError):  # pandas did not write it
        levels = []
    table = TypedTable(names, column, column, [names.index(n) for n in levels if n in names])
    match levels:
        case [{"name": str(name), "start": int(start), "stop": int(stop), "step": int(step)}]:
            return table._replace(index_range=(name, range(start, stop, step or 1)))
    return table


def _pandas_table(frame: Any) -> TypedTable:
    """The columns of a frame, and then the levels of its index."""
    labels = [*frame.columns, *frame.index.names]
    count = frame.shape[1]

    def series(i: int) -> Any:
        return frame.iloc[:, i] if i < count else frame.index.get_level_values(i - count)

    def column(i: int) -> pa.ChunkedArray:
        values = series(i)
        if str(values.dtype).startswith("period"):
            values = values.array.to_timestamp()
        elif values.dtype == object and getattr(next(iter(values), None), "tzinfo", None):
            values = values.astype(str)  # Arrow would keep only the first one's offset
        return _from_pandas(values)

    def original(i: int) -> pa.ChunkedArray:
        return _from_pandas(series(i))

    return TypedTable(labels, column, original, index_columns=range(count, len(labels)))


def _from_pandas(values: Any) -> pa.ChunkedArray:
    try:
        array = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # a mixture of types is read as a file's text is
        array = pa.array(values.astype("string"), from_pandas=True)
    return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])


def _heading(label: object) -> Heading:
    if isinstance(label, tuple):
        return tuple(str(part) for part in label)
    text = "" if label is None else str(label).strip()
    stored_levels = re.fullmatch(r"\('(.*)', '(.*)'\)", text)  # as pandas writes them to Parquet
    return stored_levels.groups() if stored_levels else (text,)


def _decoded(values: pa.ChunkedArray) -> pa.Array:
    """The values themselves, where a column holds codes for them."""
    kind = values.type
    if not pa.types.is_dictionary(kind):
        return whole(values)
    if str(kind.value_type) == "string_view":  # Arrow cannot take from views
        kind = pa.dictionary(pa.int64(), pa.string())
    return whole(values.cast(kind).cast(kind.value_type))
