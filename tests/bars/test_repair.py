import numpy as np
import pandas as pd
import pytest

import ohlcfill
from tests.support import MARKET, PRICES, bars_at, needs_market

DIRTY = """date,open,high,low,close
2024-01-01,,11,9,10
2024-01-02,10,11,9,10.5
2024-01-03,10,11,n/a,10
2024-01-04,10,11,0,10
2024-01-05,10,9,11,10
2024-01-08,10,11,9,20
2024-01-09,10,11,9,9.5
2024-01-09,10,12,9,11.5
2024-01-09,10,12,,11
2024-01-10,0,11,9,10
2024-01-11,30,11,9,9.5
2024-01-12,11.2,11,9,10
2024-01-15,10,10,10,10
never,10,11,9,10
"""


def test_each_rule_and_the_report(cli, saved, tmp_path):
    result = cli("sigma", saved(DIRTY), "--report", tmp_path / "report.csv")
    assert result.table[["bar", *PRICES, "flag"]].values.tolist() == [
        ["2024-01-02", 10, 11, 9, 10.5, ""],
        ["2024-01-09", 10, 12, 9, 11.5, ""],
        ["2024-01-10", 11, 11, 9, 10, "no_open"],
        ["2024-01-11", 10, 11, 9, 9.5, "no_open"],
        ["2024-01-12", 11.2, 11.2, 9, 10, "widened"],
        ["2024-01-15", 10, 10, 10, 10, "flat"],
    ]
    report = pd.read_csv(tmp_path / "report.csv", dtype=str, keep_default_na=False)
    assert list(report.columns) == ["file", "line", "symbol", "bar", "flag", *PRICES]
    assert dict(zip(report.line.astype(int), report.flag, strict=True)) == {
        **dict.fromkeys([2, 11, 12], "no_open"),
        **dict.fromkeys([4, 10, 15], "missing"),
        **dict.fromkeys([6, 7], "inconsistent"),
        5: "nonpositive",
        8: "duplicate",
        13: "widened",
    }
    assert (report.low[1], report.bar.iloc[-1]) == ("n/a", "never")
    lines = result.err.splitlines()
    assert len(lines) == 7 and "missing: 3 bars skipped" in lines[0] and "line 4" in lines[0]
    assert "--scale linear" in lines[1] and "2 bars opened at the previous close and 1" in lines[4]


def test_skip_fail_and_quiet(cli, saved):
    path = saved(DIRTY)
    kept = cli("sigma", path, "--bad-bars", "skip", "-q")
    assert (list(kept.table.bar), kept.err) == (["2024-01-02", "2024-01-09", "2024-01-15"], "")
    cli("fill", path, "--bad-bars", "fail").refused(1, "line 2", "no_open")


def test_a_negative_price_is_refused_unless_a_policy_is_given(cli, saved):
    path = saved(
        "date,open,high,low,close\n2020-04-17,20,21,17,18\n2020-04-20,17.7,17.9,-40.3,-37.6\n"
    )
    cli("fill", path).refused(1, "line 3", "--scale linear")
    assert len(cli("sigma", path, "--bad-bars", "repair").table) == 1
    assert len(cli("sigma", path, "--until", "2020-04-17").table) == 1
    assert cli("fill", path, "--scale", "linear").table.price.iloc[-1] == -37.6


def test_an_adjusted_close_beside_raw_highs_is_refused(cli, saved):
    bars = bars_at(pd.date_range("2024-01-01", periods=10))
    path = saved(bars.assign(close=bars.close * 0.97))
    cli("fill", path).refused(1, "adjusted", "--column")
    assert set(cli("sigma", path, "--bad-bars", "repair").table.flag) == {"widened"}


def test_a_file_with_no_open_is_not_at_fault(cli, saved):
    path = saved("high,low,close\n11,9,10\n12,9.5,11\n13,11.5,12\n")
    for policy in ("repair", "skip", "fail"):
        result = cli("sigma", path, "--bad-bars", policy)
        assert list(result.table.open) == [10, 11.5]
        assert len(result.err.splitlines()) == 1 and "1 bar with none before" in result.err


def test_every_bar_skipped_is_an_error(cli, saved):
    cli("fill", saved("open,high,low,close\n1,,1,1\n")).refused(1, "every bar", "line 2")


def test_the_library_warns_at_the_callers_line(saved):
    with pytest.warns(ohlcfill.OhlcfillWarning) as caught:
        ohlcfill.fill(saved(DIRTY))
    assert {warning.filename for warning in caught} == {__file__}


@needs_market
@pytest.mark.parametrize(
    ("name", "bars", "mended"), [("spx_daily.csv", 18_292, 5075), ("vix_daily.csv", 9235, 47)]
)
def test_decades_of_real_bars_come_out_whole(name, bars, mended, cli):
    table = cli("fill", MARKET / name, "--at", "0.3", "--add", "flag").table
    assert len(table) == bars and table.flag.isin(["no_open", "widened"]).sum() == mended
    assert np.isfinite(table[["price", "variance", "lower", "upper"]]).all(axis=None)
