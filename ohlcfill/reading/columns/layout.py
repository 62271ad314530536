"""What is asked of an input, and where in its columns that was found."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import pyarrow as pa

from ohlcfill.settings import Input

Roles = dict[str, int]  # the position of the column that has each role
Sampler = Callable[[int], pa.Array]  # gives the first values of a column


class Request(NamedTuple):
    options: Input
    required: Sequence[str]  # prices
    optional: Sequence[str] = ()  # other numbers, to be read if they are found
    lone_price: bool = False  # whether the only numbers beside the stamps are closes, by any name
    every_column: bool = False  # whether the cells of the unused columns are wanted too


class PriceSet(NamedTuple):
    """The prices of one series."""

    columns: Roles
    qualifier: str = ""  # what its headings share: a symbol, a word such as Bid, or nothing
    symbol: str | None = None


class StampColumns(NamedTuple):
    date: int  # with its time of day, unless another column has that
    time: int | None = None

    @property
    def positions(self) -> list[int]:
        return [self.date] if self.time is None else [self.date, self.time]


class Labels(NamedTuple):
    """The columns that say whose a row is, and when."""

    symbol: Sequence[int] = ()  # none, one, or several whose texts are joined
    stamps: Sequence[StampColumns] = ()  # none, one for all the sets of prices, or one for each
    passed_over: int | None = None  # a column that may have been meant as the date

    @property
    def positions(self) -> list[int]:
        return [*self.symbol, *(i for stamp in self.stamps for i in stamp.positions)]


class Extra(NamedTuple):
    """A number other than the prices, such as the volume."""

    role: str
    candidates: list[list[int]]  # for each set of prices, the columns that may hold it, best first
    is_chosen: bool  # by --column, and not by its heading


class Layout(NamedTuple):
    sets: Sequence[PriceSet]  # a wide table has one for each of several symbols
    labels: Labels
    extras: Sequence[Extra] = ()

    @property
    def is_wide(self) -> bool:
        return len(self.sets) > 1

    @property
    def prices(self) -> list[int]:
        return sorted({i for prices in self.sets for i in prices.columns.values()})

    @property
    def essential(self) -> list[int]:
        """The columns that make a row a bar. The extras have no say in that."""
        return self.prices + self.labels.positions

    def extra_columns(self, *, chosen_only: bool = False) -> list[int]:
        extras = [extra for extra in self.extras if extra.is_chosen or not chosen_only]
        return sorted({i for extra in extras for columns in extra.candidates for i in columns})
