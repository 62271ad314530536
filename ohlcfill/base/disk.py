"""Make what was written last through a power cut, on each kind of system."""

import errno
import os
import stat
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

StrPath = str | os.PathLike[str]
_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP)  # what file systems say that have no such thing
_SYNC_EVERY = 16 << 20  # bytes
_LOOK_EVERY = 0.05  # seconds


def sync_file(descriptor: int) -> None:
    if sys.platform == "darwin":  # there, fsync leaves the data in the drive's cache
        import fcntl

        with suppress(OSError):  # network drives lack it
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise


@contextmanager
def syncing(descriptor: int) -> Iterator[None]:
    """Sync a file at the end. A large one is also synced as it grows, so that wait is short."""
    finished = threading.Event()
    failures: list[OSError] = []

    def keep_up() -> None:
        synced = 0
        try:
            while not finished.wait(_LOOK_EVERY):
                size = os.fstat(descriptor).st_size
                if size - synced >= _SYNC_EVERY:
                    sync_file(descriptor)
                    synced = size
        except OSError as error:
            failures.append(error)

    thread = threading.Thread(target=keep_up, daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()
    if failures:  # Linux reports a failed write to one sync only, so the last would not see it
        raise failures[0]
    sync_file(descriptor)


def sync_folder(path: StrPath) -> None:
    """Make its renames last. Windows cannot open a folder, and does not need to."""
    if os.name == "nt":
        return
    try:
        descriptor = os.open(path, os.O_RDONLY)
    except PermissionError:  # one may write to a folder that one may not list
        return
    try:
        sync_file(descriptor)
    finally:
        os.close(descriptor)


def copy_permissions(old: StrPath, new: StrPath) -> None:
    """Give a new file the mode of the one that it replaces, and its group where that is allowed."""
    try:
        status = os.stat(old)
    except FileNotFoundError:
        return
    if sys.platform != "win32":
        with suppress(OSError):
            os.chown(new, -1, status.st_gid)
    os.chmod(new, stat.S_IMODE(status.st_mode))
