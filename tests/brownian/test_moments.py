import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ohlcfill
from ohlcfill import moments
from ohlcfill.brownian.exact.density import quadrature_moments
from ohlcfill.brownian.kernel.shape import Statistics, standardise
from ohlcfill.brownian.quick.moments import MomentGrid, moments_at
from tests.brownian.clocks import us_equity_clocks
from tests.brownian.paper_sums import double_sum
from tests.support import brownian, reference, shapes

GRID = np.linspace(0, 1, 391)


def assert_close(got, wanted, unit=1.0, tolerance=1e-6):
    unit = np.reshape(unit, (-1, 1))
    assert np.max(np.abs(got[0] - wanted[0]) / unit) < tolerance
    assert np.max(np.abs(np.sqrt(got[1]) - np.sqrt(wanted[1])) / unit) < tolerance


def any_bars(seed, count=60):
    rng = np.random.default_rng(seed)
    width = 10 ** rng.uniform(-2, np.log10(50), count)
    width[::2] = rng.uniform(1, 3, count // 2)
    return *shapes(rng, count, width), np.minimum(width, 1)


@pytest.mark.parametrize("grid", [[], GRID, np.linspace(0, 1, 5001)], ids=["alone", "390", "5000"])
@pytest.mark.parametrize("name", ["moments", "fine"])
def test_reference_values(name, grid):
    rows = reference(name)
    for bar, own in rows.groupby(["high", "low", "close"], dropna=False):
        statistics = [None if np.isnan(value) else value for value in bar]
        got = [part[:, : len(own)] for part in moments(np.append(own.t, grid), *statistics)]
        unit = 1 if statistics[1] is None else min(1, statistics[0] - statistics[1])
        assert_close(got, (own["mean"].to_numpy(), own.variance.to_numpy()), unit)


def test_the_low_is_the_mirror_image_of_the_high():
    for row in reference("moments").query("given in ('h', 'hc')").itertuples():
        close = None if row.given == "h" else -row.close
        assert_close(moments(row.t, low=-row.high, close=close), (-row.mean, row.variance))


def test_the_papers_double_sum_agrees_on_typical_bars():
    path, high, low = brownian(np.random.default_rng(1), 200, 8)
    bars = np.array([high.max(axis=1), low.min(axis=1), path[:, -1]])
    bars = bars[:, (bars[0] - bars[1] > 1.2) & (2 * (bars[0] - bars[1]) - abs(bars[2]) < 4)][:, :40]
    assert_close(moments(GRID[1:-1], *bars), double_sum(GRID[1:-1], *bars))


@pytest.mark.parametrize("steps", [17, 100, 1440, 40_000])
@pytest.mark.parametrize("given", ["hlc", "hl", "hc", "l"])
def test_every_grid_agrees_with_quadrature_at_each_point(given, steps):
    *bars, unit = any_bars(steps, 60 if given == "hlc" else 12)
    statistics = Statistics(
        *(part if name in given else None for name, part in zip("hlc", bars, strict=True))
    )
    t = np.arange(steps + 1) / steps
    columns = np.r_[1:7, steps // 3, steps // 2, steps - 6 : steps]
    shape = standardise(statistics, np.ones(len(unit)))[0]
    wanted = np.array([quadrature_moments(shape, np.full(len(unit), t[i])) for i in columns])
    got = [part[:, columns] for part in moments(t, *statistics)]
    assert_close(got, wanted.transpose(1, 2, 0), unit)


@pytest.mark.parametrize("sigma", [1e-7, 1, 300])
@pytest.mark.parametrize(
    "t", [[1], [0.5], [1e-6, 2e-5, 0.002, 0.3, 0.7, 0.998, 0.99997, 1 - 1e-6, 1]]
)
def test_the_bilinear_route_with_no_close_agrees_with_quadrature(t, sigma):
    rng = np.random.default_rng(8)
    high, low, _ = shapes(rng, 80, 1.0)
    width = 5 / (1 + np.minimum(high, -low)) * np.minimum(10 ** rng.uniform(-2.5, 0.5, 80), 0.999)
    shape, _ = standardise(
        Statistics(high * width * sigma, low * width * sigma, None), np.full(80, sigma)
    )
    wanted = np.array([quadrature_moments(shape, np.full(80, float(time))) for time in t])
    got = [part.T for part in moments_at(shape, np.array(t, float))]
    assert_close(got, wanted.transpose(1, 2, 0), np.minimum(width, 1))


def test_reflection_reversal_and_scaling():
    high, low, close, unit = any_bars(2)
    mean, variance = moments(GRID, high, low, close)
    assert_close(moments(GRID, -low, -high, -close), (-mean, variance), unit)
    back = moments(1 - GRID, high - close, low - close, -close)
    assert_close(back, (mean - close[:, None], variance), unit)
    scaled = moments(GRID, high * 3e-4, low * 3e-4, close * 3e-4, sigma=3e-4)
    assert_close(scaled, (mean * 3e-4, variance * 9e-8), unit * 3e-4)


def test_the_ends_are_exact():
    high, low, close, _ = any_bars(3)
    mean, variance = moments(GRID, high, low, close, sigma=0.7)
    assert not mean[:, 0].any() and not variance[:, [0, -1]].any()
    assert_array_equal(mean[:, -1], close)


def test_a_bar_does_not_depend_on_the_others():
    *bars, unit = any_bars(4, 24)
    together = moments(GRID, *bars)
    for i in range(len(unit)):
        alone = moments(GRID, *(part[i] for part in bars))
        assert_close(alone, [part[i] for part in together], unit[i])


@pytest.mark.parametrize("given", ["hlc", "hl", "hc", "h", "c"])
@pytest.mark.parametrize("sigma", [1e-200, 1e-12, 3e-6, 2e-5, 1e-3, 1e3, 1e11, 1e100])
def test_any_width_is_finite_and_inside_the_range(sigma, given):
    high, low, close = shapes(np.random.default_rng(5), 30, 1.0)
    statistics = [
        part if name in given else None
        for name, part in zip("hlc", (high, low, close), strict=True)
    ]
    mean, variance = moments([0, 1e-300, 1e-9, 0.3, 0.5, 1 - 1e-16, 1], *statistics, sigma)
    assert np.isfinite(mean).all() and np.isfinite(variance).all() and (variance >= 0).all()
    assert "h" not in given or (mean <= high[:, None]).all()
    assert "l" not in given or ((mean >= low[:, None]).all() and (variance <= 0.2500001).all())


@pytest.mark.parametrize("sigma", [1e-4, 1e-7, 1e-30])
def test_a_wide_bar_tends_to_its_zigzag(sigma):
    mean, variance = moments([0.1, 0.5, 0.9], 2, -1, 1, sigma)  # down 1, up 3, down 1
    assert_allclose(mean[0], [-0.5, 0.5, 1.5], atol=1e-6)
    assert_allclose(variance[0] / sigma**2, [0.09, 0.25, 0.09], rtol=1e-3)
    mean, variance = moments(0.25, 1, -1, 0, sigma)  # either order is as likely
    assert_allclose([mean.item(), variance.item()], [0, 1], atol=1e-3)


def test_a_narrow_bar_tends_to_the_slowest_mode():
    mean, variance = moments([0.01, 0.5], 2, -1, 1, sigma=1e9)
    assert_allclose(mean, 0.5)
    assert_allclose(variance, 9 * (1 / 12 - 1 / (2 * np.pi**2)))


def test_flat_bars_and_the_simplest_givens():
    assert not np.any(moments(GRID, [0, 0], [0, 0], [0, 0], sigma=[0, 1]))
    assert_close(moments(GRID, close=0.4, sigma=2), (0.4 * GRID, 4 * GRID * (1 - GRID)))
    assert_close(moments(GRID, sigma=2), (0 * GRID, 4 * GRID))
    assert moments([], [1], [-1], [0])[0].shape == (1, 0)
    assert moments(GRID, [], [], [])[0].shape == (0, 391)


def test_the_close_given_the_high():
    assert abs(moments(1, high=0.7517915247)[0].item()) < 1e-7
    mean, variance = moments(1, high=0)
    assert_allclose([mean.item(), variance.item()], [-np.sqrt(np.pi / 2), 2 - np.pi / 2], atol=1e-6)


def test_squared_error_and_predicted_variance_on_brownian_paths():
    path, high, low = brownian(np.random.default_rng(6), 30_000, 40)
    t = np.linspace(0, 1, 41)
    mean, variance = moments(t, high.max(axis=1), low.min(axis=1), path[:, -1])
    # The standard errors are 0.0003 and 0.0002, and the trapezoids lose 0.0001.
    assert ((path - mean) ** 2).sum(axis=1).mean() / 40 == pytest.approx(0.0757, abs=0.001)
    assert variance.sum(axis=1).mean() / 40 == pytest.approx(0.0757, abs=0.0007)


@pytest.mark.parametrize(
    ("steps", "given"),
    [(3, "hlc"), (78, "hlc"), (390, "hlc"), (3000, "hlc"), (3, "hl"), (78, "hl")],
)
def test_a_mixture_is_the_average_of_its_clocks(steps, given):
    *bars, unit = any_bars(7, 20)
    if given == "hl":
        bars[2] = None
    statistics, t, ones = Statistics(*bars), np.linspace(0, 1, steps + 1), np.ones(len(unit))
    stalling = np.array([np.clip(3 * t - 1, 0, 1), t**6, 1 - (1 - t) ** 3])
    for clocks in (us_equity_clocks(t)[::3], stalling):
        means, variances = np.array([moments(clock, *bars) for clock in clocks]).swapaxes(0, 1)
        got = [
            part.reshape(len(unit), -1) for part in MomentGrid([clocks]).moments(statistics, ones)
        ]
        assert_close(got, (means.mean(axis=0), variances.mean(axis=0) + means.var(axis=0)), 1, 1e-3)
        assert not got[1][:, 0].any()
        assert got[1][:, -1].all() if given == "hl" else not got[1][:, -1].any()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((0.5, 110, 95, 105), "raw prices"),
        ((0.5, 1, -1, 2), "close between"),
        ((1.5, 1, -1, 0), "from 0 to 1"),
        ((0.5, np.nan, -1, 0), "not finite"),
        ((0.5, 1, -1, 0, 0), "above 0"),
        ((0.5, [1, 2], [-1, -1, -1], 0), "fit together"),
        ((0.5, [[1]], -1, 0), "one-dimensional"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(ohlcfill.OhlcfillError, match=cause):
        moments(*arguments)
