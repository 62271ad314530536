"""Scoring the estimates against hidden bars."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ohlcfill
from tests.model.half_hours import STEPS, half_hours
from tests.support import (
    GUIDE,
    INTRADAY,
    NEW_YORK,
    PRICES,
    by_bar,
    collapsed,
    needs_market,
    quietly,
)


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
