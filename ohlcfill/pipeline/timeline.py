"""Find which bar an instant lies in, and how far through it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.base.arrays import Array, Floats, Ints, Mask, groups
from ohlcfill.pipeline.place import Run, needs_times
from ohlcfill.timing.spans import Spans


class Timeline:
    def __init__(self, bars: Bars, runs: list[Run], needed_by: str) -> None:
        if sum(len(run.spans.start) for run in runs) < len(bars):
            raise needs_times(needed_by, bars)
        self._runs = runs
        self._symbol_starts = np.searchsorted(bars.symbol, np.arange(len(bars.symbols) + 1))
        self.start, self.end, self._run, self._place = np.zeros((4, len(bars)), np.int64)
        for number, (rows, _, spans) in enumerate(runs):
            self.start[rows], self.end[rows] = spans.start, spans.end
            self._run[rows], self._place[rows] = number, np.arange(len(spans.start))

    def bar_at(self, symbol: Ints, instants: Ints) -> Ints:
        """The bar of that symbol which is trading at each instant, or -1. So is a symbol of -1.

        An instant at which one bar ends and the next begins belongs to the next.
        """
        bar = np.full(len(instants), -1)
        for code, rows in groups(symbol):
            if code >= 0:
                first, stop = self._symbol_starts[code : code + 2]
                begun = np.searchsorted(self.start[first:stop], instants[rows], side="right")
                bar[rows] = np.where(begun > 0, first + begun - 1, -1)
        found = np.flatnonzero(bar >= 0)
        over = instants[found] > self.end[bar[found]]
        bar[found[over | ~self.trades_at(bar[found], instants[found])]] = -1
        return bar

    def fraction(self, bar: Ints, instants: Ints) -> Floats:
        return self._by_run(Spans.fraction, bar, instants, float)

    def trades_at(self, bar: Ints, instants: Ints) -> Mask:
        return self._by_run(Spans.trades_at, bar, instants, bool)

    def _by_run(
        self, method: Callable[[Spans, Ints, Ints], Any], bar: Ints, instants: Ints, kind: type
    ) -> Array:
        result: Array = np.empty(len(bar), kind)
        for number, rows in groups(self._run[bar]):
            result[rows] = method(self._runs[number].spans, self._place[bar[rows]], instants[rows])
        return result
