"""The fast way to read stamps: Arrow's own, for a column that is all ISO 8601."""

import re
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ohlcfill.bars.bars import NO_STAMP
from ohlcfill.base.arrow import from_numpy, whole
from ohlcfill.reading.values.stamps import Stamps, from_typed
from ohlcfill.reading.values.strings import SAMPLE, all_match, as_text, is_text, matches, matching

_DATE = r"^\d{4}-\d\d-\d\d"
_MOMENT = _DATE + r"[T ][\d:.]+"
_OFFSET = r"[+-][01]\d:[0-5]\d"
_OFFSET_LENGTH = len("+01:00")


def from_iso(column: pa.Array | pa.ChunkedArray) -> Stamps | None:
    """None if any cell needs the general reader. One with no digit is simply unreadable."""
    if not is_text(column):
        return None
    if stamps := from_plain_iso(column):
        return stamps
    head = matching(as_text(column[:SAMPLE]), r"\pN")
    if not all_match(head, _DATE):
        return None
    text = pc.cast(column, pa.string())
    with suppress(pa.ArrowInvalid):
        return _like(head, text)
    text = whole(text)
    has_digit = matches(text, r"\pN")
    if not has_digit.all():
        with suppress(pa.ArrowInvalid):
            return _like(head, pc.if_else(from_numpy(has_digit), text, pa.nulls(len(text))))
    return None


def from_plain_iso(column: pa.Array | pa.ChunkedArray) -> Stamps | None:
    """The commonest case, with none of the patterns that Arrow takes long to compile.

    None unless every cell is a date, or a time with no offset, as the first one is.
    """
    if column.type != pa.string() or not len(column):
        return None
    first = column[0].as_py() or ""
    with suppress(pa.ArrowInvalid):
        if re.fullmatch(_DATE, first):
            return from_typed(pc.cast(column, pa.date32()))
        if re.fullmatch(_MOMENT, first):
            return _moments(column, zone=None)
    return None


def _like(head: pa.Array, text: pa.Array | pa.ChunkedArray) -> Stamps | None:
    """The stamps, if they are all written like the first ones."""
    if all_match(head, _DATE + "$"):
        return from_typed(pc.cast(text, pa.date32()))
    if all_match(head, _MOMENT + "$"):
        return _moments(text, zone=None)
    if all_match(head, _MOMENT + r"(Z|\+00:?00)$"):
        return _moments(text, zone="UTC")
    if all_match(head, _MOMENT + _OFFSET + "$"):
        return _with_offsets(text)
    return None


def _moments(text: pa.Array | pa.ChunkedArray, zone: str | None) -> Stamps:
    try:
        return from_typed(pc.cast(text, pa.timestamp("us", zone)))
    except pa.ArrowInvalid:
        return from_typed(pc.cast(text, pa.timestamp("ns", zone)))


def _with_offsets(text: pa.Array | pa.ChunkedArray) -> Stamps | None:
    """Arrow keeps only the instant. The clock's reading is needed too, to tell dates from times."""
    instants = _moments(text, zone="UTC").wall
    if matches(text, _OFFSET + "$").sum() + text.null_count < len(text):
        return None
    wall = _moments(pc.utf8_slice_codeunits(text, 0, -_OFFSET_LENGTH), zone=None).wall
    known = (wall != NO_STAMP) & (instants != NO_STAMP)
    offset = np.where(known, wall - instants, 0)
    return Stamps(np.where(known, wall, NO_STAMP), timed=True, offset=offset, zone="UTC")
