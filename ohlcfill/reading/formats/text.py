"""A text file as UTF-8, in pieces of whole lines, with a bound on how long a line can be."""

import codecs
import re
from collections.abc import Iterator
from typing import IO

from ohlcfill.base.errors import OhlcfillError

LONGEST_LINE = 1_000_000  # bytes
PIECE = 4 << 20
# Tried in turn on a file that is not UTF-8, until one shows a header.
_LEGACY = ("cp1252", "gb18030", "cp1251", "cp932", "cp949", "cp1250", "big5")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


class LongLine(OhlcfillError):
    def __init__(self, line: int) -> None:
        super().__init__(
            f"line {line} is over 1 MB long, which no table of bars has; "
            "check that this is CSV text, and its --encoding"
        )


def encodings(head: bytes) -> list[str]:
    """The encodings that the start of a file could be in, the likeliest first."""
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return [name]
    even, odd = head[:2000:2], head[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return ["utf-16-le"]
    if even.count(0) > len(even) / 2 > odd.count(0):
        return ["utf-16-be"]
    if head.isascii() or _decodes(head, "utf-8"):
        return ["utf-8"]
    return [*(name for name in _LEGACY if _decodes(head, name)), "utf-8"]


def _decodes(head: bytes, encoding: str) -> bool:
    try:
        codecs.getincrementaldecoder(encoding)().decode(head)
    except UnicodeError:
        return False
    return True


def refuse_markup(start: str) -> None:
    """Name the text formats that are not tables."""
    start = start.lstrip("\ufeff \t\r\n")
    if re.match(r'\{\s*["}]|\[\s*[\[{\]"\d]', start):
        raise OhlcfillError("this is JSON; convert it to CSV or Parquet first, with jq or pandas")
    if re.match(r"(?i)<(!doctype|html|\?xml|table)", start):
        raise OhlcfillError("this is an HTML or XML page, perhaps a failed download; give CSV")


def pieces(head: bytes, rest: IO[bytes], encoding: str) -> Iterator[bytes]:
    """The file in UTF-8, cut at line ends. A piece with an overlong line ends the file."""
    plain = codecs.lookup(encoding).name in ("utf-8", "utf-8-sig")
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    block, pending = head, b""
    while block:
        try:
            data = block if plain else decoder.decode(block).encode(errors="replace")
        except UnicodeError:
            raise OhlcfillError(f"it is not {encoding} text; try another --encoding") from None
        # A final CR may be half of a CRLF, so it waits for the next block.
        end = data.rfind(b"\n") + 1 or data.rfind(b"\r", 0, -1) + 1
        if end:
            yield b"".join([pending, memoryview(data)[:end]])
            pending = data[end:]
        else:
            pending += data
        if len(pending) > LONGEST_LINE:
            break
        block = rest.read(PIECE)
    if pending:
        yield pending


def check_lines(piece: bytes, first_line: int) -> None:
    """Refuse an overlong line, looking only at the last line end in each stretch of that length."""
    start = 0
    while len(piece) - start > LONGEST_LINE:
        stop = start + LONGEST_LINE + 1
        end = piece.rfind(b"\n", start, stop)
        end = piece.rfind(b"\r", start, stop) if end < 0 else end
        if end < 0:
            raise LongLine(first_line + count_lines(piece[:start]))
        start = end + 1


def count_lines(piece: bytes) -> int:
    ends = piece.count(b"\n")
    if b"\r" in piece:
        ends += piece.count(b"\r") - piece.count(b"\r\n")
    return ends + (piece[-1:] not in (b"", b"\n", b"\r"))
