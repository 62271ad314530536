"""What a night of `backfill` costs."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pyarrow as pa

from benchmarks.tools import bars, compare, process, write

FIRST_RELEASE = "3253ca1"
SETTINGS = ("--session", "09:30-16:00", "--tz", "America/New_York", "--every", "30min", "-q")
NIGHTS = 3


def released(folder):
    """Like `process`, for the first release. It is taken from this clone's history."""
    archive = ["git", "archive", FIRST_RELEASE, "ohlcfill"]
    packed = subprocess.run(archive, cwd=Path(__file__).parents[1], check=True, capture_output=True)
    with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as files:
        files.extractall(folder, filter="data")

    def its_process(*arguments):
        command = [sys.executable, "-m", "ohlcfill", *map(str, arguments)]
        return lambda: subprocess.run(command, cwd=folder, check=True)

    return its_process


def backfill(folder):
    def market(table):
        return pa.concat_tables(
            table.append_column("symbol", pa.array([f"S{i}"] * len(table))) for i in range(500)
        )

    history = bars(2520 + NIGHTS * 2, first="2014-12-01")

    def nights(name, years, runner=process):
        """A function that runs the next night, on a folder of so many years."""
        stored = write(market(history.slice(2520 - 252 * years, 252 * years)), folder / "past.csv")
        into = ("--into", folder / name)
        runner("backfill", stored, *into, *SETTINGS)()
        days = range(2520, len(history))
        files = [write(market(history.slice(day, 1)), folder / f"{day}.csv") for day in days]
        return lambda: runner("backfill", files.pop(0), *into)()

    ten, one = nights("ten", 10), nights("one", 1)
    ten_as_released = nights("released", 10, released(folder / "release"))
    os.sync()
    work = "`backfill`, one day for 500 symbols, ten years stored"
    compare(work, ten, "the first release", ten_as_released, "1.25×", repeats=NIGHTS)
    compare(work, ten, "one year stored", one, "about 1×", repeats=NIGHTS)


def backfill_files(folder):
    def nights(count):
        (own := folder / str(count)).mkdir()
        files = [
            write(bars(5, first="2024-03-04", seed=i), own / f"S{i}.csv") for i in range(count)
        ]
        run = process("backfill", *files, "--into", own / "paths", "--steps", 2)
        run()
        return run

    compare("`backfill`, 8,000 files sent again", nights(8000), "1,000", nights(1000), "8×", 2)
