import numpy as np

from ohlcfill.store.checksums import row_checksums
from ohlcfill.store.history import RECORD


def test_a_rows_checksum_is_the_one_that_the_first_release_recorded():
    record = np.zeros(1, RECORD)
    values = {"stamp": 1710288000000000, "open": 10.5, "high": 11, "low": 9.25, "close": 10}
    for field, value in (
        values | dict.fromkeys(["sigma", "vwap", "volume", "turnover"], np.nan)
    ).items():
        record[field] = value
    assert row_checksums(record).tolist() == [7129372023724921951]
