"""The bytes of a file or a pipe: unpacked, and told apart by their content."""

import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any, NamedTuple

import pyarrow as pa

from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.messages import counted

_PEEK = 512  # bytes: enough for the signature of a tar archive
_MOST_LAYERS = 3  # of packing; an archive can be made to contain itself
_EXCEL = ("this is an Excel workbook", "save the sheet as CSV, and give that")
# How files of other kinds start, with the cause and the remedy of their refusal.
_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": _EXCEL,
    rb"ARROW1|FEA1": ("this is an Arrow (Feather) file", "save it as Parquet or CSV"),
    rb"SQLite format 3": ("this is an SQLite database", "export the table as CSV"),
    rb"\x89HDF": ("this is an HDF5 file", "save the table as Parquet or CSV"),
    rb"%PDF-": ("this is a PDF document", "give the table as CSV or Parquet"),
    rb"7z\xbc\xaf|Rar!\x1a|(?s:.{257})ustar": (
        "this is a 7z, RAR or tar archive",
        "unpack it first",
    ),
}
_ENDINGS = re.compile(r"(\.(csv|tsv|txt|dat|parquet|pq))?(\.(gz|bz2|xz|zst|zstd|zip))?\Z", re.I)


class Stream(NamedTuple):
    """Unpacked bytes. `head` has been read from `rest` already."""

    head: bytes
    rest: IO[bytes]

    @property
    def is_parquet(self) -> bool:
        return self.head.startswith(b"PAR1")

    def seekable(self) -> IO[bytes]:
        """The whole content with random access, which a pipe gets by being held in memory."""
        is_file = isinstance(self.rest, io.BufferedReader) and self.rest.seekable()
        if is_file and self.rest.tell() == len(self.head):
            self.rest.seek(0)
            return self.rest
        return io.BytesIO(self.head + self.rest.read())


class _Rejoined(io.RawIOBase):
    """A stream's head and its rest as one file again."""

    def __init__(self, stream: Stream) -> None:
        self._head, self._rest = io.BytesIO(stream.head), stream.rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head.read(len(buffer)) or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def stem(path: str) -> str:
    """A file's name less its format and compression endings: BRK.A.csv.gz is BRK.A."""
    if path == "-":
        return "stdin"
    name = os.fsencode(os.path.basename(path)).decode(errors="replace")
    return _ENDINGS.sub("", name, count=1) or name


def damage_errors() -> tuple[type[Exception], ...]:
    """What the libraries raise on a file that is cut short or corrupt."""
    import lzma
    import zipfile
    import zlib

    unpacking = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
    return (OSError, UnicodeError, pa.ArrowException, *unpacking)


@contextmanager
def opened(path: str) -> Iterator[Stream]:
    """The content of a path, or of standard input for '-'."""
    with ExitStack() as stack:
        if path == "-" and sys.stdin is None:
            raise OhlcfillError("it is closed", "name a FILE, or pipe one in")
        file: IO[bytes] = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
        for _ in range(_MOST_LAYERS + 1):
            stream = Stream(file.read(_PEEK), file)
            inner = _unpacked(stream)
            if inner is None:
                break
            file = stack.enter_context(inner)
        else:
            raise OhlcfillError("it is packed too many times over", "unpack it first")
        for signature, message in _FOREIGN.items():
            if re.match(signature, stream.head):
                raise OhlcfillError(*message)
        yield stream


def _unpacked(stream: Stream) -> Any:
    """The file inside a compressed one, or None if it is not compressed."""
    if stream.head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _only_member(stream.seekable())
    packed = io.BufferedReader(_Rejoined(stream))
    if stream.head.startswith(b"\x1f\x8b"):
        import gzip

        return gzip.open(packed)
    if re.match(rb"BZh[1-9](1AY&SY|\x17rE8P)", stream.head):
        import bz2

        return bz2.open(packed)
    if stream.head.startswith(b"\xfd7zXZ"):
        import lzma

        return lzma.open(packed)
    if re.match(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", stream.head):
        return pa.CompressedInputStream(packed, "zstd")
    return None


def _only_member(file: IO[bytes]) -> IO[bytes]:
    import zipfile

    try:
        archive = zipfile.ZipFile(file)
        names = archive.namelist()
        if "[Content_Types].xml" in names:
            raise OhlcfillError(*_EXCEL)
        if "mimetype" in names:
            raise OhlcfillError("this is an OpenDocument spreadsheet", "save the sheet as CSV")
        names = [name for name in names if not re.search(r"^__MACOSX/|\.DS_Store$|/$", name)]
        if len(names) != 1:
            raise OhlcfillError(
                f"the zip archive holds {counted(len(names), 'file')}, not one", "unpack it first"
            )
        return archive.open(names[0])
    except (RuntimeError, ValueError) as error:  # a password, or a method that Python lacks
        raise zipfile.BadZipFile(str(error)) from error
