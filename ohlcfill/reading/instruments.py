"""Rows that share a symbol and a stamp: revisions of one bar, or bars of several instruments?

Keeping the last row is right for revisions, and gives a wrong history for instruments. So an input
is refused where a column that is not in use shows that it holds several.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ohlcfill.bars.bars import NO_STAMP, Bars
from ohlcfill.bars.order import in_order, may_repeat, superseded
from ohlcfill.bars.revisions import differ, look_unrelated
from ohlcfill.base.arrays import Ints
from ohlcfill.base.arrow import to_numpy
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.messages import counted, quoted
from ohlcfill.reading.columns.chosen import column_option, columns_called
from ohlcfill.reading.columns.headings import shown
from ohlcfill.reading.columns.unused import changes_with_a_revision, names_an_instrument
from ohlcfill.reading.formats.cells import Cells
from ohlcfill.reading.raw import RawBars
from ohlcfill.reading.values import numbers
from ohlcfill.reading.values.kinds import Kind, kind_of
from ohlcfill.reading.values.strings import SAMPLE, all_match, filled

_WIDESPREAD = 0.2  # of rows clash before numbers under an unknown heading are taken to name things


class Clashes(NamedTuple):
    """Rows with the symbol and stamp of another, in groups whose prices are not all the same."""

    rows: Ints  # group by group
    group: Ints


class _Candidate(NamedTuple):
    column: int
    role: str  # that would tell the rows apart by it
    code: Ints  # of its cell, for each clashing row


def clashes_in(raw: RawBars, cells: Cells) -> Clashes | None:
    if raw.stamps is None or cells.layout.is_wide:
        return None
    bars, offset = raw.bars, raw.stamps.offset
    stamp = bars.stamp if offset is None else bars.stamp - offset
    if not may_repeat(bars.symbol, stamp):
        return None
    rows = np.arange(len(bars))[in_order(bars.symbol, stamp)]
    has_price = ~np.isnan(bars.prices).all(axis=0)
    rows = rows[((bars.stamp != NO_STAMP) & has_price)[rows]]
    ends_a_group = ~superseded(bars.symbol[rows], stamp[rows])
    clashes = Clashes(rows, np.cumsum(ends_a_group) - ends_a_group)
    earlier, _ = _pairs(bars, clashes)
    is_clash = np.isin(clashes.group, clashes.group[earlier])
    return Clashes(rows[is_clash], clashes.group[is_clash]) if len(earlier) else None


def _pairs(bars: Bars, clashes: Clashes) -> tuple[Ints, Ints]:
    """The places among the clashes of neighbours in a group whose prices differ."""
    order = np.argsort(clashes.group, kind="stable")
    earlier, later = order[:-1], order[1:]
    in_one_group = clashes.group[earlier] == clashes.group[later]
    earlier, later = earlier[in_one_group], later[in_one_group]
    is_pair = differ(bars.prices[:, clashes.rows[earlier]], bars.prices[:, clashes.rows[later]])
    return earlier[is_pair], later[is_pair]


def refuse_several_instruments(bars: Bars, clashes: Clashes, cells: Cells) -> None:
    """`cells` has every column."""
    unused = sorted(cells.columns.keys() - {*cells.layout.essential, *cells.layout.extra_columns()})
    candidates = [_candidate(bars, clashes, cells, column) for column in unused]
    telling = _fewest_that_tell_apart(bars, clashes, list(filter(None, candidates)))
    if not telling:
        return
    earlier, later = _pairs(bars, clashes)
    first = np.argmax(telling[0].code[earlier] != telling[0].code[later])
    one, other = bars.line[clashes.rows[[earlier[first], later[first]]]]
    names = [quoted(_name(cells, own.column)) for own in telling]
    raise OhlcfillError(
        f"{cells.unit} {other} has the symbol and stamp of {cells.unit} {one} but another "
        f"{names[0]}, and {counted(len(earlier), 'such row')} would be lost",
        f"tell them apart with {_options(cells, telling)}",
        "keep only the last of each with `--bad-bars repair`",
        rewrite=f"keep the rows of one {names[0]}, or put it into the column of symbols",
    )


def _candidate(bars: Bars, clashes: Clashes, cells: Cells, column: int) -> _Candidate | None:
    """A column that could say which instrument a row is of, by its heading or by its cells."""
    heading = shown(cells.headings[column])
    if changes_with_a_revision(heading):
        return None
    try:
        text = cells.text(column, np.searchsorted(cells.line, bars.line))
    except pa.ArrowException:  # lists, and bytes that are no text
        return None
    code = to_numpy(text.dictionary_encode(null_encoding="encode").indices, np.int32)[clashes.rows]
    earlier, later = _pairs(bars, clashes)
    is_told_apart = code[earlier] != code[later]
    if not is_told_apart.any():
        return None
    if names_an_instrument(heading):
        return _Candidate(column, "symbol", code)
    one, other = (bars.prices[:, clashes.rows[own[is_told_apart]]] for own in (earlier, later))
    if look_unrelated(one, other).mean() <= 0.5:
        return None
    sample = filled(text)[:SAMPLE]
    role = _role_by_cells(bars, sample, code, share_lost=len(earlier) / len(bars))
    return _Candidate(column, role, code) if role else None


def _role_by_cells(bars: Bars, sample: pa.Array, code: Ints, share_lost: float) -> str | None:
    """For a column with no name that we know, whose rows have unrelated prices."""
    kind = kind_of(sample)
    if kind in (Kind.CLOCK, Kind.MOMENT):  # unless it is the bars' own time, it is an update's
        if share_lost <= 0.5:
            return None
        return "time" if kind == Kind.CLOCK else "date"
    if not numbers.is_number(numbers.tidy_amounts(sample)).all():
        return "symbol"
    recurs = 2 * len(np.unique(code)) <= len(code)
    lengths = {len(cell) for cell in sample.to_pylist()}
    are_codes = len(lengths) == 1 and all_match(sample, r"^\d{4,}$")
    is_one_day = bars.stamp.min() == bars.stamp.max()
    names_things = recurs or (are_codes and is_one_day)
    return "symbol" if names_things and share_lost >= _WIDESPREAD else None


def _fewest_that_tell_apart(
    bars: Bars, clashes: Clashes, candidates: list[_Candidate]
) -> list[_Candidate]:
    """Each in turn is the one that leaves the fewest clashes. The rest are revisions."""

    def left(split: Clashes) -> int:
        return len(_pairs(bars, split)[0])

    chosen = []
    while candidates:
        splits = [_split(clashes, candidate.code) for candidate in candidates]
        best = int(np.argmin([left(split) for split in splits]))
        if left(splits[best]) >= left(clashes):
            break
        chosen.append(candidates.pop(best))
        clashes = splits[best]
    return chosen


def _split(clashes: Clashes, code: Ints) -> Clashes:
    combined = clashes.group.astype(np.int64) * (int(code.max()) + 1) + code
    return Clashes(clashes.rows, np.unique(combined, return_inverse=True)[1])


def _name(cells: Cells, column: int) -> str:
    """What --column can call it: its heading, unless that is empty or not its own."""
    heading = shown(cells.headings[column])
    is_its_own = heading and columns_called(cells.headings, heading) == [column]
    return heading if is_its_own else str(column + 1)


def _options(cells: Cells, telling: list[_Candidate]) -> str:
    options = [
        column_option(own.role, _name(cells, own.column)) for own in telling if own.role != "symbol"
    ]
    if added := sorted(own.column for own in telling if own.role == "symbol"):
        names = [_name(cells, column) for column in (*cells.layout.labels.symbol, *added)]
        options.append(column_option("symbol", "+".join(names)))
    return " ".join(options)
