"""From the readings of a zone's clocks to instants, through the hours that it skips or repeats."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ohlcfill.bars.bars import NO_STAMP
from ohlcfill.base.arrays import Ints, Mask, groups
from ohlcfill.base.messages import Message, counted
from ohlcfill.base.zones import DAY, to_instant


class Instants(NamedTuple):
    stamp: Ints
    skipped: Mask  # readings that the clocks never showed, which are now NO_STAMP
    repeated: Mask  # readings that they showed twice


def to_instants(wall: Ints, zone: str, symbol: Ints, *, may_coincide: bool) -> Instants:
    """In the repeated hour, the order of each symbol's rows tells which pass a reading is in.

    Two bars never start together, so the second with one reading is an hour later. Two events may.
    """
    known = wall != NO_STAMP
    if not known.any():
        return Instants(wall, skipped=known, repeated=known)
    readings = np.where(known, wall, wall.max())
    first = to_instant(zone, readings)
    second = to_instant(zone, readings, later=True)
    skipped = known & (first > second)
    repeated = known & (first < second)
    if repeated.any():
        for night in _nights(readings, symbol, repeated):
            later = night[_in_second_pass(readings[night], may_coincide=may_coincide)]
            first[later] = second[later]
    return Instants(np.where(known & ~skipped, first, NO_STAMP), skipped, repeated)


def _nights(readings: Ints, symbol: Ints, repeated: Mask) -> list[Ints]:
    """The rows of each symbol in each repeated hour, in the direction in which time runs."""
    rows = np.flatnonzero(repeated)
    steps = np.diff(readings)
    if np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0):  # the newest row is first
        rows = rows[::-1]
    night_and_symbol = readings[rows] // DAY * (int(symbol.max()) + 1) + symbol[rows]
    return [rows[alike] for _, alike in groups(night_and_symbol)]


def _in_second_pass(readings: Ints, *, may_coincide: bool) -> Mask:
    steps = np.diff(readings)
    steps_back = np.flatnonzero(steps < 0 if may_coincide else steps <= 0)
    if len(steps_back) == 1:
        return np.arange(len(readings)) > steps_back[0]
    if may_coincide:
        return np.zeros(len(readings), bool)
    # Sorted by the clock, or not at all: a reading's second row is its second pass.
    _, first_rows = np.unique(readings, return_index=True)
    is_second = np.ones(len(readings), bool)
    is_second[first_rows] = False
    return is_second


def skipped_notes(skipped: Mask, zone: str, place: Callable[[int], str]) -> list[Message]:
    """`place` says where a row came from."""
    if not skipped.any():
        return []
    cause = (
        f"{place(int(skipped.argmax()))}: {counted(int(skipped.sum()), 'stamp')} in the hour that "
        f"{zone} skipped, which cannot be read"
    )
    return [Message(cause, ("is `--input-tz` right?",), rewrite="give every stamp its offset")]
