"""Write a file whole or not at all."""

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.messages import printable, reason

STANDARD_OUTPUT = ("-", "/dev/stdout", "/dev/fd/1")


@contextmanager
def replacing(path: str) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once it is complete. Pipes and devices just stream."""
    name = "standard output" if path in STANDARD_OUTPUT else printable(path)
    try:
        if path in STANDARD_OUTPUT:
            if sys.stdout is None:
                raise OSError("it is closed")
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        elif path.startswith(("/dev/std", "/dev/fd/")) or (
            os.path.exists(path) and not os.path.isfile(path)
        ):
            with open(path, "ab") as file:
                yield file
        else:
            with _beside(os.path.realpath(path)) as file:
                yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OhlcfillError(
            f"cannot write {name}: {reason(error)}; check the path, permissions and free space"
        ) from None


@contextmanager
def _beside(path: str) -> Iterator[IO[bytes]]:
    draft = os.path.join(os.path.dirname(path), f".ohlcfill-{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            with suppress(FileNotFoundError):
                os.chmod(draft, stat.S_IMODE(os.stat(path).st_mode))
            yield file
        os.replace(draft, path)
    except BaseException:
        with suppress(OSError):
            os.remove(draft)
        raise
