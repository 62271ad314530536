"""Parquet files, and Arrow's own files and streams."""

from functools import cache
from typing import IO, Any

import pyarrow as pa

from ohlcfill.reading.formats.source import Container, Stream
from ohlcfill.reading.formats.tables import TypedTable, arrow_table

CONTAINERS = (Container.PARQUET, Container.ARROW_FILE, Container.ARROW_STREAM)


def file_table(stream: Stream) -> TypedTable:
    """Of a Parquet file, only the columns that are asked for are read."""
    if stream.container != Container.PARQUET:
        table = whole_table(stream)
        return arrow_table(table.schema, table.column)
    parquet = _parquet(stream.seekable())
    names = parquet.schema_arrow.names

    @cache
    def column(i: int) -> pa.ChunkedArray:
        # Without threads, which could outlive the Python file that they read.
        namesakes = parquet.read([names[i]], use_threads=False)
        positions = namesakes.schema.get_all_field_indices(names[i])
        return namesakes.column(positions[names[:i].count(names[i])])

    return arrow_table(parquet.schema_arrow, column)


def whole_table(stream: Stream) -> pa.Table:
    if stream.container == Container.PARQUET:
        return _parquet(stream.seekable()).read(use_threads=False)
    content = pa.BufferReader(stream.seekable().read())
    if stream.container == Container.ARROW_STREAM:
        table = pa.ipc.open_stream(content).read_all()
    else:
        from pyarrow import feather

        table = feather.read_table(content)
    table.validate(full=True)  # Arrow takes these buffers as they are, damaged or not
    return table


def _parquet(file: IO[bytes]) -> Any:
    import pyarrow.parquet

    # In nanoseconds, Spark's INT96 stamps would wrap before 1677.
    return pyarrow.parquet.ParquetFile(file, pre_buffer=False, coerce_int96_timestamp_unit="us")
