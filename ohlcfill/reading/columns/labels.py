"""Which columns hold the symbol and the stamp: by their names, and a look at the first rows."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import cache
from itertools import chain

import numpy as np

from ohlcfill.base.errors import OhlcfillError
from ohlcfill.reading.columns.chosen import symbol_columns
from ohlcfill.reading.columns.headings import Heading, cuts, shown
from ohlcfill.reading.columns.layout import Labels, PriceSet, Roles, Sampler, StampColumns
from ohlcfill.reading.columns.names import is_name_for_a_measure, rank
from ohlcfill.reading.values import kinds
from ohlcfill.reading.values.kinds import DATED, Kind
from ohlcfill.reading.values.parse import rough_values
from ohlcfill.reading.values.strings import words

INDEX_NAME = re.compile(r"(?i)(index|unnamed.*|bar|level_\d|_*index_level.*)?")
_TIMELIKE_NAME = re.compile(r"(?i).*(date|time|year).*|dt.*|.*dt|month|day")
_BEGINNING = {"open", "start", "begin"}
# A date with no name that we know is looked for in the first columns, and in a frame's index.
_FIRST_SEARCHED, _LAST_SEARCHED = 12, 2
# The lines of names for a stamp, in the table of names.
_DATE_NAMES, _TIME_NAMES, _VAGUE_NAMES, _END_OR_PART_NAMES = range(4)


def find_labels(
    headings: Sequence[Heading],
    sample: Sampler,
    chosen: Roles,
    sets: Sequence[PriceSet] = (),
    claimed: Collection[int] = (),
) -> Labels:
    """The labels among the columns that are not prices, nor `claimed` for other numbers."""
    prices = {i for own in sets for i in own.columns.values()}
    columns = _FreeColumns(headings, sample, taken={*chosen.values(), *prices, *claimed})
    symbol, date, time = symbol_columns(chosen), chosen.get("date"), chosen.get("time")
    is_wide = len(sets) > 1
    if is_wide and symbol:
        raise OhlcfillError("the header names the symbols already", "leave out `--column symbol`")
    if not is_wide and not symbol and (found := columns.symbol()) is not None:
        symbol = [found]
        columns.take(found)

    if date is None and time is not None and columns.kind(time) in DATED:
        return Labels(symbol, [StampColumns(time)])
    if date is None and is_wide and (stamps := _own_stamps(headings, sets, columns, time)):
        return Labels(symbol, stamps)
    if date is None:
        date = columns.date()
    if date is None:
        stamps = [] if time is None else [StampColumns(time)]
        return Labels(symbol, stamps, passed_over=columns.likeliest_date())
    columns.take(date)
    if time is None and columns.kind(date) not in (Kind.MOMENT, Kind.EPOCH):
        time = columns.time_of_day()
    return Labels(symbol, [StampColumns(date, time)])


class _FreeColumns:
    """The columns that have no role yet."""

    def __init__(self, headings: Sequence[Heading], sample: Sampler, taken: set[int]) -> None:
        self.names = {i: shown(heading) for i, heading in enumerate(headings) if i not in taken}
        self._sample = cache(sample)
        self.kind = cache(lambda i: kinds.kind_of(self._sample(i)))

    def take(self, column: int) -> None:
        self.names.pop(column, None)

    def _named(self, role: str, only_ranks: Collection[int] | None = None) -> list[int]:
        """The columns with a name for a role, the best first."""
        ranks = {
            i: level
            for i, name in self.names.items()
            if (level := rank(role, name)) is not None
            if only_ranks is None or level in only_ranks
        }
        return sorted(ranks, key=lambda i: ranks[i])

    def symbol(self) -> int | None:
        """By its name; or an index that holds words, or a T that does beside a t."""
        if named := self._named("symbol"):
            return named[0]
        for i, name in self.names.items():
            could_be = INDEX_NAME.fullmatch(name) or name == "T"
            if could_be and self.kind(i) is None and kinds.holds_words(self._sample(i)):
                return i
        return None

    def date(self) -> int | None:
        if dated := [i for i in self._named("stamp") if self.kind(i) in DATED]:
            best, *others = dated
            return next((i for i in others if self._outranks(i, best)), best)
        # A column called Date is the date even if it cannot be read: that must be an error.
        for i in self._named("stamp", (_DATE_NAMES, _TIME_NAMES)):
            if self.kind(i) is None:
                return i
        free = list(self.names)
        searched = free[:_FIRST_SEARCHED] + free[-_LAST_SEARCHED:]
        return next((i for i in searched if self._plainly_holds_dates(i)), None)

    def _plainly_holds_dates(self, i: int) -> bool:
        """With no name for a stamp, a number must be one that a row counter or a volume is not."""
        if self.kind(i) not in DATED:
            return False
        if kinds.is_written(self._sample(i)):
            return True
        name = self.names[i]
        if not (INDEX_NAME.fullmatch(name) or _TIMELIKE_NAME.fullmatch(name)):
            return False
        return self.kind(i) == Kind.EPOCH or kinds.is_packed(self._sample(i))

    def _outranks(self, other: int, best: int) -> bool:
        """Whether a column is the better stamp, though the `best` has the better name."""
        says_beginning = self._beginning_words(other) > self._beginning_words(best)
        if self.kind(other) == Kind.DATE:  # the midnights at which daily bars open, or nothing
            one_a_bar = self._distinct(other) == self._distinct(best)
            return says_beginning and self.kind(best) != Kind.DATE and one_a_bar
        if self.kind(best) == Kind.DATE:  # it is only their day, unless each has its own
            days = self._distinct(best)
            return days == 1 or days < self._distinct(other)
        if says_beginning:
            return True
        # The same instants as an epoch say what bare text does not: that they are UTC.
        if self.kind(other) != Kind.EPOCH or self.kind(best) == Kind.EPOCH:
            return False
        return np.array_equal(rough_values(self._sample(best)), rough_values(self._sample(other)))

    def _beginning_words(self, i: int) -> set[str]:
        return _BEGINNING & set(words(self.names[i]))

    def _distinct(self, i: int) -> int:
        return len(self._sample(i).unique())

    def time_of_day(self) -> int | None:
        """09:30 counts under any name for a stamp, and numbers under one that means a time."""
        if clocks := [i for i in self._named("stamp") if self.kind(i) == Kind.CLOCK]:
            return clocks[0]
        named = self._named("stamp", (_TIME_NAMES, _END_OR_PART_NAMES))
        numbers = [i for i in named if kinds.holds_clock_numbers(self._sample(i))]
        if {"hour", "minute"} <= {self.names[i].lower() for i in numbers}:
            raise OhlcfillError("the time of day is in two columns", "join them, like 09:30")
        return numbers[0] if numbers else None

    def likeliest_date(self) -> int | None:
        """A column that may have been meant as the date, by its name or else by its looks."""
        named = (i for i, name in self.names.items() if _TIMELIKE_NAME.fullmatch(name))
        return next(chain(named, filter(self._resembles_dates, self.names)), None)

    def _resembles_dates(self, i: int) -> bool:
        sample, name = self._sample(i), self.names[i]
        is_other_number = INDEX_NAME.fullmatch(name) or is_name_for_a_measure(name)
        if is_other_number and not kinds.is_written(sample):
            return False
        return kinds.resembles_stamps(sample)


def _own_stamps(
    headings: Sequence[Heading], sets: Sequence[PriceSet], columns: _FreeColumns, time: int | None
) -> list[StampColumns]:
    """In a wide table, each symbol's own stamps; none if they share their dates."""
    symbols = [prices.qualifier for prices in sets]
    dates = _one_each(headings, symbols, columns, DATED)
    if not dates:
        return []
    if times := _one_each(headings, symbols, columns, [Kind.CLOCK]):
        return [StampColumns(*pair) for pair in zip(dates, times, strict=True)]
    shared_time = columns.time_of_day() if time is None else time
    return [StampColumns(date, shared_time) for date in dates]


def _one_each(
    headings: Sequence[Heading], symbols: list[str], columns: _FreeColumns, wanted: Sequence[Kind]
) -> list[int]:
    """Each symbol's own column of a wanted kind; none if they share one."""
    # For each name for a stamp, the columns that have it and the symbol beside it, if any.
    namesakes: dict[tuple[int, str], dict[int, str]] = defaultdict(dict)
    for i in columns.names:
        for cut in cuts(headings[i]):
            level = rank("stamp", cut.field)
            if level is not None and (not cut.qualifier or cut.qualifier in symbols):
                namesakes[level, cut.field.lower()][i] = cut.qualifier
    for _, owners in sorted(namesakes.items()):
        if sum(columns.kind(i) in wanted for i in owners) < 2:
            continue
        column_of = {symbol: i for i, symbol in owners.items()}
        if all(symbol in column_of for symbol in symbols):
            return [column_of[symbol] for symbol in symbols]
        if len(owners) == len(symbols):  # blocks side by side, each named above its prices alone
            return list(owners)
        raise OhlcfillError(
            f"there are {len(owners)} columns of stamps for {len(symbols)} symbols",
            "give each symbol its own",
            "choose one for all with `--column date=POSITION`",
        )
    return []
