"""What a source holds, whatever its container: text to be split into cells, or a typed table."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Protocol, TypeVar

from ohlcfill.base.errors import OhlcfillError, UsageError
from ohlcfill.base.messages import quoted
from ohlcfill.reading.columns.chosen import ColumnNotFound
from ohlcfill.reading.formats.arrow_files import CONTAINERS, file_table
from ohlcfill.reading.formats.folders import folder_table, with_folder_columns
from ohlcfill.reading.formats.frames import frame_table
from ohlcfill.reading.formats.replies.parse import is_json
from ohlcfill.reading.formats.replies.table import json_table
from ohlcfill.reading.formats.source import Container, Stream, opened
from ohlcfill.reading.formats.tables import TypedTable
from ohlcfill.reading.formats.workbook import Sheet, sheets_of
from ohlcfill.settings import Input


class _HasRows(Protocol):
    @property
    def row_count(self) -> int: ...


Read = TypeVar("Read", bound=_HasRows)
TextReader = Callable[[Stream, Input], Read]


def path_of(source: Any) -> str | None:
    """The path that a source is, or None for a table in memory."""
    return os.fsdecode(source) if isinstance(source, str | os.PathLike) else None


def read_content(
    source: Any,
    name: str,
    options: Input,
    from_text: TextReader[Read],
    from_table: Callable[[TypedTable, Input], Read],
) -> Read:
    """What one of the two readers makes of a source."""
    with content_of(source, name, options.encoding) as content:
        if isinstance(content, Stream):
            return from_text(content, options)
        if isinstance(content, TypedTable):
            return from_table(content, options)
        return _from_the_one_sheet(content, options, from_text)


@contextmanager
def content_of(
    source: Any, name: str, encoding: str | None
) -> Iterator[Stream | TypedTable | list[Sheet]]:
    path = path_of(source)
    if path is None:
        yield frame_table(source, name)
    elif path != "-" and os.path.isdir(path):
        yield folder_table(path)
    else:
        with opened(path) as stream:
            if stream.container in CONTAINERS:
                table = file_table(stream)
                yield table if path == "-" else with_folder_columns(table, path)
            elif stream.container == Container.WORKBOOK:
                yield sheets_of(stream)
            else:
                yield json_table(stream, encoding) if is_json(stream) else stream


def _from_the_one_sheet(sheets: list[Sheet], options: Input, read: TextReader[Read]) -> Read:
    """A sheet that has the right columns is in the running, even if it is refused."""
    if not sheets:
        raise OhlcfillError("the workbook is empty", "check the export or download that made it")
    options = replace(options, delimiter=",", encoding="utf-8")
    largest_first = sorted(sheets, key=lambda sheet: len(sheet.text), reverse=True)
    outcomes = {sheet.name: _attempt(sheet, options, read) for sheet in largest_first}
    holding = [sheet.name for sheet in sheets if _has_rows(outcomes[sheet.name])]
    if len(holding) > 1:
        raise OhlcfillError(
            f"several sheets hold a table that could be meant: {', '.join(map(quoted, holding))}",
            "save each as a file of its own",
        )
    name = holding[0] if holding else largest_first[0].name
    outcome = outcomes[name]
    if isinstance(outcome, OhlcfillError):
        raise outcome.saying(outcome.message.after(f"sheet {quoted(name)}: "))
    return outcome


def _attempt(sheet: Sheet, options: Input, read: TextReader[Read]) -> Read | OhlcfillError:
    try:
        return read(sheet.stream(), options)
    except UsageError:
        raise
    except OhlcfillError as error:
        return error


def _has_rows(outcome: _HasRows | OhlcfillError) -> bool:
    if isinstance(outcome, OhlcfillError):
        return not isinstance(outcome, ColumnNotFound)
    return outcome.row_count > 0
