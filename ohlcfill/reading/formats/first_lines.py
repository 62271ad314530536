"""The first lines of a text file, in the encoding that makes sense of them."""

import codecs
import re
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from ohlcfill.base.errors import OhlcfillError
from ohlcfill.reading.formats.pieces import LONGEST_LINE, LongLine
from ohlcfill.reading.formats.source import Stream

Found = TypeVar("Found")

HEADER_LINES = 100  # in which the header must be
SAMPLE_LINES = 300
_HEAD = 2 * LONGEST_LINE + 1024  # bytes: room for a header and a row
_SAMPLE_BYTES = 1 << 16  # enough for the first lines of all but the widest tables
# Tried in turn on a file that is not UTF-8, until one shows a header.
_CODE_PAGES = "cp1252 gb18030 cp1251 cp932 cp949 cp1250 cp950 cp1254 cp1258".split()
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


class Decoded(NamedTuple, Generic[Found]):
    found: Found
    encoding: str
    guessed_encoding: str | None  # the same, if it is a code page that was only guessed


def with_first_lines(stream: Stream) -> Stream:
    """The stream, with enough in its head to show how the table is laid out."""
    return stream._replace(head=stream.head + stream.rest.read(_HEAD))


def search_first_lines(
    head: bytes, encoding: str | None, search: Callable[[list[str]], Found]
) -> Decoded[Found]:
    """What a search finds in the first encoding in which it does not fail."""
    candidates = [encoding] if encoding else likely_encodings(head)
    errors = []
    for candidate in candidates:
        try:
            found = search(_first_lines(head, candidate))
        except OhlcfillError as error:
            errors.append(error)
        else:
            is_guess = len(candidates) > 1 and candidate != "utf-8"
            return Decoded(found, candidate, candidate if is_guess else None)
    raise errors[0]


def likely_encodings(head: bytes) -> list[str]:
    """The encodings that the start of a file could be in, the likeliest first."""
    for mark, name in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return [name]
    even, odd = head[:2000:2], head[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return ["utf-16-le"]
    if even.count(0) > len(even) / 2 > odd.count(0):
        return ["utf-16-be"]
    if head.isascii() or _decodes(head, "utf-8"):
        return ["utf-8"]
    return [*(name for name in _CODE_PAGES if _decodes(head, name)), "utf-8"]


def _decodes(head: bytes, encoding: str) -> bool:
    try:
        codecs.getincrementaldecoder(encoding)().decode(head)
    except UnicodeError:
        return False
    return True


def _first_lines(head: bytes, encoding: str) -> list[str]:
    for size in (_SAMPLE_BYTES, len(head)):
        start = head[:size].decode(encoding, errors="replace").removeprefix("\ufeff")
        lines = start.replace("\r\n", "\n").replace("\r", "\n").split("\n", SAMPLE_LINES)
        if len(lines) > SAMPLE_LINES:
            break
    _refuse_markup(start[:1000])
    last_is_partial = len(head) > _HEAD or len(lines) > SAMPLE_LINES
    if last_is_partial and len(lines) == 1:
        raise LongLine(1)
    if len(start) > LONGEST_LINE:
        for number, line in enumerate(lines[:SAMPLE_LINES], 1):
            if len(line) > LONGEST_LINE:
                raise LongLine(number)
    if not start.strip():
        raise OhlcfillError("it is empty", "check the export or download that made it")
    return lines[:-1] if last_is_partial else lines


def _refuse_markup(start: str) -> None:
    """Name the text formats that are not tables."""
    start = start.lstrip("\ufeff \t\r\n")
    if re.match(r"(?i)<(!doctype|html|\?xml|table)", start):
        raise OhlcfillError("this is an HTML or XML page, perhaps a failed download", "give CSV")
