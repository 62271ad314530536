"""Make what was written last through a power cut, on each kind of system."""

import errno
import os
import stat
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TypeVar

from ohlcfill.base.threads import in_order

Item = TypeVar("Item")
StrPath = str | os.PathLike[str]
_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP)  # what file systems say that have no such thing
_SYNC_EVERY = 16 << 20  # bytes
_LOOK_EVERY = 0.05  # seconds
_SYNCS_AT_ONCE = 16  # a disk serves the syncs that wait together with one flush
_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2)  # seconds between tries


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


def sync_files(descriptors: Sequence[int]) -> None:
    _side_by_side(sync_file, descriptors)


def sync_folders(paths: Sequence[StrPath]) -> None:
    _side_by_side(sync_folder, paths)


def _side_by_side(sync: Callable[[Item], None], items: Sequence[Item]) -> None:
    def sync_share(first: int) -> None:
        for item in items[first::threads]:
            sync(item)

    threads = 1 if len(items) < _SYNCS_AT_ONCE else _SYNCS_AT_ONCE
    list(in_order(sync_share, range(threads), threads))


def patiently(change: Callable[..., object], *paths: StrPath) -> None:
    """Rename or remove. Windows and its shared drives refuse while a reader has the file open."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            change(*paths)
            return
        time.sleep(pause)
    change(*paths)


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
