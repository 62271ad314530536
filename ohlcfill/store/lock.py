"""Runs on one folder take turns."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

from ohlcfill.base.errors import OhlcfillError, warn
from ohlcfill.base.messages import verbatim
from ohlcfill.store.names import LOCK, MARKER


@contextmanager
def locked(root: Path, wait: float | None) -> Iterator[None]:
    """The system releases the lock when its process dies, wherever it has such locks."""
    name = verbatim(str(root))
    # Left to itself, filelock would take the file of an earlier lock for a marker, and wait on it.
    has_locks = _has_locks(root / LOCK)
    lock = filelock.FileLock(root / LOCK) if has_locks else filelock.SoftFileLock(root / MARKER)
    if isinstance(lock, filelock.SoftFileLock) and Path(lock.lock_file).exists():
        warn(
            f"{name} is locked, and on this system a lock outlives a run that was killed",
            f"if none is running, delete {verbatim(lock.lock_file)}",
        )
    try:
        lock.acquire(timeout=-1 if wait is None else wait)
    except filelock.Timeout:
        raise OhlcfillError(
            f"{name}: another run still holds its lock after {wait:g} s",
            "try later",
            "raise `--wait`",
        ) from None
    try:
        yield
    finally:
        lock.release()


def _has_locks(path: Path) -> bool:
    """Some network and cluster file systems have none."""
    if sys.platform != "win32":
        import fcntl

        try:
            with path.open("ab") as file:
                fcntl.flock(file.fileno(), fcntl.LOCK_UN)
        except OSError as error:
            return error.errno not in (errno.ENOSYS, errno.ENOTSUP)
    return True
