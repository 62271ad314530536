"""A backfill folder: whose it is, and who may write to it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

from ohlcfill.base.errors import OhlcfillError, warn
from ohlcfill.base.messages import reason, verbatim
from ohlcfill.store.decoding import decode
from ohlcfill.store.manifest import Manifest
from ohlcfill.store.names import BACKUP, COMMITTED, HARMLESS, LOCK, MANIFEST, STAGING
from ohlcfill.store.transaction import recover


class Folder:
    def __init__(self, path: str) -> None:
        self.root, self.name = Path(path), verbatim(path)
        self._decoded: tuple[bytes, Manifest] | None = None

    def named(self, file: str) -> str:
        """One of its files, for a message."""
        return os.path.join(self.name, verbatim(file))

    def read(self, file: str) -> bytes | None:
        try:
            return (self.root / file).read_bytes()
        except FileNotFoundError:
            return None

    def manifest(self) -> Manifest | None:
        """None for a folder that is ours to start. Any other without a manifest is refused."""
        try:
            names = set() if (self.root / MANIFEST).exists() else set(os.listdir(self.root))
        except FileNotFoundError:
            return None
        # Another run may be making its first commit, so this is read after the listing.
        if (data := self.read(MANIFEST)) is not None:
            if self._decoded is None or self._decoded[0] != data:
                self._decoded = data, decode(data, self.named(MANIFEST), self._remedy())
            return self._decoded[1]
        if COMMITTED in names or names <= {LOCK, STAGING, *HARMLESS}:
            return None
        if BACKUP in names:
            raise OhlcfillError(f"{self.named(MANIFEST)} is missing", self._remedy())
        raise OhlcfillError(
            f"{self.name} is not a backfill folder: it has other files and no {MANIFEST}",
            "give `--into` a new or empty folder",
        )

    def _remedy(self) -> str:
        if (self.root / BACKUP).exists():
            return f"copy {self.named(BACKUP)} to {self.named(MANIFEST)}"
        return "restore it from a backup"

    def holds(self, path: str | None) -> bool:
        return bool(path) and Path(path or "").resolve().is_relative_to(self.root.resolve())

    @contextmanager
    def explaining(self, doing: str) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            raise
        except OSError as error:
            raise OhlcfillError(
                f"cannot {doing} {self.name}: {reason(error)}",
                "check the path, its permissions and free space, then run again",
            ) from None

    @contextmanager
    def opened(self, wait: float | None, dry_run: bool) -> Iterator[None]:
        """Take the folder's turn and finish any interrupted run. A dry run does neither."""
        with self.explaining("update"):
            self.manifest()
            if dry_run:
                if (self.root / COMMITTED).exists():
                    warn(f"{self.name} has a run still to finish, so these counts may be off")
                yield
                return
            self.root.mkdir(parents=True, exist_ok=True)
            with self._locked(wait):
                self.manifest()
                recover(self.root)
                yield

    @contextmanager
    def _locked(self, wait: float | None) -> Iterator[None]:
        """The system releases the lock when its process dies, wherever it has such locks."""
        lock = filelock.FileLock(self.root / LOCK, timeout=-1 if wait is None else wait)
        if isinstance(lock, filelock.SoftFileLock) and (self.root / LOCK).exists():
            warn(
                f"{self.name} is locked, and on this system a lock outlives a run that was killed",
                f"if none is running, delete {self.named(LOCK)}",
            )
        try:
            lock.acquire()
        except filelock.Timeout:
            raise OhlcfillError(
                f"{self.name}: another run still holds its lock after {wait:g} s",
                "try later",
                "raise `--wait`",
            ) from None
        try:
            yield
        finally:
            lock.release()
