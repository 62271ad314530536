"""Each quick route of SummaryGrid, against a whole Law at each point."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ohlcfill
from ohlcfill.brownian.exact.distribution import Distribution, resolution_for
from ohlcfill.brownian.exact.estimators import maximum_likelihood
from ohlcfill.brownian.kernel.shape import Statistics, standardise
from ohlcfill.brownian.quick import summaries
from ohlcfill.brownian.quick.moments import MomentGrid
from ohlcfill.brownian.quick.summaries import SummaryGrid, Wanted
from tests.brownian.clocks import us_equity_clocks
from tests.support import shapes

CENTRAL = (0.01, 0.025, 1 / 3, 0.5, 0.99)
MODE, EXPONENTIAL = Wanted(mode=True), Wanted(log_mean_exponential=True)


def even(steps):
    return np.linspace(0, 1, steps + 1)


def stalled(t):
    """A clock that stands at 0, then halfway, then at 1."""
    return np.interp(t, even(5), [0, 0, 0.5, 0.5, 1, 1])


T = even(390)
ONE_CLOCK = {
    "3": even(3)[None],
    "130": even(130)[None],
    "390": T[None],
    "20000": even(20_000)[None],
    "start of a million": even(10**6)[None, :300],
    "window": T[None, 20:200],
    "stalled": stalled(T)[None],
    "stopped": np.full((1, 200), 0.3),
    "crawling": T[None] ** 6,
}
MIXTURES = {
    "3": us_equity_clocks(even(3)),
    "13": us_equity_clocks(even(13)),
    "390": us_equity_clocks(T),
    "5000": us_equity_clocks(even(5000))[::4],
    "stalled": np.array([stalled(T), T**6, 1 - (1 - T) ** 3]),
    "far apart": np.array([T**4, 1 - (1 - T) ** 4]),
}


def each(grids):
    return pytest.mark.parametrize("clocks", grids.values(), ids=list(grids))


def corner_bars(count=24, sigma=0.01, given="hlc"):
    """Typical bars, many at the bounds of that; then a narrow one and two wide ones."""
    rng = np.random.default_rng(0)
    high, low, close = shapes(rng, count, 1.0)
    widest = 3.25 / (2 - np.abs(close))
    width = 1 + (widest - 1) * np.clip(rng.uniform(-0.2, 1.3, count), 1e-6, 1 - 1e-6)
    width[-3:] = 0.2, 3.5, 9
    parts = zip("hlc", (high, low, close), strict=True)
    statistics = Statistics(
        *(part * width * sigma if name in given else None for name, part in parts)
    )
    return statistics, np.full(count, sigma)


def quick(clocks, wanted, statistics, sigma):
    moments = (
        part.reshape(len(sigma), -1) for part in MomentGrid([clocks]).moments(statistics, sigma)
    )
    return SummaryGrid(clocks, wanted).summaries(statistics, sigma, *moments)


def against_the_law(clocks, wanted, statistics, sigma):
    """Quick results in units of σ, at points by both ends and across the grid, and their Law."""
    size = clocks.shape[1]
    across = np.linspace(0, size - 1, 60 if len(clocks) == 1 else 14).astype(int)
    points = np.unique(np.concatenate([across, np.arange(size)[:4], np.arange(size)[-4:]]))
    found = quick(clocks, wanted, statistics, sigma)
    assert np.isfinite(found).all()
    shape = standardise(statistics, sigma)[0].take(np.repeat(np.arange(len(sigma)), len(points)))
    law = Distribution(
        shape, np.tile(clocks[:, points], len(sigma)), resolution_for(wanted.quantiles)
    )
    return (found[:, :, points] / sigma[:, None]).reshape(len(found), -1), law


def assert_quantiles(clocks, probabilities, bars, within):
    found, law = against_the_law(clocks, Wanted(probabilities), *bars)
    assert_allclose(found, [law.quantile(p) for p in probabilities], rtol=0, atol=within)


@each(ONE_CLOCK)
def test_quantiles_on_one_clock(clocks):
    assert_quantiles(clocks, CENTRAL, corner_bars(), within=1e-5)


@pytest.mark.parametrize("given", ["hl", "hc", "l", "c"])
def test_quantiles_with_less_given(given):
    assert_quantiles(stalled(T)[None], CENTRAL, corner_bars(12, given=given), within=1e-5)
    mixture = MIXTURES["390"][::7, ::8]
    assert_quantiles(mixture, (0.1,), corner_bars(5, given=given), within=1e-6)


@each(MIXTURES)
def test_quantiles_of_a_mixture(clocks):
    assert_quantiles(clocks, CENTRAL, corner_bars(16), within=1e-3)


@each({"one clock": T[None], "mixture": MIXTURES["13"]})
def test_quantiles_in_the_tails_stay_exact(clocks):
    assert_quantiles(clocks, (1e-6, 0.5, 0.995), corner_bars(8), within=1e-6)


@each(ONE_CLOCK | {f"mixture, {name}": clocks for name, clocks in MIXTURES.items()})
def test_the_mode_is_the_highest_peak_or_one_nearly_level_with_it(clocks):
    (found,), law = against_the_law(clocks, MODE, *corner_bars(12))
    exact, points = law.mode(), np.arange(len(found))
    elsewhere = np.abs(found - exact) > 1e-2
    heights = law.cdf(found, points)[1] / law.cdf(exact, points)[1]
    assert (heights[elsewhere] > 0.995).all()


@pytest.mark.parametrize("sigma", [1e-6, 0.003, 0.03, 0.5, 3])
@pytest.mark.parametrize(
    ("clocks", "within"),
    [
        (T[None], 1e-6),
        (stalled(T)[None], 1e-6),
        (MIXTURES["13"], 1e-3),
        (MIXTURES["stalled"], 1e-3),
    ],
    ids=["one clock", "stalled", "mixture", "stalled mixture"],
)
def test_the_exponential_mean(clocks, within, sigma):
    (found,), law = against_the_law(clocks, EXPONENTIAL, *corner_bars(10, sigma))
    exact = law.log_mean_exponential(np.full(len(found), sigma)) / sigma
    assert_allclose(found, exact, rtol=0, atol=within)


@pytest.mark.parametrize("given", ["hl", "hc", "l", "c"])
def test_the_exponential_mean_with_less_given(given):
    bars = corner_bars(8, 0.2, given)
    (found,), law = against_the_law(MIXTURES["stalled"], EXPONENTIAL, *bars)
    assert_allclose(found, law.log_mean_exponential(np.full(len(found), 0.2)) / 0.2, atol=1e-3)


@each({"one clock": T[None], "mixture": MIXTURES["390"]})
def test_typical_bars_hardly_need_the_exact_route(clocks, monkeypatch):
    """Without this, a quick route that served nothing would pass every other test."""
    exact_points = []

    def counting(shape, t, resolution):
        exact_points.append(len(shape))
        return Distribution(shape, t, resolution)

    monkeypatch.setattr(summaries, "Distribution", counting)
    statistics = Statistics(*shapes(np.random.default_rng(1), 20, 0.02))
    wanted = Wanted((0.025, 0.975), mode=True, log_mean_exponential=True)
    found = quick(clocks, wanted, statistics, maximum_likelihood(statistics))
    assert sum(exact_points) < 0.002 * found[0].size


@each({"one clock": T[None], "mixture": MIXTURES["stalled"][:, ::4]})
def test_a_summary_depends_on_no_other_bar_summary_or_thread(clocks):
    statistics, sigma = corner_bars(8, 0.1)
    wanted = Wanted((0.025, 0.5), mode=True, log_mean_exponential=True)
    together = quick(clocks, wanted, statistics, sigma)
    separately = [quick(clocks, one, statistics, sigma) for one in (Wanted((0.5,)), EXPONENTIAL)]
    assert_allclose(np.concatenate(separately), together[[1, 3]], rtol=0, atol=1e-9)

    grid, moment_grid = SummaryGrid(clocks, wanted), MomentGrid([clocks])

    def alone(i):
        bar = statistics.take([i]), sigma[[i]]
        return grid.summaries(*bar, *(part[None] for part in moment_grid.moments(*bar)))

    with ThreadPoolExecutor(3) as pool:
        apart = np.concatenate(list(pool.map(alone, range(len(sigma)))), axis=1)
    tied = statistics.close == 0  # such a bar can have two level peaks, and either is its mode
    apart[2, tied] = together[2, tied]
    assert_allclose(apart, together, rtol=0, atol=1e-9)


@each({"one clock": T[None], "mixture": MIXTURES["390"]})
def test_flat_bars_and_no_bars(clocks):
    wanted = Wanted((0.1,), mode=True, log_mean_exponential=True)
    assert_array_equal(quick(clocks, wanted, Statistics(*np.zeros((3, 2))), np.zeros(2)), 0)
    statistics, sigma, moment = Statistics(*np.empty((3, 0))), np.empty(0), np.empty((0, 391))
    found = SummaryGrid(clocks, wanted).summaries(statistics, sigma, moment, moment)
    assert found.shape == (3, 0, 391)


@pytest.mark.parametrize("profile", [None, "us-equity"])
@pytest.mark.parametrize(
    ("scale", "width"), [("log", 1e-5), ("log", 0.8), ("linear", 1e-4), ("linear", 60)]
)
def test_a_fine_grid_agrees_with_a_coarse_one_on_both_scales(scale, width, profile):
    """Five steps are so few that they take the exact route."""
    moves = np.array([np.zeros(8), *shapes(np.random.default_rng(2), 8, width)]).T
    prices = 100 * np.exp(moves) if scale == "log" else 100 + moves
    bars = pd.DataFrame(prices, columns=["open", "high", "low", "close"])
    options = {"scale": scale, "profile": profile, "quantiles": [0.025, 0.9]}
    fine, coarse = (
        ohlcfill.fill(bars, steps=steps, add="sigma,mode,expected_price", **options)
        for steps in (390, 5)
    )
    fine = fine[np.arange(len(fine)) % 391 % 78 == 0]
    level = np.log if scale == "log" else np.asarray

    def error(name):
        return np.abs(level(fine[name].to_numpy()) - level(coarse[name].to_numpy())) / coarse.sigma

    for name in ("q2_5", "q90", "expected_price"):
        assert (error(name) < (1e-3 if profile else 1e-5)).all()
    tied = np.repeat(moves[:, 3] == 0, 6)
    assert (error("mode")[~tied] < 1e-2).all()
