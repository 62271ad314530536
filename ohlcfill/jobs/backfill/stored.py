"""One symbol's source bars in the folder, or the guide's, verified as each period is loaded."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ohlcfill.bars.bars import DATES, Bars
from ohlcfill.base.arrays import Array
from ohlcfill.base.messages import Message, quoted
from ohlcfill.base.zones import DAY, iso_date, to_wall
from ohlcfill.settings import Model
from ohlcfill.store import history
from ohlcfill.store.checksums import seal_of, seal_of_bytes
from ohlcfill.store.folder import Folder
from ohlcfill.store.manifest import Entry, Manifest, Stock
from ohlcfill.store.names import paths_file, source_file


class Reach(NamedTuple):
    """How far a bar's effect goes: through so many of the later bars that `count` counts."""

    bars: int
    count: Callable[[Bars], int]


class Window(NamedTuple):
    """Stored bars, enough of them to refill the `trusted` periods. The others are their context."""

    bars: Bars
    trusted: frozenset[str]
    context: frozenset[str] = frozenset()
    is_whole: bool = False


class Stored:
    def __init__(
        self, symbol: str | None, folder: Folder, manifest: Manifest, model: Model
    ) -> None:
        self.symbol, self.folder, self.model = symbol, folder, model
        if symbol is None:
            self.name, entry, kind = "the guide", manifest.guide, manifest.guide_stamps
        else:
            self.name, entry, kind = quoted(symbol), manifest.symbols.get(symbol), manifest.stamps
        self.entry = entry or Entry()
        self.lost = dict(self.entry.lost)  # with any that are found damaged tonight
        extras = (*model.optional, "sigma") if model.sigma == "column" else model.optional
        where = f"{folder.name}, {self.name}"
        self.series = history.Series(symbol or "guide", where, kind or DATES, manifest.zone, extras)
        self._records: dict[str, Array] = {}
        self._paths_are_intact: dict[str, bool] = {}

    def records(self, period: str) -> Array:
        """None are given for a period whose file is damaged."""
        if period not in self._records:
            recorded = self.entry.periods[period]
            data = self.folder.read(source_file(self.symbol, period)) or b""
            records = history.parse(data) if seal_of_bytes(data) == recorded.source else None
            if records is None:
                records = np.zeros(0, history.RECORD)
                self.lost[period] = _together(recorded.stock, self.lost.get(period))
            self._records[period] = records
        return self._records[period]

    def bars(self, periods: list[str]) -> Bars:
        records = [np.zeros(0, history.RECORD), *map(self.records, periods)]
        return history.to_bars(np.concatenate(records), self.series)

    def whole(self) -> Window:
        periods = self.entry.periods
        return Window(self.bars(sorted(periods)), frozenset(periods), is_whole=True)

    def around(self, first: int, last: int, reach: Reach) -> Window:
        """The bars that a change between these stamps could affect, and those that they depend on.

        A bar depends on the `reach` before it, and is cut short by the one after. A symbol's first
        bars also depend on each other, but then the window goes back to its start.
        """
        start, end = (history.period_of(stamp, self.entry.period) for stamp in (first, last))
        periods = sorted(self.entry.periods)
        inside = [period for period in periods if start <= period <= end]
        earlier = [period for period in reversed(periods) if period < start]
        later = [period for period in periods if period > end]
        any_bar = Reach(1, lambda bars: len(history.usable_only(bars, self.model)))

        before = self._enough(earlier, any_bar)
        context = self._enough(earlier[len(before) :], reach)
        if len(before) + len(context) == len(earlier):
            before, context = earlier, []
        after = self._enough(later, reach)
        context += self._enough(later[len(after) :], any_bar)
        trusted = before + inside + after
        bars = self.bars(sorted(trusted + context))
        return self.whole() if self.lost else Window(bars, frozenset(trusted), frozenset(context))

    def _enough(self, periods: list[str], reach: Reach) -> list[str]:
        """The first of the periods, until they hold so many bars."""
        counted = 0
        for taken, period in enumerate(periods, 1):
            counted += reach.count(self.bars([period]))
            if counted >= reach.bars:
                return periods[:taken]
        return periods

    def has_paths(self, period: str) -> bool:
        """Whether a file is recorded, whatever has become of it."""
        return period in self.entry.periods and self.entry.periods[period].paths is not None

    def paths_are_intact(self, period: str) -> bool:
        if period not in self._paths_are_intact:
            assert self.symbol is not None
            file = self.folder.root / paths_file(self.symbol, period)
            intact = self.has_paths(period) and seal_of(file) == self.entry.periods[period].paths
            self._paths_are_intact[period] = intact
        return self._paths_are_intact[period]

    def paths_are_damaged(self, period: str) -> bool:
        return self.has_paths(period) and not self.paths_are_intact(period)

    def dates_of(self, stock: Stock) -> str:
        """'2024-03-01 to 2024-03-28'."""
        stamps = np.array([stock.first, stock.last])
        wall = stamps if self.series.kind == DATES else to_wall(self.series.zone, stamps)
        return " to ".join(dict.fromkeys(iso_date(day) for day in wall // DAY))

    def healing_notes(self, still_lost: dict[str, Stock]) -> list[Message]:
        files = [
            source_file(self.symbol, period) for period in self.lost if period not in still_lost
        ]
        return [
            Message(f"{self.folder.named(file)} was damaged or missing, and is whole again")
            for file in files
        ]

    def loss_note(self, lost: dict[str, Stock]) -> Message:
        dates = ", ".join(self.dates_of(lost[period]) for period in sorted(lost))
        cause = f"{self.name}: its stored bars of {dates} are lost, though any paths are kept"
        if self.symbol is None:
            return Message(cause, ("send those dates again with `--guide`",))
        return Message(cause, ("send those dates again", "its whole history with `--replace`"))


def _together(stock: Stock, earlier: Stock | None) -> Stock:
    if earlier is None:
        return stock
    first, last = min(stock.first, earlier.first), max(stock.last, earlier.last)
    return Stock(max(stock.bars, earlier.bars), first, last)
