"""Trading hours, as the times of intraday bars show them."""

import numpy as np
import pytest

from ohlcfill.base.zones import DAY, HOUR
from ohlcfill.timing.inference import infer_session

HOURS_OF_A_MONTH = np.arange(30 * 24) * HOUR


@pytest.mark.parametrize(
    "absent, session",
    [
        (HOURS_OF_A_MONTH % DAY == 21 * HOUR, "22:00-21:00"),
        (np.isin(HOURS_OF_A_MONTH, [50 * HOUR, 400 * HOUR]), "00:00-24:00"),
        (HOURS_OF_A_MONTH < 0, "00:00-24:00"),
    ],
    ids=["a daily pause", "two outages", "no gap"],
)
def test_a_market_with_no_weekend(absent, session):
    start = HOURS_OF_A_MONTH[~absent]
    assert str(infer_session(start, start + HOUR, "UTC")) == session
