"""Lines with nothing but blanks and separators, of which a spreadsheet can save a million."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Array, Ints, Mask

_LF, _CR = b"\n\r"
_STRIDE = 61  # bytes between those that are looked at first; a prime, to fall on every column
_USUAL_SHARE = 0.25  # of a table's bytes are separators and line ends, at most


class FilledLines(NamedTuple):
    text: bytes
    line: Ints  # the number that each had among all the lines, from 0


def has_many_blank_lines(piece: bytes, delimiter: str) -> bool:
    """A quick look. A few such lines cost little, and are passed over later with the notes."""
    sample = np.frombuffer(piece, np.uint8)[::_STRIDE]
    return bool(np.count_nonzero(_is_filler(sample, delimiter)) > _USUAL_SHARE * len(sample))


def without_blank_lines(piece: bytes, delimiter: str) -> FilledLines:
    data = np.frombuffer(piece, np.uint8)
    ends_a_line = (data == _LF) | (data == _CR)
    ends_a_line[:-1] &= ~((data[:-1] == _CR) & (data[1:] == _LF))
    starts = np.flatnonzero(np.append(True, ends_a_line[:-1]))
    is_filled = np.logical_or.reduceat(~_is_filler(data, delimiter), starts)
    lengths = np.diff(starts, append=len(data))
    return FilledLines(data[np.repeat(is_filled, lengths)].tobytes(), np.flatnonzero(is_filled))


def _is_filler(data: Array, delimiter: str) -> Mask:
    return _fillers(delimiter)[data]


@cache
def _fillers(delimiter: str) -> Mask:
    is_filler = np.zeros(256, bool)
    is_filler[list(f" \t\r\n{delimiter}".encode("ascii", errors="ignore"))] = True
    return is_filler
