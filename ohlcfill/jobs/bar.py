"""`bar`: one typed bar. It imports neither Arrow nor pandas, so that it starts at once."""

from dataclasses import replace

import numpy as np

from ohlcfill.base.arrays import Array, Floats
from ohlcfill.base.errors import OhlcfillError, UsageError
from ohlcfill.base.zones import DAY, SECOND
from ohlcfill.brownian.estimators import p_high_first
from ohlcfill.model.law import Paths, Window
from ohlcfill.model.scale import Scaled, estimate, measure, no_sigma
from ohlcfill.output import terminal
from ohlcfill.output.rows import expand
from ohlcfill.pipeline.blocks import WHOLE, cut, rows_a_block
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.settings import LARGEST, PRICES, Grid, Model
from ohlcfill.timing.grids import TimeGrid, session_pattern, timeless_pattern

_SIGMA_NAMES = {"ml": "maximum likelihood", "gk": "Garman-Klass", "meilijson": "Meilijson"}


def check(prices: Floats, model: Model) -> None:
    """Typed prices are never repaired. NaN is a price that is not known."""
    for name in ("open", *model.required):
        if np.isnan(prices[PRICES.index(name)]):
            otherwise = "" if name == "open" else ", or leave it out of --given"
            raise UsageError(f"the {name} is needed; type it{otherwise}")
    if (np.abs(prices) >= LARGEST).any():
        raise UsageError("a price is too large to compute with; scale the bar down")
    if model.scale == "log" and (prices <= 0).any():
        raise OhlcfillError("a price of 0 or less has no logarithm; use --scale linear")
    for over, under in ((1, 2), (1, 0), (1, 3), (0, 2), (3, 2)):
        if prices[over] < prices[under]:
            raise OhlcfillError(
                f"the {PRICES[over]} ({prices[over]:.10g}) is below the {PRICES[under]} "
                f"({prices[under]:.10g}); the order is OPEN HIGH LOW CLOSE"
            )


class OneBar:
    def __init__(self, prices: Floats, context: Resolved) -> None:
        self._context, self._model = context, context.settings.model
        check(prices, self._model)
        sigma, _ = estimate(prices[:, None], np.zeros(1, np.intp), self._model)
        if sigma[0] == 0 and prices[1] != prices[2]:
            raise no_sigma("", self._model)
        self._bar = Scaled.of(prices[:, None], sigma, self._model)
        self._session = context.hours.session if context.hours else None

    def _pattern(self, grid: Grid) -> TimeGrid:
        if self._session:
            return session_pattern(grid, self._session)
        if grid.timed_by:
            raise UsageError(f"{grid.timed_by} needs the trading hours; give --session 09:30-16:00")
        return timeless_pattern(grid)

    def columns(self) -> dict[str, Array]:
        """`fill`'s columns without `bar`; `time` is the time of day as text."""
        pattern = self._pattern(self._context.settings.grid)
        paths = Paths([pattern], self._model, self._context.profile)
        windows = cut(np.array([len(pattern.t)]), rows_a_block(paths.laws_a_point))
        blocks = [self._block(paths, window) for _, window in windows]
        columns = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
        return columns if pattern.elapsed is None else {"time": self._times(pattern), **columns}

    def _block(self, paths: Paths, window: Window) -> dict[str, Array]:
        block = paths.columns(self._bar, np.zeros(1, np.intp), window)[0]
        if "flag" in self._model.add:
            flag = "flat" if self._bar.sigma[0] == 0 else ""
            block["flag"] = np.full(len(expand(block["price"])), flag, object)
        return {name: expand(column) for name, column in paths.in_order(block).items()}

    def _times(self, pattern: TimeGrid) -> Array:
        assert self._session and pattern.elapsed is not None
        times = (self._session.parts[0][0] + pattern.elapsed + SECOND // 2) % DAY
        return np.array([text[11:19] for text in times.view("M8[us]").astype(str)], object)

    def view(self, width: int, plain: bool) -> str:
        """σ, a chart and a table, for a terminal so many columns wide."""
        prices, model = self._bar.prices[:, 0], self._model
        pattern = self._pattern(Grid(steps=int(np.clip(width - 32, 20, 60))))
        bare = replace(model, quantiles=(), add=())
        curve = self._block(Paths([pattern], bare, self._context.profile), WHOLE)
        marks = {PRICES[i]: prices[i] for i in (2, 1, 3, 0) if not np.isnan(prices[i])}
        times = [text[:5] for text in self._times(pattern)] if self._session else ["t = 0", "1"]
        ends = times[0], times[-1]
        picture = terminal.chart(curve["price"], curve["lower"], curve["upper"], marks, ends, plain)

        decimals = terminal.decimals_for(curve["upper"].max() - curve["lower"].min())
        styles = {
            "t": ".4f",
            "tau": ".4f",
            "variance": ".3e",
            "sigma": ".4g",
            "time": "",
            "flag": "",
        }
        table = {
            name: [format(value, styles.get(name, f".{decimals}f")) for value in column]
            for name, column in self.columns().items()
        }
        return "\n\n".join([self._headline(plain), picture, terminal.aligned(table)])

    def _headline(self, plain: bool) -> str:
        sigma, model = self._bar.sigma[0], self._model
        size = f"{sigma:.4g} ({sigma * 100:.3g}% a bar)" if self._bar.log else f"{sigma:.4g}"
        how = f", by {_SIGMA_NAMES[model.sigma]}" if model.sigma in _SIGMA_NAMES else ""
        lines = [f"{'sigma' if plain else 'σ'} = {size}{how}"]
        if sigma > 0 and not np.isnan(self._bar.prices).any():
            chance = p_high_first(*measure(self._bar.prices, self._bar.log))[0]
            lines.append(
                f"p_high_first = {chance:.3f}, the chance that the high came before the low"
            )
        lines.append(f"The expected path, in a band of {model.band:g} standard deviations:")
        return "\n".join(lines)
