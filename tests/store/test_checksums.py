import numpy as np
import pytest

from ohlcfill.store.checksums import row_checksums
from ohlcfill.store.history import NO_RECORDS

BAR = {"stamp": 1710288000000000, "open": 10.5, "high": 11, "low": 9.25, "close": 10}


def checksum(**extras):
    record = np.zeros(1, NO_RECORDS.dtype.descr + [(name, "<f8") for name in extras])
    for field, value in (BAR | {"sigma": np.nan} | extras).items():
        record[field] = value
    return int(row_checksums(record)[0])


@pytest.mark.parametrize("unknown", [(), ("vwap", "volume", "turnover"), ("high_time",)])
def test_a_rows_checksum_is_the_one_that_the_first_release_recorded(unknown):
    assert checksum(**dict.fromkeys(unknown, np.nan)) == 7129372023724921951


def test_a_vwap_counts_as_it_did_in_version_2_whichever_fields_a_file_has():
    assert checksum(vwap=10.25) == checksum(vwap=10.25, volume=np.nan) == 8037973507192777726


def test_a_number_counts_under_its_own_name():
    assert len({checksum(), checksum(high_time=1.0), checksum(low_time=1.0)}) == 3
