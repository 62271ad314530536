import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import ohlcfill
from ohlcfill import OhlcfillWarning
from tests.evidence.markets import market, noise
from tests.support import (
    DAILY,
    NEW_YORK,
    PRICES,
    TWO_SYMBOLS,
    by_bar,
    collapsed,
    misses_in_sigmas,
    needs_market,
    pair,
    quietly,
    rms,
    squared_error,
)

BARS = pd.read_csv(DAILY)


def fill(bars, **options):
    return ohlcfill.fill(bars, **{"profile": "us-stock", "steps": 6, "vwap": True} | options)


@pytest.mark.parametrize("scale", ["log", "linear"])
def test_on_brownian_motion_it_lowers_the_error_and_the_band_holds(scale):
    minutes, _ = pair(600, beta=0, log=scale == "log")
    days = collapsed(minutes)
    days["vwap"] = minutes[PRICES].mean(axis=1).to_numpy().reshape(600, -1).mean(axis=1)
    with pytest.warns(OhlcfillWarning, match="weights time evenly"):
        table = ohlcfill.fill(days, steps=78, vwap=True, scale=scale, ends="close")
    plain = ohlcfill.fill(days, steps=78, scale=scale, ends="close")
    errors = [np.mean((own.price - minutes.close) ** 2) for own in (table, plain)]
    assert errors[0] < 0.9 * errors[1]
    assert 0.93 < minutes.close.between(table.lower, table.upper)[table.t < 1].mean() < 0.98
    assert (table.variance <= plain.variance).all()
    misses = [by_bar(own, "price", days).mean(axis=1) - days.vwap for own in (table, plain)]
    assert misses[0].std() < 0.35 * misses[1].std()


def traded(minutes, volume):
    """Daily bars with their VWAPs, and their market's profile. `volume` is days × steps."""
    days = collapsed(minutes)
    prices = minutes[PRICES].mean(axis=1).to_numpy().reshape(volume.shape)
    days["vwap"] = np.average(prices, weights=volume, axis=1)
    return days, ohlcfill.profile(minutes.assign(volume=volume.ravel()), **NEW_YORK)


@pytest.mark.parametrize("is_guided", [False, True], ids=["alone", "with a guide"])
def test_it_tells_of_the_hours_in_which_the_volume_trades(is_guided):
    minutes, index = pair(300, beta=0.5)
    in_the_last_hour = np.where(np.arange(78) >= 65, 20, 1)
    days, profile = traded(minutes, np.tile(in_the_last_hour, (300, 1)))
    options = {"profile": profile, "steps": 78, "guide": index if is_guided else None}
    table, without = fill(days, **options), fill(days, vwap=False, **options)
    assert squared_error(table, minutes) < 0.95 * squared_error(without, minutes)
    assert rms(misses_in_sigmas(table, minutes)) == pytest.approx(1, abs=0.1)


def test_it_is_not_trusted_wholly_since_no_days_volume_follows_the_curve():
    """The path's average moves most of the way to the VWAP, and the band allows for the rest."""
    minutes, _ = pair(600, beta=0)
    hourly = np.random.default_rng(0).lognormal(0, 0.7, (600, 6))
    days, profile = traded(minutes, hourly.repeat(13, axis=1))
    table, without = (fill(days, profile=profile, steps=78, vwap=on) for on in (True, False))
    surprise = days.vwap - by_bar(without, "price", days).mean(axis=1)
    pull = by_bar(table, "price", days).mean(axis=1) - by_bar(without, "price", days).mean(axis=1)
    assert 0.7 < np.polyfit(surprise, pull, 1)[0] < 0.9
    assert np.mean(abs(misses_in_sigmas(table, minutes)) < 1.96) > 0.92


def test_it_never_makes_a_price_certain():
    """Even if nearly all the volume trades at one time, and σ is far too small for the range."""
    minutes, _ = pair(60, beta=1)
    in_one_auction = np.where(np.arange(78) == 38, 500, 1)
    days, profile = traded(minutes, np.tile(in_one_auction, (60, 1)))
    options = {"profile": profile, "steps": 78, "sigma": 0.001}
    table, without = fill(days, **options), fill(days, vwap=False, **options)
    assert (table.variance >= 0.19 * without.variance).all()


def test_turnover_over_volume_in_any_unit_for_each_symbol():
    def in_units(symbol, unit):
        turnover = BARS.vwap * 700 / unit
        return BARS.drop(columns="vwap").assign(symbol=symbol, volume=700, turnover=turnover)

    table = fill(pd.concat([in_units("lakhs", 1e5), in_units("lots", 0.01)]))
    assert_allclose(table.price, np.tile(fill(BARS).price, 2), rtol=1e-12)
    assert_frame_equal(fill(BARS.rename(columns={"vwap": "x"}), column={"vwap": "x"}), fill(BARS))


def test_a_vwap_that_is_missing_or_outside_its_bar_is_ignored_and_counted(cli, saved):
    bars = BARS[:4].assign(vwap=[np.nan, 0, 999, BARS.vwap[3]])
    result = cli("fill", saved(bars), "--vwap", "--profile", "us-stock", "--steps", 6)
    assert "1 bar, first 2024-01-02" in result.err and "2 bars, first 2024-01-03" in result.err
    same = np.isclose(result.table.price, fill(bars, vwap=False).price, rtol=1e-9, atol=0)
    assert same[:21].all() and not same[22:27].any()
    cli("fill", TWO_SYMBOLS, "--vwap").refused(1, "--column vwap=")


@needs_market
@quietly
@pytest.mark.parametrize(
    ("name", "goal"),
    [
        ("Boeing", 0.335),
        ("Cisco", 0.350),
        ("Lockheed Martin", 0.346),
        ("Nvidia", 0.325),
        ("Solana", 0.475),
        ("Crude oil, odd days", 0.472),
        ("Crude oil, even days", 0.472),
    ],
)
def test_on_real_markets(name, goal):
    from benchmarks.evidence import VWAP_MARKETS, vwap_scores

    ratio, coverage = vwap_scores(*VWAP_MARKETS[name])["Profile and VWAP"]
    assert ratio < goal + 0.02 and 0.915 < coverage < 0.985


def test_an_amount_outranks_a_turnover_that_is_a_rate():
    bars = pd.read_csv(DAILY)
    chinese = bars.drop(columns="vwap").assign(volume=100, amount=bars.vwap * 100, turnover=0.01)
    prices = (ohlcfill.fill(own, profile="us-stock", vwap=True).price for own in (chinese, bars))
    assert_allclose(*prices)


TRUE = market(noise(0, 60)).days.round(dict.fromkeys([*PRICES, "vwap"], 2))


@pytest.mark.parametrize(
    "columns",
    [
        {"vwap": TRUE.close},
        {"vwap": TRUE[["high", "low", "close"]].mean(axis=1).round(2)},
        {"vwap": TRUE[["high", "low"]].mean(axis=1)},
        {"vwap": TRUE[PRICES].mean(axis=1).round(4)},
        {"volume": 12_345, "turnover": (12_345 * TRUE.close).round()},
        {"vwap": 1.005 * TRUE.vwap},
    ],
    ids=["close", "hlc", "hl", "ohlc", "close times volume", "unadjusted"],
)
def test_a_false_vwap_is_ignored_with_a_note(columns):
    bars = TRUE.drop(columns="vwap").assign(**columns)
    with pytest.warns(OhlcfillWarning, match="vwap: .*filled without"):
        assert_frame_equal(fill(bars), fill(bars, vwap=False))


def test_a_true_vwap_and_any_of_under_20_bars_are_believed():
    for bars in (TRUE, TRUE[:19].assign(vwap=TRUE[PRICES].mean(axis=1))):
        believed, plain = (fill(bars, steps=None, at=0.5, vwap=own) for own in (True, False))
        assert (believed.variance != plain.variance).all()


def test_only_the_symbol_and_the_stretch_with_a_false_vwap_lose_it():
    mended = TRUE.assign(symbol="MENDED", vwap=TRUE.vwap.where(TRUE.index >= 30, TRUE.close))
    bars = pd.concat([mended, TRUE.assign(symbol="TRUE")])
    with pytest.warns(OhlcfillWarning, match="vwap: "):
        tables = [fill(bars, steps=None, at=0.5, vwap=own) for own in (True, False)]
    is_ignored = np.isclose(tables[0].variance, tables[1].variance, rtol=1e-9, atol=0)
    assert is_ignored[:30].all() and not is_ignored[50:].any()
