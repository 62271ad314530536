"""A backfill folder: whose it is, who may write to it, and what its files are called."""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

from ohlcfill.base.errors import OhlcfillError, warn
from ohlcfill.base.messages import printable, reason
from ohlcfill.store.manifest import Manifest
from ohlcfill.store.transaction import COMMITTED, STAGING, recover

MANIFEST, _LOCK, _BARS = "_ohlcfill.json", "_ohlcfill.lock", "_bars"
# What a folder may hold and still count as empty.
_HARMLESS = {_LOCK, STAGING, "lost+found", ".DS_Store", ".gitkeep", "Thumbs.db"}


def key_of(symbol: str) -> str:
    """A name that any file system takes, and that differs for symbols differing only in case."""
    slug = re.sub(r"[^A-Za-z0-9]+", "-", symbol)[:32].strip("-") or "symbol"
    return f"{slug}-{hashlib.sha256(symbol.encode(errors='replace')).hexdigest()[:12]}"


def paths_file(symbol: str, period: str) -> str:
    return f"{key_of(symbol)}.{period}.parquet"


def bars_file(symbol: str, period: str) -> str:
    return f"{_BARS}/{key_of(symbol)}/_{period}.npy"


class Folder:
    def __init__(self, path: str) -> None:
        self.root, self.name = Path(path), printable(path)

    def manifest(self) -> Manifest | None:
        """None for a folder that is ours to start. Any other without a manifest is refused."""
        try:
            names = set(os.listdir(self.root))
        except FileNotFoundError:
            return None
        # Another run may be making its first commit, so this is looked for after the listing.
        if (path := self.root / MANIFEST).exists():
            return Manifest.decode(path.read_bytes(), os.path.join(self.name, MANIFEST))
        if COMMITTED in names or names <= _HARMLESS:
            return None
        raise OhlcfillError(
            f"{self.name} is not a backfill folder: it has other files and no {MANIFEST}; "
            "give --into a new or empty folder"
        )

    def periods(self, symbol: str) -> list[str]:
        """Those that have source bars, in order."""
        try:
            names = os.listdir(self.root / _BARS / key_of(symbol))
        except FileNotFoundError:
            return []
        return sorted(name[1:-4] for name in names if re.fullmatch(r"_[\d-]+\.npy", name))

    def filled_periods(self, symbol: str) -> set[str]:
        """Those that have paths. This lists the whole folder."""
        return {path.suffixes[-2][1:] for path in self.root.glob(paths_file(symbol, "*"))}

    def holds(self, path: str | None) -> bool:
        return bool(path) and Path(path or "").resolve().is_relative_to(self.root.resolve())

    @contextmanager
    def opened(self, wait: float | None, dry_run: bool) -> Iterator[None]:
        """Take the folder's turn and finish any interrupted run. A dry run does neither."""
        try:
            self.manifest()
            if dry_run:
                if (self.root / COMMITTED).exists():
                    warn(f"{self.name} has a run still to finish, so these counts may be off")
                yield
                return
            self.root.mkdir(parents=True, exist_ok=True)
            # The system releases this lock when its process dies, however that happens.
            with filelock.FileLock(self.root / _LOCK, timeout=-1 if wait is None else wait):
                self.manifest()
                recover(self.root)
                yield
        except filelock.Timeout:
            raise OhlcfillError(
                f"{self.name}: another run still holds its lock after {wait:g} s; "
                "try later, or raise --wait"
            ) from None
        except BrokenPipeError:
            raise
        except OSError as error:
            raise OhlcfillError(
                f"cannot update {self.name}: {reason(error)}; check the path, its permissions and "
                "free space, then run again"
            ) from None
