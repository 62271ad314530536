"""A text file as UTF-8, in pieces of whole lines, with a bound on how long a line can be."""

import codecs
import re
from collections.abc import Iterator
from itertools import islice

from ohlcfill.base.errors import OhlcfillError
from ohlcfill.reading.formats.source import Stream

LONGEST_LINE = 1_000_000  # bytes
PIECE = 4 << 20
LINE_ENDS = (b"\n", b"\r")
SAVE_AS_UTF8 = "save the file as UTF-8"
# Plain text in UTF-16 has a zero beside each letter. Plain numbers without them are not UTF-16.
_IN_UTF16 = re.compile(rb"(?:[\t -~]\0){8}")
_IN_UTF8 = re.compile(rb'[-0-9.,;:/|\t"]{16}')


class LongLine(OhlcfillError):
    def __init__(self, line: int) -> None:
        super().__init__(
            f"line {line} is over 1 MB long, which no table of bars has",
            "check that this is CSV text, and its `--encoding`",
            rewrite="check that this is CSV text, in UTF-8",
        )


def pieces(stream: Stream, encoding: str) -> Iterator[bytes]:
    """The file in UTF-8, cut at line ends. A piece with an overlong line ends the file."""
    for number, piece in enumerate(_cut(_in_utf8(stream, encoding))):
        yield piece.removeprefix(codecs.BOM_UTF8) if number == 0 else piece


def is_utf8(encoding: str) -> bool:
    return codecs.lookup(encoding).name in ("utf-8", "utf-8-sig")


def _in_utf8(stream: Stream, encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    block = stream.head
    is_wide = len("00".encode(encoding)) - len("0".encode(encoding)) > 1
    while block:
        if is_wide and _IN_UTF8.search(block):
            raise _two_encodings(encoding, "UTF-8")
        if not is_wide and b"\0" in block and _IN_UTF16.search(block):
            raise _two_encodings(encoding, "UTF-16")
        if not is_utf8(encoding):
            try:
                block = decoder.decode(block).encode(errors="replace")
            except UnicodeError:
                raise OhlcfillError(
                    f"it is not {encoding} text", "try another `--encoding`", rewrite=SAVE_AS_UTF8
                ) from None
        yield block
        block = stream.rest.read(PIECE)


def _two_encodings(encoding: str, other: str) -> OhlcfillError:
    return OhlcfillError(
        f"it is read as {encoding} but has rows in {other}, as PowerShell's >> can leave a file",
        "write it again in one encoding",
    )


def _cut(blocks: Iterator[bytes]) -> Iterator[bytes]:
    pending = b""
    for block in blocks:
        end = block.rfind(b"\n")
        if end < 0:  # a final CR may be half of a CRLF, so it waits for the next block
            end = block.rfind(b"\r", 0, -1)
        if end < 0:
            pending += block
        else:
            yield b"".join([pending, memoryview(block)[: end + 1]])
            pending = block[end + 1 :]
        if len(pending) > LONGEST_LINE:
            break
    if pending:
        yield pending


def check_lines(piece: bytes, first_line: int) -> None:
    """Refuse an overlong line, looking only at the last line end in each stretch of that length."""
    start = 0
    while len(piece) - start > LONGEST_LINE:
        stop = start + LONGEST_LINE + 1
        end = piece.rfind(b"\n", start, stop)
        if end < 0:
            end = piece.rfind(b"\r", start, stop)
        if end < 0:
            raise LongLine(first_line + count_lines(piece[:start]))
        start = end + 1


def count_lines(piece: bytes) -> int:
    """A last line counts whether it has an end or not."""
    count = piece.count(b"\n")
    if b"\r" in piece:
        count += piece.count(b"\r") - piece.count(b"\r\n")
    if piece and not piece.endswith(LINE_ENDS):
        count += 1
    return count


def length_of_lines(piece: bytes, count: int) -> int:
    """The bytes in the first lines of a piece, with their ends."""
    ends = islice(re.finditer(rb"\r\n|\r|\n|\Z", piece), count)
    return max((end.end() for end in ends), default=0)
