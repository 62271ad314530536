"""Cells as text, and the few questions that every reader asks of it."""

import re
import unicodedata

import pyarrow as pa
import pyarrow.compute as pc

from ohlcfill.base.arrays import Mask
from ohlcfill.base.arrow import from_numpy, to_numpy, whole

SAMPLE = 200  # first cells of a column, which show how the rest are written
_TEXT_TYPES = ("string", "large_string", "string_view", "binary", "large_binary")


def is_text(column: pa.Array | pa.ChunkedArray) -> bool:
    return str(column.type) in _TEXT_TYPES


def as_text(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Cells as strings in compatibility form (full-width digits are digits), without padding."""
    text = whole(pc.cast(column, pa.string()))
    if pc.all(pc.string_is_ascii(text)).as_py() is False:
        text = pc.utf8_normalize(text, "NFKC")
    return pc.utf8_trim(text, ' \t"\ufeff')


def matches(text: pa.Array, pattern: str) -> Mask:
    """Which cells hold the pattern. A null cell holds none."""
    return to_numpy(pc.match_substring_regex(text, pattern), bool)


def matching(text: pa.Array, pattern: str) -> pa.Array:
    """The cells that hold the pattern."""
    return text.filter(from_numpy(matches(text, pattern)))


def most_match(text: pa.Array, pattern: str, share: float = 0.5) -> bool:
    return len(text) > 0 and bool(matches(text, pattern).mean() >= share)


def all_match(text: pa.Array, pattern: str) -> bool:
    return most_match(text, pattern, share=1)


def filled(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """The cells that hold something, as text."""
    try:
        text = as_text(column)
    except pa.ArrowException:  # lists, structs and bytes that are no text
        return pa.nulls(0, pa.string())
    return matching(text, ".")


def words(text: str) -> list[str]:
    """The words of a text, without case or accents: '<BidOpen>' is ['bid', 'open']."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    lower = spaced.casefold().replace("\N{LATIN SMALL LETTER DOTLESS I}", "i")
    decomposed = unicodedata.normalize("NFKD", lower)
    bare = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", bare)
