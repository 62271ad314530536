import pandas as pd
from pandas.testing import assert_frame_equal

import ohlcfill
from tests.support import bars_at


def test_blocks_and_windows_change_nothing(monkeypatch):
    bars = bars_at(pd.bdate_range("2023-11-24", periods=6))
    options = {"calendar": "XNYS", "every": "2min", "profile": "us-equity", "clock": "mean"}
    whole = ohlcfill.fill(bars, **options)
    for rows in (70, 450):
        monkeypatch.setattr("ohlcfill.pipeline.blocks.ROWS_A_BLOCK", rows)
        assert_frame_equal(ohlcfill.fill(bars, **options), whole, rtol=1e-5, atol=1e-12)
