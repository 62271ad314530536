"""The columns that `fill` and `bar` compute at the points of some bars."""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ohlcfill.base.arrays import Floats, Ints, distinct, groups, ramps
from ohlcfill.brownian.moments import MomentGrid
from ohlcfill.model.scale import Scaled
from ohlcfill.output.rows import Block, Coded
from ohlcfill.settings import Model
from ohlcfill.timing.grids import TimeGrid

if TYPE_CHECKING:
    from ohlcfill.model.profile import Profile

Window = tuple[int, int]  # which of a bar's points


def quantile_name(p: float) -> str:
    """0.025 is q2_5."""
    return "q" + np.format_float_positional(round(p * 100, 12), trim="-").replace(".", "_")


def clocks_of(pattern: TimeGrid, profile: "Profile | None", clock: str) -> Floats:
    """The Brownian time at a pattern's points, as clocks × points."""
    if profile and pattern.tau is None:
        return profile._clocks(pattern.t, clock == "mixture")
    return (pattern.t if pattern.tau is None else pattern.tau)[None]


class Paths:
    def __init__(self, patterns: list[TimeGrid], model: Model, profile: "Profile | None") -> None:
        self._patterns, self._model, self._profile = patterns, model, profile
        self._prepared = lru_cache(maxsize=4)(self._prepare)
        self.extras = [name for name in ("mode", "expected_price") if name in model.add]

    @property
    def laws_a_point(self) -> int:
        """How many whole laws a point needs, which is most of its cost if it needs any."""
        needed = self._model.quantiles or self.extras
        return (
            len(clocks_of(TimeGrid(np.zeros(1)), self._profile, self._model.clock)) if needed else 0
        )

    def in_order(self, block: Block) -> Block:
        """The columns, with those of --add last and in the order asked for."""
        added = [name for name in self._model.add if name in block]
        return {name: block[name] for name in [*(n for n in block if n not in added), *added]}

    def _prepare(
        self, used: tuple[int, ...], window: Window
    ) -> tuple[list[TimeGrid], list[Floats], MomentGrid]:
        patterns = [self._patterns[i].between(*window) for i in used]
        clocks = [clocks_of(pattern, self._profile, self._model.clock) for pattern in patterns]
        return patterns, clocks, MomentGrid(clocks)

    def columns(self, bars: Scaled, which: Ints, window: Window) -> tuple[Block, Ints, Ints | None]:
        """The columns from `t` on; each row's bar; and its time since the bar's start, if known."""
        used = distinct(which) if len(which) else np.zeros(1, np.intp)
        patterns, clocks, schedule = self._prepared(tuple(used.tolist()), window)
        which = np.searchsorted(used, which)
        sizes = np.array([len(pattern.t) for pattern in patterns])
        counts = sizes[which]
        bar = np.repeat(np.arange(len(which)), counts)
        if len(patterns) == 1:
            point = np.tile(np.arange(sizes[0]), len(which))
        else:
            point = np.repeat((np.cumsum(sizes) - sizes)[which], counts) + ramps(counts)

        mean, variance = schedule.moments(bars.known, bars.sigma, which)
        half = np.sqrt(variance)
        half *= self._model.band
        values = {"price": mean, "lower": mean - half, "upper": mean + half}
        values |= self._distribution(bars, which, counts, clocks, mean, variance)

        # Where time has not begun, or is over, the price is the bar's own to the last bit.
        at_open = np.flatnonzero(np.concatenate([~c.any(axis=0) for c in clocks])[point])
        ended = np.concatenate([(c == 1).all(axis=0) for c in clocks]) & (
            bars.known.close is not None
        )
        at_close = np.flatnonzero(ended[point])
        for name, b in values.items():
            values[name] = price = bars.to_prices(b, counts)
            price[at_open], price[at_close] = (
                bars.prices[0, bar[at_open]],
                bars.prices[3, bar[at_close]],
            )
        variance[at_close] = 0

        block: Block = {"t": Coded(np.concatenate([pattern.t for pattern in patterns]), point)}
        block |= {"price": values.pop("price"), "variance": variance, **values}
        if "sigma" in self._model.add:
            block["sigma"] = Coded(bars.sigma, bar)
        if "tau" in self._model.add:
            block["tau"] = Coded(
                np.concatenate([clocks_of(p, self._profile, "mean")[0] for p in patterns]), point
            )
        offsets = [pattern.elapsed for pattern in patterns if pattern.elapsed is not None]
        return block, bar, np.concatenate(offsets)[point] if offsets else None

    def _distribution(
        self,
        bars: Scaled,
        which: Ints,
        counts: Ints,
        clocks: list[Floats],
        mean: Floats,
        variance: Floats,
    ) -> dict[str, Floats]:
        """Quantiles, the mode and the log of the expected price, as values of B."""
        quantiles = {quantile_name(p): p for p in self._model.quantiles}
        values = {name: mean.copy() for name in (*quantiles, *self.extras)}
        exponential = bars.log and "expected_price" in values
        if not (quantiles or exponential or "mode" in values):
            return values
        from ohlcfill.brownian.summaries import SummaryGrid, Wanted

        wanted = Wanted(self._model.quantiles, "mode" in values, exponential)
        names = [*quantiles, *["mode"] * wanted.mode, *["expected_price"] * exponential]
        starts = np.cumsum(counts) - counts
        for pattern, alike in groups(which):
            rows = starts[alike, None] + np.arange(clocks[pattern].shape[1])
            found = SummaryGrid(clocks[pattern], wanted).summaries(
                bars.known.take(alike), bars.sigma[alike], mean[rows], variance[rows]
            )
            for name, summary in zip(names, found, strict=True):
                values[name][rows] = summary
        return values
