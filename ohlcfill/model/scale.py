"""Between prices and B, which is measured from the open; and each bar's σ."""

from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, Index, Ints, Mask, groups
from ohlcfill.base.errors import OhlcfillError, UsageError
from ohlcfill.brownian import estimators
from ohlcfill.brownian.shape import Known
from ohlcfill.settings import Model

FOUR_PRICE_ESTIMATORS = {"gk": estimators.garman_klass, "meilijson": estimators.meilijson}


def measure(prices: Floats, log: bool) -> Floats:
    """High, low and close from the open."""
    moves = prices[1:] - prices[0]
    if not log:
        return moves
    with np.errstate(divide="ignore"):  # log1p keeps the digits of a narrow bar, but not of a crash
        return np.where(
            moves > -prices[0] / 2, np.log1p(moves / prices[0]), np.log(prices[1:] / prices[0])
        )


class Scaled(NamedTuple):
    """Bars ready for the mathematics."""

    prices: Floats
    known: Known
    sigma: Floats  # 0 only for a flat bar
    log: bool

    @classmethod
    def of(cls, prices: Floats, sigma: Floats, model: Model) -> "Scaled":
        moves = measure(prices, model.scale == "log")
        parts = (
            part if name in model.given else None for name, part in zip("hlc", moves, strict=True)
        )
        flat = prices[1] == prices[2]
        return cls(prices, Known(*parts), np.where(flat, 0, sigma), model.scale == "log")

    def take(self, index: Index) -> "Scaled":
        return Scaled(self.prices[:, index], self.known.take(index), self.sigma[index], self.log)

    def to_prices(self, b: Floats, counts: Ints) -> Floats:
        """B at `counts` points of each bar as prices, cut to the extremes that are given."""
        alike = len(counts) > 0 and counts.min() == counts.max()

        def each(row: int) -> Floats:
            return self.prices[row, :, None] if alike else np.repeat(self.prices[row], counts)

        b = b.reshape(len(counts), counts[0]) if alike else b
        with np.errstate(over="ignore"):
            price = np.exp(b) if self.log else b + each(0)
            if self.log:
                price *= each(0)
        if self.known.high is not None:
            np.minimum(price, each(1), out=price)
        if self.known.low is not None:
            np.maximum(price, each(2), out=price)
        return price.ravel()


def estimate(prices: Floats, symbol: Ints, model: Model) -> tuple[Floats, Mask]:
    """Each bar's σ, and the bars that showed none and borrowed their symbol's.

    A bar that is not flat has σ = 0 only if its whole symbol shows no movement to estimate from.
    """
    moves = measure(prices, model.scale == "log")
    nobody = np.zeros(len(symbol), bool)
    if not isinstance(model.sigma, str):
        return np.full(len(symbol), model.sigma), nobody
    if model.sigma == "const":
        if np.isnan(moves[2]).any():
            raise UsageError("--sigma const needs every close; use --sigma ml or a number")
        return _root_mean_square(moves[2], symbol), nobody
    if model.sigma in FOUR_PRICE_ESTIMATORS:
        if np.isnan(moves).any():
            raise UsageError(f"--sigma {model.sigma} needs all four prices; use --sigma ml")
        return FOUR_PRICE_ESTIMATORS[model.sigma](*moves), nobody
    sigma = np.empty(len(symbol))
    for present, rows in groups(np.array([1, 2, 4]) @ ~np.isnan(moves)):
        parts = (part[rows] if present >> i & 1 else None for i, part in enumerate(moves))
        sigma[rows] = estimators.maximum_likelihood(Known(*parts))
    borrowed = (sigma == 0) & (prices[1] != prices[2])
    if borrowed.any():
        sigma[borrowed] = _root_mean_square(sigma, symbol)[borrowed]
    return sigma, borrowed


def no_sigma(where: str, model: Model) -> OhlcfillError:
    return OhlcfillError(
        f"{where}--sigma {model.sigma} comes out 0, as the prices it uses never leave the open; "
        "give a number with --sigma"
    )


def _root_mean_square(values: Floats, symbol: Ints) -> Floats:
    return np.sqrt(np.bincount(symbol, values**2) / np.maximum(np.bincount(symbol), 1))[symbol]
