"""One series' source bars in the folder, verified as each period is loaded."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ohlcfill.bars.bars import DATES, Bars
from ohlcfill.base.arrays import Array
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.messages import Message, option, quoted
from ohlcfill.base.zones import DAY, iso_date, to_wall
from ohlcfill.settings import Model
from ohlcfill.store import history
from ohlcfill.store.checksums import BROKEN, seal_of, seal_of_bytes
from ohlcfill.store.folder import Folder
from ohlcfill.store.manifest import Entry, Manifest, Stock
from ohlcfill.store.names import paths_file, source_file, symbol_home
from ohlcfill.store.paths import read_paths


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


def typed_name(name: str, entry: Entry) -> str:
    """A series as `--drop` takes it."""
    return f"{entry.keyword}:{name}" if entry.keyword else name


class Stored:
    """A symbol, or a second input's series, which has no paths. `entry` is as before tonight."""

    def __init__(
        self, name: str, entry: Entry, folder: Folder, manifest: Manifest, model: Model
    ) -> None:
        self.name, self.entry, self.folder, self.model = name, entry, folder, model
        self.title, self.sent_with = quoted(name), ""  # for messages
        if entry.keyword:
            self.title = f"the {entry.keyword} {self.title}" if name else f"the {entry.keyword}"
            self.sent_with = f" with {option(entry.keyword)}"
        self.lost = dict(entry.lost)  # with any that are found damaged tonight
        kind = entry.stamps or manifest.stamps or DATES
        where = f"{folder.name}, {self.title}"
        self.series = history.Series(name, where, kind, manifest.zone, model.sigma == "column")
        self._records: dict[str, Array] = {}
        self._paths_are_intact: dict[str, bool] = {}

    def source_file(self, period: str) -> str:
        return source_file(self.entry.home or symbol_home(self.name), period)

    def paths_file(self, period: str) -> str:
        return paths_file(self.name, period)

    def records(self, period: str) -> Array:
        """None are given for a period whose file is damaged."""
        if period not in self._records:
            recorded, file = self.entry.periods[period], self.source_file(period)
            data = self.folder.read(file) or b""
            records = history.parse(data)
            if seal_of_bytes(data) != recorded.source:
                if len(records) > recorded.rows and recorded.source != BROKEN:
                    raise self.unlisted(file)  # no damage adds rows
                records = history.NO_RECORDS
                self.lost[period] = _together(recorded.stock, self.lost.get(period))
            self._records[period] = records
        return self._records[period]

    def unlisted(self, file: str) -> OhlcfillError:
        return OhlcfillError(
            f"{self.title} was left as it was: {self.folder.named(file)} holds what the manifest "
            "does not list, as if an earlier manifest had been put back",
            "restore the latest one",
            "move that file out of the folder and send its dates again",
        )

    def bars(self, periods: list[str]) -> Bars:
        return history.to_bars([self.records(period) for period in periods], self.series)

    def whole(self) -> Window:
        periods = self.entry.periods
        return Window(self.bars(sorted(periods)), frozenset(periods), is_whole=True)

    def intact(self, undone: str) -> Window:
        """The whole, for work that needs every bar. `undone` says what did not happen if not."""
        window = self.whole()
        if self.lost:
            raise OhlcfillError().saying(self.loss_note(self.lost).after(f"{undone}: "))
        return window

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

    def paths(self, period: str) -> pa.Table | None:
        return read_paths(self.folder.root / self.paths_file(period))

    def has_paths(self, period: str) -> bool:
        """Whether a file is recorded, whatever has become of it."""
        return period in self.entry.periods and self.entry.periods[period].paths is not None

    def paths_are_intact(self, period: str) -> bool:
        if period not in self._paths_are_intact:
            self._paths_are_intact[period] = (
                self.has_paths(period)
                and seal_of(self.folder.root / self.paths_file(period))
                == self.entry.periods[period].paths
            )
        return self._paths_are_intact[period]

    def paths_are_damaged(self, period: str) -> bool:
        return self.has_paths(period) and not self.paths_are_intact(period)

    def dates_of(self, stock: Stock) -> str:
        """'2024-03-01 to 2024-03-28'."""
        stamps = np.array([stock.first, stock.last])
        wall = stamps if self.series.kind == DATES else to_wall(self.series.zone, stamps)
        return " to ".join(dict.fromkeys(iso_date(day) for day in wall // DAY))

    def healing_notes(self, still_lost: dict[str, Stock]) -> list[Message]:
        files = [self.source_file(period) for period in self.lost if period not in still_lost]
        return [
            Message(f"{self.folder.named(file)} was damaged or missing, and is whole again")
            for file in files
        ]

    def loss_note(self, lost: dict[str, Stock]) -> Message:
        dates = ", ".join(self.dates_of(lost[period]) for period in sorted(lost))
        cause = f"{self.title}: its stored bars of {dates} are lost, though any paths are kept"
        instead = () if self.sent_with else ("its whole history with `--replace`",)
        return Message(cause, (f"send those dates again{self.sent_with}", *instead))


def _together(stock: Stock, earlier: Stock | None) -> Stock:
    if earlier is None:
        return stock
    first, last = min(stock.first, earlier.first), max(stock.last, earlier.last)
    return Stock(max(stock.bars, earlier.bars), first, last)
