"""What the records of all releases share: how one is made, and how an output is held to it."""

import io
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd
from pandas.testing import assert_frame_equal

LAST_DIGIT = 2e-9  # CSV has ten digits, and the last may round either way


def go_among_the_inputs(record):
    warnings.simplefilter("ignore")
    os.chdir(shutil.copytree(record / "inputs", Path(tempfile.mkdtemp()) / "inputs"))


def output_of(line):
    command = [sys.executable, "-m", "ohlcfill", *shlex.split(line)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def record_a_folder(record, first_night, next_night):
    """The folder after one night, and what the next night prints and makes of it."""
    output_of(f"{first_night} --into paths")
    shutil.copytree("paths", record / "folder", ignore=shutil.ignore_patterns("*.lock"))
    (record / "night.txt").write_text(output_of(f"{next_night} --into paths"))
    (record / "night.csv").write_text(folder_as_csv("paths"))


def folder_as_csv(folder):
    return pd.read_parquet(folder).sort_values(["symbol", "bar", "t"]).to_csv(index=False)


def assert_same_table(text, recorded, rounding=LAST_DIGIT):
    tables = (
        pd.read_csv(source, dtype={"symbol": str, "id": str})
        for source in (io.StringIO(text), recorded)
    )
    assert_frame_equal(*tables, rtol=rounding, atol=1e-15)
