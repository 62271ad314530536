"""How fast bars are read: clean rows, ragged rows, and many small files.

Run with `python -m benchmarks.reading`, or name some: `python -m benchmarks.reading ragged`.
"""

import sys
import tempfile
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from benchmarks.tools import bars, compare, output, process, race, report, write
from ohlcfill.pipeline.load import load
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.settings.check import build_settings


def loading(source):
    resolved = Resolved.of(build_settings({}))
    return lambda: load([source], resolved)


def reading(folder):
    source = write(bars(1_000_000, minutes=True), folder / "minutes.csv")
    mine, base = race(loading(source), lambda: pyarrow.csv.read_csv(source), repeats=9)
    detail = f"{mine:.3f} s, {base:.3f} s"
    report("reading and checking a million rows", "`read_csv`", f"{mine / base:.2f}×", "3×", detail)


def ragged(folder):
    """Ten rows lack their last cell, and ten have one too many."""
    table = bars(1_000_000, minutes=True)
    clean = write(table.append_column("volume", pa.array(range(len(table)))), folder / "clean.csv")
    lines = Path(clean).read_bytes().splitlines()
    for row in range(25_000, len(lines), 100_000):
        lines[row] = lines[row].rpartition(b",")[0]
        lines[row + 50_000] += b",1"
    source = folder / "ragged.csv"
    source.write_bytes(b"\n".join(lines) + b"\n")
    rest = ("-q", "-o", output(folder / "out.parquet"))
    work = "`sigma`, a million rows of which 20 are ragged"
    compare(work, process("sigma", source, *rest), "none", process("sigma", clean, *rest), "1.3×")


def many_files(folder):
    for form, example in (("%Y-%m-%d", "2024-03-15"), ("%m/%d/%Y", "03/15/2024")):
        files, named = [], []
        for i in range(1000):
            year = bars(252, first="2020-01-02", seed=i)
            if "/" in form:
                year = year.set_column(0, "date", pc.strftime(year["date"], form))
            files.append(write(year, folder / f"S{i}.csv"))
            named.append(year.append_column("symbol", pa.array([f"S{i}"] * len(year))))
        one = write(pa.concat_tables(named), folder / "all.csv")
        for command, goal in ((("sigma",), "2.5×"), (("fill", "--steps", "10"), "3×")):
            rest = (*command[1:], "-o", output(folder / "out.parquet"))
            apart, together = process(command[0], *files, *rest), process(command[0], one, *rest)
            work = f"`{' '.join(command)}`, 1,000 files of 252 bars dated like {example}"
            compare(work, apart, "one file", together, goal)


BENCHMARKS = {benchmark.__name__: benchmark for benchmark in (reading, ragged, many_files)}


def main(names):
    if set(names) - BENCHMARKS.keys():
        sys.exit(f"the benchmarks are: {' '.join(BENCHMARKS)}")
    report("Work", "Against", "Measured", "Goal", "Detail")
    report(*["---"] * 5)
    for name in names or BENCHMARKS:
        with tempfile.TemporaryDirectory() as folder:
            BENCHMARKS[name](Path(folder))


if __name__ == "__main__":
    main(sys.argv[1:])
