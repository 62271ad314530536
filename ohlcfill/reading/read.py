"""Read one input of any kind, and put its name on whatever goes wrong."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pyarrow as pa

from ohlcfill.bars.bars import FileDialect
from ohlcfill.base.errors import OhlcfillError, UsageError
from ohlcfill.base.messages import printable, reason, verbatim
from ohlcfill.reading.columns.layout import Request
from ohlcfill.reading.formats.cells import Cells
from ohlcfill.reading.formats.content import path_of, read_content
from ohlcfill.reading.formats.delimited import read_text
from ohlcfill.reading.formats.frames import is_pandas
from ohlcfill.reading.formats.source import damage_errors, stem
from ohlcfill.reading.formats.tables import typed_cells
from ohlcfill.reading.instruments import clashes_in, refuse_several_instruments
from ohlcfill.reading.raw import RawBars, interpret
from ohlcfill.settings import Input

__all__ = ["can_be_read_again", "errors_naming", "name_of", "path_of", "read_source"]

_UNKNOWN_DIALECT = FileDialect()
_MANY_BARS = 1_000_000


def read_source(
    source: Any,
    options: Input,
    required: Sequence[str],
    dialect: FileDialect = _UNKNOWN_DIALECT,
    optional: Sequence[str] = (),
    *,
    lone_price: bool = False,
    frame_name: str = "bars",
) -> RawBars:
    """The rows of a path ('-' is standard input), a DataFrame or an Arrow stream.

    `required` names the prices that it must have. `dialect` settles what the input is too short to
    show. The numbers named in `optional`, such as "volume", go to `Bars.extras` if they are found.
    With `lone_price`, the one column of numbers beside the stamps is the close, whatever its name.
    `frame_name` is what messages call a table in memory.
    """
    name = name_of(source, frame_name)
    path = path_of(source)
    default_symbol = options.symbol or (name if path is None else stem(path))
    checks_instruments = options.bad_bars is None
    # The unused columns matter only if rows clash, so a file is read again for them then.
    every_column = checks_instruments and not can_be_read_again(source)
    request = Request(options, required, optional, lone_price, every_column)
    with errors_naming(name):
        cells = _cells(source, name, request)
        raw = _interpreted(cells, name, default_symbol, options, dialect)
        if checks_instruments and (clashes := clashes_in(raw, cells)):
            if not every_column:
                cells = _cells(source, name, request._replace(every_column=True))
            refuse_several_instruments(raw.bars, clashes, cells)
    del cells
    if len(raw.bars) > _MANY_BARS:  # Arrow would keep the cells' memory for its own reuse
        pa.default_memory_pool().release_unused()
    return raw


def can_be_read_again(source: Any) -> bool:
    """A pipe cannot, and neither can an Arrow stream."""
    path = path_of(source)
    if path is None:
        return is_pandas(source)
    if path == "-" or path.startswith("/dev/"):
        return False
    return os.path.isfile(path) or os.path.isdir(path)


def _cells(source: Any, name: str, request: Request) -> Cells:
    return read_content(
        source,
        name,
        request.options,
        from_text=lambda stream, options: read_text(stream, request._replace(options=options)),
        from_table=lambda table, _: typed_cells(table, request),
    )


def _interpreted(
    cells: Cells, name: str, default_symbol: str, options: Input, dialect: FileDialect
) -> RawBars:
    try:
        return interpret(cells, name, default_symbol, options, _UNKNOWN_DIALECT)
    except OhlcfillError:
        if dialect == _UNKNOWN_DIALECT:
            raise
    return interpret(cells, name, default_symbol, options, dialect)._replace(needed_dialect=True)


def name_of(source: Any, frame_name: str) -> str:
    """What messages call a source."""
    path = path_of(source)
    if path is None:
        return frame_name
    return "standard input" if path == "-" else printable(path)


@contextmanager
def errors_naming(name: str) -> Iterator[None]:
    """Put a source's name on our errors, which keep their types, and explain other libraries'."""
    name = verbatim(name)
    try:
        yield
    except UsageError:
        raise
    except OhlcfillError as error:
        joint = ", " if error.message.cause.startswith(("line ", "row ", "sheet ")) else ": "
        raise error.saying(error.message.after(name + joint)) from None
    except (FileNotFoundError, PermissionError, NotADirectoryError) as error:
        raise OhlcfillError(f"{name}: {reason(error)}", "check the path") from None
    except MemoryError:  # Arrow's is one of its own errors too
        raise
    except damage_errors() as error:
        raise OhlcfillError(
            f"{name}: cannot be read ({reason(error)})",
            "it may be damaged or cut short, so export or download it again",
        ) from None
