import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from ohlcfill.base.zones import to_instant, to_wall


@pytest.mark.parametrize(
    "zone", ["America/New_York", "America/Sao_Paulo", "Australia/Lord_Howe", "Africa/Casablanca"]
)
def test_zones_agree_with_pandas(zone):
    instants = pd.date_range("1985-01-01", "2025-01-01", freq="197min", tz="UTC", unit="us")
    wall = instants.tz_convert(zone).tz_localize(None).asi8
    assert_array_equal(to_wall(zone, instants.asi8), wall)
    first, second = to_instant(zone, wall), to_instant(zone, wall, later=True)
    assert ((instants.asi8 == first) | (instants.asi8 == second)).all()
    assert 0 < np.count_nonzero(first < second) < 100 and not (first > second).any()
