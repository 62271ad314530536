"""Volatility time: learning it, using it and scoring it."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ohlcfill
from ohlcfill import OhlcfillWarning, Profile
from scripts import profiles
from tests.support import (
    DAILY,
    GUIDE,
    INTRADAY,
    MARKET,
    NEW_YORK,
    PRICES,
    bars_at,
    brownian,
    by_bar,
    collapsed,
    needs_market,
    quietly,
)

STEPS = 13
VARIANCES = np.array([6, 3, 2, 1, 1, 0, 0, 1, 1, 1, 1, 2, 4]) / 23
CLOCK = np.append(0, np.cumsum(VARIANCES))


def half_hours(days, variances=VARIANCES, sigma=0.01, seed=0):
    path, high, low = brownian(np.random.default_rng(seed), days, STEPS, variances)
    opens = pd.bdate_range("2015-01-05 09:30", periods=days, normalize=False).to_numpy()
    stamps = opens[:, None] + np.arange(STEPS) * np.timedelta64(30, "m")
    moves = {"open": path[:, :-1], "high": high, "low": low, "close": path[:, 1:]}
    prices = {name: 100 * np.exp(sigma * move.ravel()) for name, move in moves.items()}
    return pd.DataFrame({"time": stamps.ravel(), **prices})


def tau_of(profile, **options):
    return ohlcfill.fill(bars_at(["2024-03-11"]), profile=profile, add="tau", **options).tau


def test_a_known_clock_is_recovered_despite_missing_bars():
    bars = half_hours(2000)
    profile = ohlcfill.profile(bars[bars.high > bars.low], **NEW_YORK)
    assert (profile.session, profile.zone, profile.days) == (
        "09:30-16:00",
        "America/New_York",
        2000,
    )
    assert_allclose(tau_of(profile, every="30min"), CLOCK, atol=0.015)


def test_symbols_pool_with_equal_weight():
    lively, quiet = half_hours(900, sigma=0.05), half_hours(900, VARIANCES[::-1], 0.001, seed=1)
    profile = ohlcfill.profile([lively.assign(symbol="A"), quiet.assign(symbol="B")], **NEW_YORK)
    assert_allclose(tau_of(profile, steps=STEPS), (CLOCK + 1 - CLOCK[::-1]) / 2, atol=0.015)


def test_the_session_is_inferred_and_half_days_are_counted(cli, saved):
    bars = half_hours(80).drop(range(STEPS + 7, 2 * STEPS))
    bars = bars[(bars.high > bars.low)]
    utc = bars.time.dt.tz_localize("America/New_York").dt.tz_convert("UTC")
    result = cli("profile", saved(bars.assign(time=utc)))
    assert "09:30-12:00,13:00-16:00 America/New_York" in result.err
    assert "1 half day, first 2015-01-06" in result.err and json.loads(result.out)["days"] == 79


def test_too_little_to_learn_from(cli):
    with pytest.warns(OhlcfillWarning, match="only 5 days"):
        ohlcfill.profile(half_hours(5), **NEW_YORK)
    cli("profile", DAILY).refused(1, "intraday")
    cli("profile", INTRADAY, "--session", "01:00-02:00").refused(1, "--session")


def test_a_saved_profile_fills_as_it_did(tmp_path):
    profile = ohlcfill.profile(INTRADAY, calendar="XNYS")
    profile.save(tmp_path / "p.json")
    assert ohlcfill.fill(DAILY, profile=tmp_path / "p.json").equals(
        ohlcfill.fill(DAILY, profile=profile)
    )


@pytest.mark.parametrize(
    ("change", "word"),
    [
        ({"version": 3}, "newer"),
        ({"version": None}, "not a profile"),
        ({"mean": [0, 0.7, 0.6, 1]}, "monotone"),
        ({"quantiles": [[0, 0.1, 0.2, 0.9]]}, "monotone"),
        ({"volume": {"t": [0, 0.5, 1], "share": [0, 1.5, 1]}}, "monotone"),
        ({"volume": [0, 1]}, "damaged"),
        ({"t": [0, 1]}, "damaged"),
        ({"session": "always"}, "damaged"),
    ],
)
def test_a_bad_profile_is_refused(change, word, cli, saved):
    clock = [0, 0.3, 0.6, 1]
    good = {"version": 1, "session": "09:30-16:00", "zone": None, "days": 1, "t": clock}
    good |= {"mean": clock, "quantiles": [clock]}
    assert cli("fill", DAILY, "--profile", saved(json.dumps(good), "p.json")).code == 0
    cli("fill", DAILY, "--profile", saved(json.dumps(good | change), "p.json")).refused(1, word)


def test_the_mean_clock_is_the_brownian_estimate_at_tau():
    profile, bars = ohlcfill.profile(half_hours(30), **NEW_YORK), bars_at(["2024-03-11"])
    table = ohlcfill.fill(bars, profile=profile, clock="mean", every="10min", add="tau")
    assert table.tau.duplicated().sum() == 6  # where it stands still
    plain = ohlcfill.fill(bars, at=table.tau).set_index("t").loc[table.tau]
    assert_allclose(table[["price", "variance"]], plain[["price", "variance"]], rtol=1e-7)


def test_shorter_and_longer_bars_use_their_part_of_the_mean_clock():
    day = tau_of("us-equity", every="30min").to_numpy()
    hours = bars_at(["2024-03-11 09:30", "2024-03-11 10:30"])
    tau = ohlcfill.fill(hours, profile="us-equity", at=0.5, add="tau").tau
    assert_allclose(tau, [day[1] / day[2], (day[3] - day[2]) / (day[4] - day[2])])
    week = tau_of("us-equity", every="30min", bar_length="1w")
    assert_allclose(week[STEPS : 2 * STEPS + 1], (1 + day) / 5)


def test_score_by_hand():
    bars = half_hours(300)
    table = ohlcfill.score(bars, **NEW_YORK).set_index(["estimator", "clock", "sigma"])
    path = np.log(bars.close / 100).to_numpy().reshape(-1, STEPS)
    weights = (np.diff(path, prepend=0) ** 2).mean(axis=0)
    error = (path - path[:, -1:] * np.arange(1, STEPS + 1) / STEPS) ** 2 @ weights
    size = path**2 @ weights
    wanted = [error.mean() / STEPS, error.sum() / size.sum(), (error / size).mean()]
    assert_allclose(table.loc["line", "clock", ""].iloc[:3].astype(float), wanted)
    assert len(table) == 15 and set(table.days) == {300}
    order = [
        ("hlc", "mean", "const"),
        ("hlc", "clock", "const"),
        ("line", "clock", ""),
        ("zigzag", "clock", ""),
    ]
    assert table.mse[order].is_monotonic_increasing
    assert table.coverage["hlc", "mean", "const"] == pytest.approx(0.95, abs=0.02)


@quietly
def test_no_day_is_scored_with_its_own_clock(cli):
    bars = half_hours(40)
    halves = [bars[bars.index // STEPS % 2 == parity] for parity in (0, 1)]
    apart = [ohlcfill.score(bars, profile=ohlcfill.profile(half, **NEW_YORK)) for half in halves]
    assert set(apart[0].days) == {20}
    both = ohlcfill.score(bars, **NEW_YORK).assign(halves=(apart[0].mse + apart[1].mse) / 2)
    both = both[both.sigma != "const"]  # which is estimated from the days scored
    assert_allclose(both.mse, both.halves)
    with pytest.raises(ohlcfill.OhlcfillError, match="these very days"):
        ohlcfill.score(bars, profile=ohlcfill.profile(bars, **NEW_YORK))


@needs_market
def test_the_built_in_profiles_are_what_their_script_makes():
    for name, learned in profiles.learn(MARKET).items():
        shipped = Profile.load(name)
        assert learned._learned_from == shipped._learned_from
        assert_allclose(learned._curves.quantiles, shipped._curves.quantiles, atol=2e-9)
        assert_allclose(learned._curves.volume, shipped._curves.volume, atol=2e-9)


@needs_market
@pytest.mark.parametrize(
    ("name", "teaching", "reached"),
    [
        ("spy_1m", "even", (0.712, 0.690, 0.949)),
        ("spy_1m", "odd", (0.827, 0.755, 0.955)),
        ("spy_2011q1_1m", "even", (0.705, 0.591, 0.962)),
        ("spy_2011q1_1m", "odd", (0.523, 0.707, 0.961)),
        ("eurusd_1m", "even", (0.581, 0.601, 0.937)),
        ("eurusd_1m", "odd", (0.579, 0.568, 0.946)),
        ("xauusd_5m", "even", (0.647, 0.668, 0.955)),
        ("xauusd_5m", "odd", (0.594, 0.657, 0.955)),
        ("dbb_1m", "even", (0.532, 0.694, 0.927)),  # under the 93% that we aim for
        ("dbb_1m", "odd", (0.608, 0.839, 0.946)),
    ],
)
@quietly
def test_the_mixture_on_real_markets_scores_as_the_docs_say(name, teaching, reached):
    from benchmarks.markets import ratios

    scores = ratios(name, parity=["even", "odd"].index(teaching)).loc["hlc", "mixture", "ml"]
    assert_allclose(scores, reached, atol=0.001)


@quietly
@pytest.mark.parametrize("stamp", ["start", "end"])
@pytest.mark.parametrize(
    ("calendar", "starts", "ends", "minutes"),
    [
        ("XNYS", "09:30 10 11 12 13 14 15", "10 11 12 13 14 15 16", [30, 60, 60, 60, 60, 60, 60]),
        ("XSHG", "09:30 10:30 13 14", "10:30 11:30 14 15", [60] * 4),
        ("XHKG", "09:30 10:30 11:30 13 14 15", "10:30 11:30 12 14 15 16", [60, 60, 30, 60, 60, 60]),
        (
            "XHKG",
            "09:30 10:30 11:30 13:30 14:30 15:30",
            "10:30 11:30 13:30 14:30 15:30 16",
            [60, 60, 60, 60, 60, 30],
        ),
    ],
    ids=["short first bar", "new beat after lunch", "short bar at lunch", "bar across lunch"],
)
def test_hourly_bars_give_their_own_shares(calendar, starts, ends, minutes, stamp):
    times = [f"{time}:00"[:5] for time in (starts if stamp == "start" else ends).split()]
    moves = np.arange(1.0, len(times) + 1)
    close = 100 + np.cumsum(moves)
    day = pd.DataFrame({"open": close - moves, "high": close, "low": close - moves, "close": close})
    bars = pd.concat(day.assign(time=[f"2024-03-0{d} {time}" for time in times]) for d in (4, 5))
    profile = ohlcfill.profile(bars, calendar=calendar, stamp=stamp, scale="linear")
    content = json.loads(profile._json())
    assert_allclose(content["t"], np.cumsum([0, *minutes]) / sum(minutes), atol=1e-6)
    assert_allclose(content["mean"][1:], np.cumsum(moves**2) / np.sum(moves**2), atol=1e-6)


@pytest.mark.parametrize("name", ["p.json.gz", "p.parquet"])
def test_a_profile_is_not_saved_under_another_formats_name(name, cli, tmp_path):
    cli("profile", INTRADAY, "-o", tmp_path / name).refused(2, ".json")


def test_a_volume_curve_is_learned_saved_and_used(tmp_path):
    shares = np.arange(1.0, STEPS + 1)
    bars = half_hours(30).assign(volume=np.outer(np.arange(1, 31), shares).ravel())
    ohlcfill.profile(bars, **NEW_YORK).save(tmp_path / "p.json")
    content = json.loads((tmp_path / "p.json").read_text())
    assert content["version"] == 2
    assert_allclose(content["volume"]["share"][1:], shares.cumsum() / shares.sum(), atol=1e-9)
    for volume in (0, np.nan):
        assert "volume" not in ohlcfill.profile(bars.assign(volume=volume), **NEW_YORK)._content


@pytest.mark.parametrize(
    ("name", "session", "zone"),
    [
        ("us-equity", "09:30-16:00", "America/New_York"),
        ("us-stock", "09:30-16:00", "America/New_York"),
        ("fx", "17:00-17:00", "America/New_York"),
        ("crypto", "00:00-24:00", "UTC"),
    ],
)
def test_built_in_profiles_and_files_of_their_names(name, session, zone, tmp_path, monkeypatch):
    profile = Profile.load(name)
    assert (profile.session, profile.zone) == (session, zone) and profile._curves.volume
    monkeypatch.chdir(tmp_path)
    ohlcfill.profile(half_hours(21), **NEW_YORK).save(name)
    assert Profile.load(name).days == (495 if name == "us-equity" else 21)


def test_score_measures_what_fill_gives_with_a_guide_and_a_vwap():
    options = {"profile": "us-stock", "guide": GUIDE, "vwap": True}
    scores = ohlcfill.score(INTRADAY, **options).set_index("estimator")
    assert list(scores.index[15:]) == ["guide", "vwap", "guide+vwap"]
    assert scores[:15].equals(ohlcfill.score(INTRADAY, profile="us-stock").set_index("estimator"))

    bars = pd.read_csv(INTRADAY, parse_dates=["time"])
    turnover = (bars[PRICES].mean(axis=1) * bars.volume).to_numpy().reshape(42, -1).sum(axis=1)
    days = collapsed(bars).assign(vwap=turnover / by_bar(bars, "volume", turnover).sum(axis=1))
    opens = days[["open"]].to_numpy()
    path = np.log(by_bar(bars, "close", days) / opens)
    filled = np.log(by_bar(ohlcfill.fill(days, steps=78, **options), "price", days) / opens)
    weights = (np.diff(path, prepend=0) ** 2).mean(axis=0)
    assert_allclose(scores.mse["guide+vwap"], ((path - filled[:, 1:]) ** 2 @ weights).mean() / 78)
    with pytest.raises(ohlcfill.OhlcfillError, match="volume"):
        ohlcfill.score(bars.drop(columns="volume"), **options)
