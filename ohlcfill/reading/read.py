"""Read one input of any kind, and put its name on whatever goes wrong."""

import os
from collections.abc import Sequence
from typing import Any

from ohlcfill.bars.bars import FileDialect
from ohlcfill.base.errors import OhlcfillError, UsageError
from ohlcfill.base.messages import printable, reason
from ohlcfill.reading.formats.cells import Cells
from ohlcfill.reading.formats.delimited import read_text
from ohlcfill.reading.formats.frames import read_frame, read_parquet
from ohlcfill.reading.formats.source import damage_errors, opened, stem
from ohlcfill.reading.raw import RawBars, interpret
from ohlcfill.settings import Input

_NO_HABITS = FileDialect()


def path_of(source: Any) -> str | None:
    """The path that a source is, or None for a table in memory."""
    return os.fsdecode(source) if isinstance(source, str | os.PathLike) else None


def read_source(
    source: Any, options: Input, required: Sequence[str], habits: FileDialect = _NO_HABITS
) -> RawBars:
    """The rows of a path ('-' is standard input), a DataFrame or an Arrow stream."""
    path = path_of(source)
    name = "bars" if path is None else "standard input" if path == "-" else printable(path)
    try:
        if path is None:
            cells = read_frame(source, options, required)
        else:
            cells = _read_file(path, options, required)
        symbol = name if path is None else stem(path)
        try:
            return interpret(cells, name, symbol, options, _NO_HABITS)
        except OhlcfillError:
            if habits == _NO_HABITS:
                raise
        return interpret(cells, name, symbol, options, habits)._replace(leaned_on_habits=True)
    except UsageError:
        raise
    except OhlcfillError as error:
        joint = ", " if error.message.cause.startswith("line ") else ": "
        raise error.saying(error.message.after(name + joint)) from None
    except (FileNotFoundError, PermissionError, NotADirectoryError) as error:
        raise OhlcfillError(f"{name}: {reason(error)}; check the path") from None
    except IsADirectoryError:
        raise OhlcfillError(f"{name}: this is a folder; name the files in it") from None
    except MemoryError:  # Arrow's is one of its own errors too
        raise
    except damage_errors() as error:
        raise OhlcfillError(
            f"{name}: cannot be read ({reason(error)}); it may be damaged or cut short, "
            "so export or download it again"
        ) from None


def _read_file(path: str, options: Input, required: Sequence[str]) -> Cells:
    with opened(path) as stream:
        if stream.is_parquet:
            return read_parquet(stream.seekable(), options, required)
        return read_text(stream, options, required)
