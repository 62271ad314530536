import duckdb
import fastparquet
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_array_equal

from tests.support import INTRADAY, TWO_SYMBOLS, bars_at

NEW_YORK = ("--session", "09:30-16:00", "--tz", "America/New_York")


@pytest.mark.parametrize(
    "arguments",
    [
        ("fill", TWO_SYMBOLS, *NEW_YORK, "--add", "flag,sigma"),
        ("sigma", INTRADAY),
        ("sample", TWO_SYMBOLS, "--paths", 2),
    ],
    ids=lambda arguments: arguments[0],
)
def test_every_reader_gets_the_same_table(arguments, cli, tmp_path):
    path = tmp_path / "out.parquet"
    assert cli(*arguments, "-o", path).code == 0
    group = pq.read_metadata(path).row_group(0)
    encodings = {name for i in range(group.num_columns) for name in group.column(i).encodings}
    assert encodings <= {"PLAIN", "RLE", "RLE_DICTIONARY"}  # all that Spark 3.5 needs to know

    wanted = pq.read_table(path).to_pandas(date_as_object=False)
    with path.open("rb") as file:
        tables = [fastparquet.ParquetFile(file).to_pandas()]
    tables += [duckdb.read_parquet(str(path)).df(), pl.read_parquet(path).to_pandas()]
    for table in tables:
        for name, column in wanted.items():
            if column.dtype.kind == "M":
                assert (
                    pd.to_datetime(table[name], utc=True) == pd.to_datetime(column, utc=True)
                ).all()
            else:
                assert_array_equal(table[name], column)


@pytest.mark.parametrize(
    ("symbols", "days", "steps"), [(1, 1500, 390), (8, 250, 390), (1, 60_000, 2)]
)
def test_a_file_is_no_larger_than_pyarrows_own(symbols, days, steps, cli, saved, tmp_path):
    stamps = pd.bdate_range("1750-01-01", periods=days)
    bars = pd.concat(bars_at(stamps, seed, symbol=f"S{seed}") for seed in range(symbols))
    ours, theirs = tmp_path / "ours.parquet", tmp_path / "theirs.parquet"
    assert cli("fill", saved(bars), *NEW_YORK, "--steps", steps, "-o", ours, "-q").code == 0
    pq.write_table(pq.read_table(ours).combine_chunks(), theirs)
    assert ours.stat().st_size <= 1.02 * theirs.stat().st_size
