"""Change many files in a folder so that, whenever the power fails, all or none of it will stand.

New files are written to a staging folder and synced, with a plan of where they go. One rename of
that folder commits them. Carrying out the plan is a series of renames and deletions that can be
repeated, so the next run finishes a committed change and discards any other.
"""

import json
import os
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from ohlcfill.base.disk import copy_permissions, sync_file, sync_folder
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.store.checksums import Seal, seal_of
from ohlcfill.store.names import COMMITTED, STAGING

_PLAN = "_plan.json"
_TARGET = re.compile(r"(\w[\w.-]*/)*\w[\w.-]*", re.ASCII)  # never absolute, and never '..'


@contextmanager
def _synced(path: Path) -> Iterator[IO[bytes]]:
    with open(path, "wb") as file:
        yield file
        file.flush()
        sync_file(file.fileno())


class Transaction:
    def __init__(self, root: Path) -> None:
        self._root = root
        self._writes: list[str] = []
        self._deletes: list[str] = []

    def __len__(self) -> int:
        return len(self._writes) + len(self._deletes)

    def write(self, target: str, writer: Callable[[IO[bytes]], object]) -> Seal:
        """Stage a file that will be `target`, a path within the folder."""
        (self._root / STAGING).mkdir(exist_ok=True)
        staged = self._root / STAGING / f"_{len(self._writes)}.new"
        with _synced(staged) as file:
            copy_permissions(self._root / target, staged)
            writer(file)
        self._writes.append(target)
        seal = seal_of(staged)
        assert seal is not None
        return seal

    def delete(self, target: str) -> None:
        self._deletes.append(target)

    def commit(self) -> None:
        if not self:
            return
        staging = self._root / STAGING
        staging.mkdir(exist_ok=True)
        with _synced(staging / _PLAN) as file:
            file.write(json.dumps({"writes": self._writes, "deletes": self._deletes}).encode())
        sync_folder(staging)
        os.replace(staging, self._root / COMMITTED)
        self._writes, self._deletes = [], []
        recover(self._root)

    def discard(self) -> None:
        shutil.rmtree(self._root / STAGING, ignore_errors=True)


def recover(root: Path) -> None:
    """Finish a committed change, and clear away one that was not."""
    with suppress(FileNotFoundError):
        shutil.rmtree(root / STAGING)
    committed = root / COMMITTED
    if not committed.exists():
        return
    sync_folder(root)
    writes, deletes = _plan(committed / _PLAN)
    for number, target in enumerate(writes):
        if (staged := committed / f"_{number}.new").exists():
            (root / target).parent.mkdir(parents=True, exist_ok=True)
            os.replace(staged, root / target)
    for target in deletes:
        (root / target).unlink(missing_ok=True)
    for folder in {folder for target in writes + deletes for folder in Path(target).parents}:
        sync_folder(root / folder)
    shutil.rmtree(committed)
    sync_folder(root)


def _plan(path: Path) -> tuple[list[str], list[str]]:
    try:
        plan = json.loads(path.read_bytes())
        if all(map(_TARGET.fullmatch, plan["writes"] + plan["deletes"])):
            return plan["writes"], plan["deletes"]
    except FileNotFoundError:  # it is removed only once it has been carried out
        return [], []
    except (ValueError, KeyError, TypeError):
        pass
    raise OhlcfillError(f"{path} is damaged; restore the folder from a backup")
