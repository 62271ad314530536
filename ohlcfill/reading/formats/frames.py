"""The cells of typed tables: Parquet files, pandas DataFrames and Arrow streams."""

import re
import sys
from collections.abc import Callable, Sequence
from typing import IO, Any

import numpy as np
import pyarrow as pa

from ohlcfill.base.arrow import whole
from ohlcfill.base.errors import OhlcfillError, UsageError
from ohlcfill.base.messages import reason
from ohlcfill.reading.columns.labels import complete
from ohlcfill.reading.columns.layout import Name, chosen_columns, price_sets
from ohlcfill.reading.formats.cells import Cells
from ohlcfill.settings import Input

_SAMPLE = 300


def read_parquet(file: IO[bytes], options: Input, required: Sequence[str]) -> Cells:
    import pyarrow.parquet

    parquet = pyarrow.parquet.ParquetFile(file, pre_buffer=False)
    fields = parquet.schema_arrow.names
    loaded: dict[int, pa.ChunkedArray] = {}

    def column(i: int) -> pa.ChunkedArray:
        if i not in loaded:  # without threads, which could outlive the Python file that they read
            table = parquet.read([fields[i]], use_threads=False)
            twins = table.schema.get_all_field_indices(fields[i])
            loaded[i] = table.column(twins[fields[:i].count(fields[i])])
        return loaded[i]

    return _cells([_levels(name) for name in fields], column, options, required)


def read_frame(frame: Any, options: Input, required: Sequence[str]) -> Cells:
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(frame, pandas.DataFrame):
        return _read_pandas(frame, options, required)
    if not hasattr(frame, "__arrow_c_stream__"):
        raise UsageError(
            f"bars must be a path, a DataFrame or an Arrow stream, not {type(frame).__name__}"
        )
    try:
        table = pa.RecordBatchReader.from_stream(frame).read_all()
    except pa.ArrowException as error:
        raise OhlcfillError(
            f"Arrow cannot take it as a table ({reason(error)}); pass just the bars' columns"
        ) from None
    return _cells([_levels(name) for name in table.column_names], table.column, options, required)


def _read_pandas(frame: Any, options: Input, required: Sequence[str]) -> Cells:
    labels = [*frame.columns, *frame.index.names]
    names = [
        tuple(str(part) for part in label) if isinstance(label, tuple) else _levels(label)
        for label in labels
    ]

    def column(i: int) -> pa.ChunkedArray:
        count = frame.shape[1]
        values = frame.iloc[:, i] if i < count else frame.index.get_level_values(i - count)
        if str(values.dtype).startswith("period"):
            values = values.array.to_timestamp()
        elif values.dtype == object and getattr(next(iter(values), None), "tzinfo", None):
            values = values.astype(str)  # Arrow would keep only the first one's offset
        try:
            array = pa.array(values, from_pandas=True)
        except (pa.ArrowException, OverflowError):  # a mixture of types is read as a file's text is
            array = pa.array(values.astype("string"), from_pandas=True)
        return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])

    return _cells(names, column, options, required)


def _levels(label: object) -> Name:
    """pandas stores the levels of a column as the text of a tuple."""
    text = "" if label is None else str(label).strip()
    levels = re.fullmatch(r"\('(.*)', '(.*)'\)", text)
    return levels.groups() if levels else (text,)


def _cells(
    names: list[Name],
    column: Callable[[int], pa.ChunkedArray],
    options: Input,
    required: Sequence[str],
) -> Cells:
    def plain(values: pa.ChunkedArray) -> pa.Array:
        if pa.types.is_dictionary(values.type):
            text = str(values.type.value_type) == "string_view"  # Arrow cannot take from views
            kind = pa.dictionary(pa.int64(), pa.string()) if text else values.type
            values = values.cast(kind).cast(kind.value_type)
        return whole(values)

    chosen = chosen_columns(names, options.columns)
    sets = price_sets(names, chosen, required)
    layout = complete(names, sets, chosen, lambda i: plain(column(i)[:_SAMPLE]))
    columns = {i: [plain(column(i))] for i in layout.numeric + layout.textual}
    rows = len(next(iter(columns.values()))[0])
    return Cells(names, layout, columns, np.arange(1, rows + 1), decimal=options.decimal)
