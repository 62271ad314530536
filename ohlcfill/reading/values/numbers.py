"""Prices from cells: any numeric type, or text with a locale's marks and a currency sign."""

from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ohlcfill.base.arrays import Floats, Mask
from ohlcfill.base.arrow import from_numpy, to_numpy, whole
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.messages import quoted

_PLAIN = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_CURRENCY = r"[A-Z]{0,2}\p{Sc}|[A-Z]{3}|Rs\.?|Fr\.|kr\.?|zł|Kč|руб\.?|[円元원%]"
_TIDYING = (
    ("[\u2212\u2013]", "-"),
    ("^'", ""),  # how a spreadsheet keeps a number as text
    (r"^\((.*)\)$", r"-\1"),  # an accountant's negative
    (rf"^([-+]?)\s*(?:{_CURRENCY})\s*", r"\1"),
    (rf"\s*(?:{_CURRENCY})$", ""),
    (r"(\d)[ '\x{2019}](\d\d\d)", r"\1\2"),
    (r"(\d)[ '\x{2019}](\d\d\d)", r"\1\2"),  # again, as matches cannot overlap
)
_OTHER = {".": ",", ",": "."}


def is_text(column: pa.Array) -> bool:
    return str(column.type) in ("string", "large_string", "string_view", "binary", "large_binary")


def as_text(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Cells as strings in compatibility form (full-width digits are digits), without padding."""
    text = whole(pc.cast(column, pa.string()))
    if pc.all(pc.string_is_ascii(text)).as_py() is False:
        text = pc.utf8_normalize(text, "NFKC")
    return pc.utf8_trim(text, ' \t"\ufeff')


def matches(text: pa.Array, pattern: str) -> Mask:
    return to_numpy(pc.match_substring_regex(text, pattern), bool)


def tidy(column: pa.Array) -> pa.Array:
    """Text with nothing left of a number but its sign, digits, points, commas and exponent."""
    text = as_text(column)
    if matches(text, r"\d.*[^-+\d.,eE]|[^-+\d.,eE].*\d").any():
        for pattern, replacement in _TIDYING:
            text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def _written_with(decimal: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(\{_OTHER[decimal]}\d\d\d?)*\{_OTHER[decimal]}\d\d\d"
    return rf"^[-+]?((\d+|{grouped})(\{decimal}\d*)?|\{decimal}\d+)([eE][-+]?\d+)?$"


def evidence(texts: Iterable[pa.Array]) -> tuple[str | None, str | None]:
    """The decimal mark that most of the tidy texts need, and a value that either mark fits."""
    votes, doubtful = {".": 0, ",": 0}, None
    for text in texts:
        point, comma = (matches(text, _written_with(mark)) for mark in votes)
        votes["."] += int((point & ~comma).sum())
        votes[","] += int((comma & ~point).sum())
        if doubtful is None and (either := point & comma & matches(text, "[.,]")).any():
            doubtful = text[int(either.argmax())].as_py()
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None, doubtful


def decimal_mark(texts: Sequence[pa.Array], hint: str | None, point_is_usual: bool) -> str | None:
    """The mark for a whole file. None if no price has one."""
    mark, doubtful = evidence(texts)
    if mark or doubtful is None:
        return mark
    if hint:
        return hint
    # Prices with no mark show the size: beside 990, 1,001 is a thousand and one.
    whole = [
        from_text(text.filter(from_numpy(matches(text, r"^[1-9]\d*$"))), ".") for text in texts
    ]
    if len(sizes := np.concatenate(whole)):
        own = "," if "," in doubtful else "."
        small = abs(float(doubtful.replace(",", ".")))
        return _OTHER[own] if np.median(sizes) > small * np.sqrt(1000) else own
    if point_is_usual and not any(matches(text, ",").any() for text in texts):
        return "."
    raise OhlcfillError(
        f"in prices like {quoted(doubtful)} the mark could be for decimals or for thousands; "
        "say which marks decimals with --decimal . or --decimal ,"
    )


def from_text(text: pa.Array, decimal: str) -> Floats:
    """Tidy text as numbers, with NaN for what is none."""
    good = matches(text, _written_with(decimal))
    plain = pc.replace_substring(text.filter(from_numpy(good)), _OTHER[decimal], "")
    plain = pc.utf8_ltrim(pc.replace_substring(plain, decimal, "."), "+")
    values = np.full(len(text), np.nan)
    values[good] = to_numpy(pc.cast(plain, pa.float64()), np.float64)
    return values


def from_typed(column: pa.Array) -> Floats:
    """A numeric column as numbers, with NaN for its nulls."""
    if pa.types.is_decimal(column.type):  # Arrow's direct cast can miss the nearest float
        column = pc.cast(column, pa.string())
    elif not (
        pa.types.is_floating(column.type)
        or pa.types.is_integer(column.type)
        or pa.types.is_null(column.type)
    ):
        raise OhlcfillError(
            f"a column of prices holds {column.type}, not numbers; choose another with --column"
        )
    return to_numpy(pc.cast(column, pa.float64(), safe=False), np.float64, np.nan)


def is_plain(text: pa.Array) -> Mask:
    """Which cells are numbers as a programming language writes them."""
    return matches(text, _PLAIN)
