"""Tables in memory: pandas DataFrames, and anything with an Arrow stream."""

import sys
from typing import Any

import pyarrow as pa

from ohlcfill.base.errors import OhlcfillError, UsageError
from ohlcfill.base.messages import reason
from ohlcfill.reading.formats.tables import TypedTable, arrow_table


def is_pandas(frame: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(frame, pandas.Series | pandas.DataFrame)


def frame_table(frame: Any, name: str) -> TypedTable:
    if is_pandas(frame):
        return _pandas_table(frame.to_frame() if frame.ndim == 1 else frame)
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
    return arrow_table(table.schema, table.column)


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
