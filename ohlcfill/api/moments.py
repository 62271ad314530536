from numpy.typing import ArrayLike

from ohlcfill.api.calling import public
from ohlcfill.base.arrays import Floats
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.brownian.arguments import broadcast, check_bars
from ohlcfill.brownian.kernel.shape import Statistics
from ohlcfill.brownian.quick.moments import standard_moments


@public
def moments(
    t: ArrayLike,
    high: ArrayLike | None = None,
    low: ArrayLike | None = None,
    close: ArrayLike | None = None,
    sigma: ArrayLike = 1.0,
) -> tuple[Floats, Floats]:
    """E[B(t)] and Var[B(t)], each as bars × times, for Brownian motion on [0, 1] from B(0) = 0.

    Parameters
    ----------
    t
        Fractions of the bar, from 0 to 1. A single number counts as one time.
    high, low, close
        One value for each bar, measured from its open as log(price / open) or price - open.
        One that is left out is not conditioned on.
    sigma
        The volatility over one bar, in the same units.
    """
    time_shape, times = broadcast(t=t)
    bar_shape, bars = broadcast(sigma=sigma, high=high, low=low, close=close)
    if len(time_shape) > 1 or len(bar_shape) > 1:
        raise OhlcfillError("times and bars must each be a number or a one-dimensional array")
    if ((times["t"] < 0) | (times["t"] > 1)).any():
        raise OhlcfillError("t is the fraction of the bar that has passed", "keep it from 0 to 1")
    statistics = Statistics(bars.get("high"), bars.get("low"), bars.get("close"))
    check_bars(statistics, bars["sigma"])
    return standard_moments(times["t"], statistics, bars["sigma"])
