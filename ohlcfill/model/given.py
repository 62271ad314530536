"""Everything that the model is given about some bars."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, Index, Ints
from ohlcfill.model.scale import Scaled
from ohlcfill.model.sigma import estimate_sigma
from ohlcfill.settings import Model

if TYPE_CHECKING:
    from ohlcfill.model.guide import Guide
    from ohlcfill.model.known import KnownBars


class Given(NamedTuple):
    prices: Floats  # open, high, low, close × bars
    sigma: Floats | None = None  # None where each bar gives its own, which is left until needed
    guide: "Guide | None" = None
    vwap: Floats | None = None  # NaN for a bar without one
    known: "KnownBars | None" = None

    @property
    def has_evidence(self) -> bool:
        """Whether there is a guide or a VWAP to sharpen the plain law with."""
        return self.guide is not None or self.vwap is not None

    @property
    def own_prices(self) -> Floats:
        """Those that came from the user, and may come out again."""
        if self.known is None:
            return self.prices
        return np.hstack([self.prices, self.known.prices[:, self.known.rows]])

    def take(self, index: Index) -> "Given":
        return Given(
            prices=self.prices[:, index],
            sigma=None if self.sigma is None else self.sigma[index],
            guide=None if self.guide is None else self.guide.take(index),
            vwap=None if self.vwap is None else self.vwap[index],
            known=None if self.known is None else self.known.take(index),
        )

    def fingerprints(self) -> list[Ints]:
        """Columns that differ for a bar whenever what is given about it does."""
        numbers = [own for own in (*self.prices, self.sigma, self.vwap) if own is not None]
        columns: list[Ints] = [np.ascontiguousarray(own).view(np.int64) for own in numbers]
        return columns if self.guide is None else columns + self.guide.fingerprints()

    def scaled(self, model: Model) -> Scaled:
        sigma = self.sigma
        if sigma is None:
            one_symbol = np.zeros(self.prices.shape[1], np.intp)
            sigma = estimate_sigma(self.prices, one_symbol, model).sigma
        return Scaled.of(self.prices, sigma, model)
