"""The Parquet writer. It keeps to plain and dictionary encodings, which every reader has."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from ohlcfill.base.arrow import whole
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.messages import quoted
from ohlcfill.base.version import VERSION
from ohlcfill.output.rows import Progress, Rows
from ohlcfill.output.typed import batches

_ROW_GROUP = 1 << 18  # rows: large enough to read well, and small enough to hold
_FEW_ROWS = 2000  # in such a file, setting up zstd for each column takes as long as all the rest
_SEARCHED_BY = ("symbol", "bar", "time")  # statistics let readers skip row groups by these
_REPEATING = 0.5  # a column with a smaller share of distinct values gets a dictionary


def write_parquet(rows: Rows, file: IO[bytes], progress: Progress | None = None) -> None:
    groups = _row_groups(_in_microseconds(batch, rows) for batch in batches(rows, progress))
    first = next(groups)
    writer = pyarrow.parquet.ParquetWriter(file, **_layout(first, rows))
    try:
        writer.write_table(first)
        del first
        for group in groups:
            writer.write_table(group)
    except BaseException:
        # Left open, the writer would add a footer later, and a cut-off stream would look whole.
        with suppress(OSError, ValueError):
            file.close()
        with suppress(OSError, ValueError):
            writer.close()
        writer.is_open = False
        raise
    writer.close()


def parquet_files(rows: Rows, sizes: Sequence[int]) -> Iterator[bytes]:
    """A small table, cut into files of so many rows. What they share is worked out once."""
    table = pa.Table.from_batches(list(batches(rows)))
    starts = np.cumsum(sizes) - sizes
    parts = [table.slice(start, size) for start, size in zip(starts.tolist(), sizes, strict=True)]
    layout = _layout(max(parts, key=len), rows)
    if max(sizes) < _FEW_ROWS:
        layout["compression"] = "snappy"
    for part in parts:
        file = pa.BufferOutputStream()
        with pyarrow.parquet.ParquetWriter(file, **layout) as writer:
            writer.write_table(part)
        yield file.getvalue().to_pybytes()


def _layout(sample: pa.Table, rows: Rows) -> dict[str, Any]:
    """The writer's arguments that suit rows like these."""
    names = sample.column_names
    if repeated := [name for name in names if names.count(name) > 1]:
        cause = f"Parquet readers cannot open two columns called {quoted(repeated[0])}"
        raise OhlcfillError(cause, "rename one", "write CSV")
    settings = json.dumps({"version": VERSION, **rows.metadata})
    schema = sample.schema.with_metadata({"ohlcfill": settings})
    repeating = [name for name in names if _repeats(sample[name])]
    return {
        "schema": schema,
        "use_dictionary": repeating,
        "compression": _compression(schema, repeating),
        "write_statistics": [name for name in names if name in _SEARCHED_BY],
    }


def _in_microseconds(batch: pa.RecordBatch, rows: Rows) -> pa.RecordBatch:
    """Spark cannot read nanoseconds, so a user's times keep that unit only if they need it."""
    for i, field in enumerate(batch.schema):
        is_fine = pa.types.is_timestamp(field.type) and field.type.unit == "ns"
        if is_fine and rows.time_units.get(str(i), "ns") != "ns":
            batch = batch.set_column(
                i, field.name, batch[i].cast(pa.timestamp("us", field.type.tz))
            )
    return batch


def _row_groups(source: Iterator[pa.RecordBatch]) -> Iterator[pa.Table]:
    group: list[pa.RecordBatch] = []
    for batch in source:
        group.append(batch)
        if sum(map(len, group)) >= 0.9 * _ROW_GROUP:  # blocks fall a little short of a power of 2
            yield pa.Table.from_batches(group)
            group = []
    if group:
        yield pa.Table.from_batches(group)


def _repeats(column: pa.ChunkedArray) -> bool:
    """Estimated prices hardly ever do, and a dictionary of them would only cost time."""
    is_64_bits = pa.types.is_primitive(column.type) and column.type.bit_width == 64
    if not is_64_bits or column.null_count == len(column):
        return True
    array = whole(column)
    bits = np.frombuffer(array.buffers()[1], np.int64)[array.offset : array.offset + len(array)]
    return bool(np.count_nonzero(np.diff(np.sort(bits))) < _REPEATING * len(array))


def _compression(schema: pa.Schema, repeating: list[str]) -> str | dict[str, str]:
    """Snappy passes quickly over prices, which hardly compress. zstd does better on the rest."""
    if "time" in repeating:  # every row group repeats that large dictionary, which must be won back
        return "zstd"
    plain_floats = [field.name for field in schema if field.type == pa.float64()]
    return {
        name: "snappy" if name in plain_floats and name not in repeating else "zstd"
        for name in schema.names
    }
