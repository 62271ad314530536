"""Which columns hold the symbol and the stamp: by their names, and a look at the first rows."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
import pyarrow as pa

from ohlcfill.base.errors import OhlcfillError
from ohlcfill.reading.columns.layout import Layout, Name, Roles, shown, splits
from ohlcfill.reading.columns.names import rank, words
from ohlcfill.reading.values import stamps

_SEARCHED = 12  # columns looked at for a date that has no name that we know
_INDEX = re.compile(r"(?i)(index|unnamed.*|bar|level_\d|_*index_level.*)?")
_TIMELIKE = re.compile(r"(?i).*(date|time|year).*|dt.*|.*dt|month|day")
_BEGINNING = {"open", "start", "begin"}


class _Columns:
    """The columns that are not prices."""

    def __init__(
        self, names: Sequence[Name], taken: set[int], sample: Callable[[int], pa.Array]
    ) -> None:
        self.names = {i: shown(name) for i, name in enumerate(names) if i not in taken}
        self.sample = cache(sample)
        self.look = cache(lambda i: stamps.looks_like(self.sample(i)))

    def named(self, role: str, ranks: Sequence[int] = range(4)) -> list[int]:
        levels = sorted(
            (rank(role, name) or 0, i)
            for i, name in self.names.items()
            if rank(role, name) in ranks
        )
        return [i for _, i in levels]

    def symbol(self) -> int | None:
        """By its name; or an index that holds words, or a T that does beside a t."""
        unnamed = (
            i
            for i, name in self.names.items()
            if (_INDEX.fullmatch(name) or name == "T") and self.look(i) is None
            if stamps.holds_words(self.sample(i))
        )
        return next(iter(self.named("symbol")), next(unnamed, None))

    def date(self) -> int | None:
        dated = [i for i in self.named("stamp") if self.look(i) in stamps.DATED]
        if dated:
            return next((i for i in dated[1:] if self._outranks(i, dated[0])), dated[0])
        # A column called Date is the date even if it cannot be read: that must be an error.
        if unread := [i for i in self.named("stamp", (0, 1)) if self.look(i) is None]:
            return unread[0]
        # With no such name, a number must be one that a row counter or a volume is not.
        free = list(self.names)
        for i in free[:_SEARCHED] + free[-2:]:
            likely = _INDEX.fullmatch(self.names[i]) or _TIMELIKE.fullmatch(self.names[i])
            if self.look(i) in stamps.DATED and (
                stamps.is_written(self.sample(i))
                or (likely and (self.look(i) == stamps.EPOCH or stamps.is_packed(self.sample(i))))
            ):
                return i
        return None

    def _outranks(self, other: int, best: int) -> bool:
        own, rival = (_BEGINNING & set(words(self.names[i])) for i in (other, best))
        if self.look(other) == stamps.DATE:  # the midnights at which daily bars open, or nothing
            days, moments = (len(self.sample(i).unique()) for i in (other, best))
            return own > rival and self.look(best) != stamps.DATE and days == moments
        if self.look(best) == stamps.DATE:  # it is only their day, unless each has its own
            days = len(self.sample(best).unique())
            return days == 1 or days < len(self.sample(other).unique())
        if own > rival:
            return True
        # The same instants as an epoch say what bare text does not: that they are UTC.
        text, epoch = (stamps.rough_values(self.sample(i)) for i in (best, other))
        return self.look(other) == stamps.EPOCH != self.look(best) and np.array_equal(text, epoch)

    def time_of_day(self) -> int | None:
        """Numbers count under a name that means a time; 09:30 under any name for a stamp."""
        clocks = [i for i in self.named("stamp") if self.look(i) == stamps.CLOCK]
        numbers = [
            i for i in self.named("stamp", (1, 3)) if stamps.holds_clock_numbers(self.sample(i))
        ]
        if not clocks and {"hour", "minute"} <= {self.names[i].lower() for i in numbers}:
            raise OhlcfillError("the time of day is in two columns; join them, like 09:30")
        return next(iter(clocks + numbers), None)


def _one_each(
    names: Sequence[Name], symbols: list[str | None], columns: _Columns, looks: Sequence[str]
) -> list[int]:
    """In a wide table, each symbol's own column of dates or of times; none if they share one."""
    alike: dict[tuple[int, str], dict[int, str]] = defaultdict(dict)
    for i in columns.names:
        for key, text, _ in splits(names[i]):
            if (level := rank("stamp", text)) is not None and (not key or key in symbols):
                alike[level, text.lower()][i] = key
    for _, twins in sorted(alike.items()):
        fitting = [i for i in twins if columns.look(i) in looks]
        if len(fitting) < 2:
            continue
        owned = {key: i for i, key in twins.items()}
        if all(symbol in owned for symbol in symbols):
            return [owned[symbol or ""] for symbol in symbols]
        if len(twins) == len(symbols):  # blocks side by side, each named above its prices alone
            return list(twins)
        raise OhlcfillError(
            f"there are {len(twins)} columns of stamps for {len(symbols)} symbols; give each "
            "symbol its own, or choose one for all with --column date=POSITION"
        )
    return []


def complete(
    names: Sequence[Name],
    sets: list[tuple[str | None, Roles]],
    chosen: Roles,
    sample: Callable[[int], pa.Array],
) -> Layout:
    """The layout with these prices. `sample` gives the first values of a column."""
    columns = _Columns(names, {*chosen.values(), *Layout(sets).numeric}, sample)
    symbol, date, time = (chosen.get(role) for role in ("symbol", "date", "time"))
    if len(sets) > 1 and symbol is not None:
        raise OhlcfillError("the header names the symbols already; leave out --column symbol")
    if len(sets) == 1 and symbol is None and (symbol := columns.symbol()) is not None:
        del columns.names[symbol]

    if time is not None and date is None and columns.look(time) in stamps.DATED:
        return Layout(sets, symbol, [(time, None)])
    if len(sets) > 1 and date is None:
        keys = [key for key, _ in sets]
        if dates := _one_each(names, keys, columns, stamps.DATED):
            times = _one_each(names, keys, columns, [stamps.CLOCK])
            time = columns.time_of_day() if time is None and not times else time
            pairs = [(own, times[i] if times else time) for i, own in enumerate(dates)]
            return Layout(sets, symbol, pairs)
    date = columns.date() if date is None else date
    if date is None:
        timelike = (name for name in columns.names.values() if _TIMELIKE.fullmatch(name))
        only_times = [] if time is None else [(time, None)]
        return Layout(sets, symbol, only_times, next(timelike, None))
    columns.names.pop(date, None)
    if time is None and columns.look(date) not in (stamps.MOMENT, stamps.EPOCH):
        time = columns.time_of_day()
    return Layout(sets, symbol, [(date, time)])
