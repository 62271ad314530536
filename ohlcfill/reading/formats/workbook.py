"""The sheets of a workbook, each as the CSV that a spreadsheet would save.

So titles, footers and rows of symbols are told apart as in any text file, and a sheet's rows keep
their numbers.
"""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any, NamedTuple

from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.messages import counted, quoted, reason
from ohlcfill.reading.formats.source import MEGABYTE, Stream, too_large, zip_archive

MOST_BYTES = 500 * MEGABYTE  # once unpacked, which is room for Excel's million rows of bars
_MOST_CELLS = 30_000_000  # from A1 to the last cell of a sheet, empty or not
_COULD_BE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


class Sheet(NamedTuple):
    name: str
    text: bytes  # in UTF-8, with commas

    def stream(self) -> Stream:
        return Stream(self.text[:1], io.BytesIO(self.text[1:]))


def sheets_of(stream: Stream) -> list[Sheet]:
    """Those that hold anything."""
    try:
        import python_calamine
    except ImportError:
        raise OhlcfillError(
            "this is an Excel or OpenDocument workbook, which needs the excel extra",
            "install ohlcfill[excel]",
            "run pip install python-calamine",
            "save the sheet as CSV",
        ) from None
    file = stream.held(MOST_BYTES)
    if stream.head.startswith(b"PK"):
        _refuse_too_large(file)
    with _explaining_damage():
        workbook = python_calamine.CalamineWorkbook.from_filelike(file)
        worksheet = python_calamine.SheetTypeEnum.WorkSheet
        names = [sheet.name for sheet in workbook.sheets_metadata if sheet.typ == worksheet]
        sheets = [Sheet(name, _as_csv(workbook.get_sheet_by_name(name))) for name in names]
    return [sheet for sheet in sheets if sheet.text]


def _refuse_too_large(file: IO[bytes]) -> None:
    with zip_archive(file) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
            raise too_large(MOST_BYTES)
        if damaged := archive.testzip():  # which also finds a size that is not true
            raise OSError(f"its part {damaged} fails its checksum")
    file.seek(0)


@contextmanager
def _explaining_damage() -> Iterator[None]:
    from python_calamine import PasswordError

    try:
        yield
    except PasswordError:
        raise OhlcfillError("the workbook has a password", "save it without one") from None
    except (OhlcfillError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in its Rust is no Exception, and has no public type
        raise OhlcfillError(
            f"it cannot be read as an Excel or OpenDocument workbook ({reason(error)})",
            "save it again",
            "save the sheet as CSV",
        ) from None


def _as_csv(sheet: Any) -> bytes:
    if sheet.end is None:
        return b""
    last_row, last_column = sheet.end
    size = (last_row + 1) * (last_column + 1)
    if size > _MOST_CELLS:
        raise OhlcfillError(
            f"the sheet {quoted(sheet.name)} spans {counted(size, 'cell')}, "
            f"and the limit is {_MOST_CELLS:,}",
            "clear the cells far from the table",
            "save the sheet as CSV",
        )
    text = io.StringIO()
    rows = sheet.to_python(skip_empty_area=False)
    csv.writer(text, lineterminator="\n").writerows(map(_cell_text, row) for row in rows)
    return text.getvalue().encode(errors="replace")


def _cell_text(value: object) -> str:
    if isinstance(value, str):
        return " ".join(value.splitlines())
    if not isinstance(value, float):
        return str(value)
    text = repr(value).removesuffix(".0")
    # One more zero shows that the point is a decimal one, whatever the cells of text suggest.
    return f"{text}0" if _COULD_BE_THOUSANDS.fullmatch(text) else text
