"""Blocks with their real types: as Parquet, or as a DataFrame."""

import json
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, TYPE_CHECKING

import numpy as np
import pyarrow as pa

from ohlcfill.base.arrow import from_numpy, from_texts
from ohlcfill.base.version import VERSION
from ohlcfill.output.rows import Block, Coded, Column, Progress, Rows

if TYPE_CHECKING:
    import pandas as pd

_ROW_GROUP = 1 << 18  # rows: large enough to read well, and small enough to hold


def _array(column: Column, zone: str | None) -> pa.Array:
    if isinstance(column, Coded):
        return _array(column.values, zone).take(from_numpy(column.codes))
    if column.dtype == object:
        return from_texts(column.tolist())
    if column.dtype == "M8[D]":
        return from_numpy(column.view(np.int64).astype(np.int32), pa.date32())
    if column.dtype.kind == "M":
        return from_numpy(column.view(np.int64), pa.timestamp("us", zone))
    empty = column.dtype.kind == "f" and np.isnan(column.sum())
    return from_numpy(column, valid=~np.isnan(column) if empty else None)


def _batches(rows: Rows, progress: Progress | None = None) -> Iterator[pa.RecordBatch]:
    def batch(block: Block) -> pa.RecordBatch:
        arrays = [_array(column, rows.zone) for column in block.values()]
        return pa.RecordBatch.from_arrays(arrays, list(block))

    return rows.each(batch, progress)


def write_parquet(rows: Rows, file: IO[bytes], progress: Progress | None = None) -> None:
    import pyarrow.parquet

    batches = _batches(rows, progress)
    group = [next(batches)]
    settings = json.dumps({"version": VERSION, **rows.metadata})
    schema = group[0].schema.with_metadata({"ohlcfill": settings})
    # Prices hardly repeat, so a dictionary only costs time. Split into byte streams, their high
    # bytes compress well; times rise steadily, so their differences do.
    encodings = {
        field.name: "BYTE_STREAM_SPLIT" if field.type == pa.float64() else "DELTA_BINARY_PACKED"
        for field in schema
        if field.type != pa.string()
    }
    writer = pyarrow.parquet.ParquetWriter(
        file,
        schema,
        use_dictionary=[name for name in schema.names if name not in encodings],
        column_encoding=encodings,
        write_statistics=[name for name in schema.names if name in ("symbol", "bar", "time")],
    )
    try:
        for batch in batches:
            if sum(map(len, group)) >= _ROW_GROUP:
                writer.write_table(pa.Table.from_batches(group, schema))
                group = []
            group.append(batch)
        writer.write_table(pa.Table.from_batches(group, schema))
    except BaseException:
        # Left open, the writer would add a footer later, and a cut-off stream would look whole.
        with suppress(OSError, ValueError):
            file.close()
        with suppress(OSError, ValueError):
            writer.close()
        writer.is_open = False
        raise
    writer.close()


def to_frame(rows: Rows) -> "pd.DataFrame":
    """Dates become datetime64, which joins with other frames as Python's dates do not."""
    batches = list(_batches(rows))
    table = pa.Table.from_batches(batches)
    fields = [f.with_type(pa.timestamp("us")) if f.type == pa.date32() else f for f in table.schema]
    return table.cast(pa.schema(fields)).to_pandas()
