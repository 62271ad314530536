"""From the moments of B to the prices that a user asked for."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, Ints, Mask
from ohlcfill.model.plain import Moments
from ohlcfill.model.scale import Scaled
from ohlcfill.settings import Model

if TYPE_CHECKING:
    from ohlcfill.brownian.quick.summaries import Wanted


class Path(NamedTuple):
    """Results under the names of their columns."""

    prices: dict[str, Floats]  # at each point: price, lower, upper, and any others asked for
    variance: Floats  # of B, at each point
    by_bar: dict[str, Floats]  # what each bar used, such as its sigma
    known: Mask | None = None  # beside known bars: the points whose price is no estimate


def quantile_name(p: float) -> str:
    """0.025 is q2_5."""
    return "q" + np.format_float_positional(round(p * 100, 12), trim="-").replace(".", "_")


def prices_of(
    model: Model,
    bars: Scaled,
    counts: Ints,
    moments: Moments,
    summarise: Callable[["Wanted"], Floats] | None = None,
) -> dict[str, Floats]:
    """At `counts` points of each bar. `summarise` gives what needs the whole law of B."""
    half_band = model.band * np.sqrt(moments.variance)
    values = {
        "price": moments.mean,
        "lower": moments.mean - half_band,
        "upper": moments.mean + half_band,
    }
    names = [quantile_name(p) for p in model.quantiles]
    if "mode" in model.add:
        names.append("mode")
    if "expected_price" in model.add and model.log:
        names.append("expected_price")
    elif "expected_price" in model.add:
        values["expected_price"] = moments.mean
    if names and summarise:
        from ohlcfill.brownian.quick.summaries import Wanted

        wanted = Wanted(model.quantiles, "mode" in names, "expected_price" in names)
        values |= zip(names, summarise(wanted), strict=True)
    prices = {name: bars.to_prices(b, counts) for name, b in values.items()}
    _keep_own_prices(prices, bars, counts, moments)
    return prices


def _keep_own_prices(
    prices: dict[str, Floats], bars: Scaled, counts: Ints, moments: Moments
) -> None:
    """Where time has not begun, or is over, every price is the bar's own to the last bit."""
    opens, _, _, close = bars.prices
    rows = np.flatnonzero(moments.variance == 0)
    bar, mean = np.searchsorted(np.cumsum(counts), rows, side="right"), moments.mean[rows]
    own = np.where(mean == 0, opens[bar], np.nan)
    if bars.known.close is not None:
        own = np.where(mean == bars.known.close[bar], close[bar], own)
    is_own = ~np.isnan(own)
    rows, own = rows[is_own], own[is_own]
    for column in prices.values():
        column[rows] = own
