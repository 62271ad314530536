"""Splits, unfinished bars, and other input that would spoil a folder."""

import pandas as pd
import pytest

from tests.support import PRICES, bars_at

BARS = bars_at(pd.bdate_range("2023-01-02", periods=130))
HOURS = ("--session", "09:30-16:00", "--tz", "America/New_York")
SILENT = (0, "", "")


def scaled(bars, factor):
    return bars.assign(**{name: (bars[name] * factor).round(2) for name in PRICES})


def test_a_bar_that_has_not_ended_waits(night, monkeypatch):
    for now, wanted in (("15:59", "2 added, 0 revised, 0 unchanged, 1 not"), ("16:00", "1 added")):
        instant = pd.Timestamp(f"2023-01-04 {now}", tz="America/New_York").timestamp()
        monkeypatch.setattr("time.time", lambda instant=instant: instant)
        assert night(BARS[:3], *HOURS, "-v").out.startswith(wanted)


def test_a_split_is_refused_and_a_dividend_warned_about(night):
    both = pd.concat([BARS.assign(symbol="AAA"), BARS.assign(symbol="BBB")])
    night(both.loc[both.index < 100], "--steps", 1)
    resent = pd.concat(
        [scaled(BARS[90:], 0.5).assign(symbol="AAA"), BARS[90:].assign(symbol="BBB")]
    )
    night(resent).refused(1, "'AAA'", "0.5", "--replace")
    night.assert_holds(both[(both.index < 100) | (both.symbol == "BBB")], steps=1)

    result = night(scaled(BARS[70:], 0.5), "--replace")
    assert result.code == 0 and "70 stored bars, from 2023-01-02 to 2023-04-07" in result.err
    result = night(scaled(BARS[120:], 0.495))
    assert result.code == 0 and "dividend" in result.err
    assert night(scaled(BARS[70:], 0.1)) == SILENT  # no older bar stays
    night.assert_holds(
        pd.concat([scaled(BARS[70:], 0.1).assign(symbol="AAA"), both[130:]]), steps=1
    )


@pytest.mark.parametrize(
    "resent",
    [
        scaled(BARS[59:62], 0.5),
        scaled(BARS[55:62], 0.001),  # so cheap that rounding shows
        pd.concat([BARS[54:55], scaled(BARS[55:62], 0.5)]),
        scaled(pd.concat([BARS[:1], BARS[55:62]]), 4),
        scaled(BARS[57:62], 0.5).assign(high=lambda bars: bars.high * [1, 1, 1.04, 1, 1]),
    ],
)
def test_splits_in_other_guises(resent, night):
    night(BARS[:60], "--steps", 1)
    night(resent).refused(1, "--replace")


def test_one_corrected_bar_is_no_split(night):
    night(pd.concat([BARS[:50], scaled(BARS[50:51], 10), BARS[51:60]]), "--steps", 1)
    assert night(BARS[45:60]) == SILENT


def test_nothing_is_replaced_away_while_a_file_is_unreadable(night, saved):
    night(BARS, "--steps", 1)
    assert "70 removed" in night(BARS[70:], "--replace", "--dry-run").out
    night(BARS[70:], saved("", "rest.csv"), "--replace").refused(1, "not replaced")
    night.assert_holds(BARS, steps=1)


def test_a_lone_row_in_the_repeated_hour_is_refused(night):
    bars = bars_at([f"2023-11-05 0{hour}:00" for hour in (0, 1, 1, 2)])
    night(bars[:2], "--tz", "America/New_York", "--steps", 1)
    night(bars[2:3]).refused(1, "twice")
    assert night(bars) == SILENT
    night.assert_holds(bars, steps=1, tz="America/New_York")


def test_a_week_in_progress_waits(night, monkeypatch):
    bars = bars_at(["2023-01-06", "2023-01-13", "2023-01-20", "2023-01-25"])
    monkeypatch.setattr("time.time", lambda: pd.Timestamp("2023-01-26", tz="UTC").timestamp())
    assert "1 not ended" in night(bars, *HOURS, "--stamp", "end", "-v").out
