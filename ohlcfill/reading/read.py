"""Read one input of any kind, and put its name on whatever goes wrong."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ohlcfill.bars.bars import FileDialect
from ohlcfill.base.errors import OhlcfillError, UsageError
from ohlcfill.base.messages import printable, reason, verbatim
from ohlcfill.reading.columns.layout import Request
from ohlcfill.reading.formats.delimited import read_text
from ohlcfill.reading.formats.frames import TypedTable, frame_table, parquet_table, typed_cells
from ohlcfill.reading.formats.source import Stream, damage_errors, opened, stem
from ohlcfill.reading.raw import RawBars, interpret
from ohlcfill.settings import Input

_UNKNOWN_DIALECT = FileDialect()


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
    request = Request(options, required, optional, lone_price)
    name = name_of(source, frame_name)
    path = path_of(source)
    default_symbol = options.symbol or (name if path is None else stem(path))
    with errors_naming(name):
        with content_of(source, name) as content:
            if isinstance(content, Stream):
                cells = read_text(content, request)
            else:
                cells = typed_cells(content, request)
        try:
            return interpret(cells, name, default_symbol, options, _UNKNOWN_DIALECT)
        except OhlcfillError:
            if dialect == _UNKNOWN_DIALECT:
                raise
        raw = interpret(cells, name, default_symbol, options, dialect)
        return raw._replace(needed_dialect=True)


def path_of(source: Any) -> str | None:
    """The path that a source is, or None for a table in memory."""
    return os.fsdecode(source) if isinstance(source, str | os.PathLike) else None


def name_of(source: Any, frame_name: str) -> str:
    """What messages call a source."""
    path = path_of(source)
    if path is None:
        return frame_name
    return "standard input" if path == "-" else printable(path)


@contextmanager
def content_of(source: Any, name: str) -> Iterator[Stream | TypedTable]:
    """The bytes of a text file, or the table that any other source is."""
    path = path_of(source)
    if path is None:
        yield frame_table(source, name)
        return
    with opened(path) as stream:
        yield parquet_table(stream.seekable()) if stream.is_parquet else stream


@contextmanager
def errors_naming(name: str) -> Iterator[None]:
    """Put a source's name on our errors, which keep their types, and explain other libraries'."""
    name = verbatim(name)
    try:
        yield
    except UsageError:
        raise
    except OhlcfillError as error:
        joint = ", " if error.message.cause.startswith(("line ", "row ")) else ": "
        raise error.saying(error.message.after(name + joint)) from None
    except (FileNotFoundError, PermissionError, NotADirectoryError) as error:
        raise OhlcfillError(f"{name}: {reason(error)}", "check the path") from None
    except IsADirectoryError:
        raise OhlcfillError(f"{name}: this is a folder", "name the files in it") from None
    except MemoryError:  # Arrow's is one of its own errors too
        raise
    except damage_errors() as error:
        raise OhlcfillError(
            f"{name}: cannot be read ({reason(error)})",
            "it may be damaged or cut short, so export or download it again",
        ) from None
