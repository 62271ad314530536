"""From the bytes of JSON or JSON Lines to Python's values."""

import json
import re
from typing import Any

from ohlcfill.base.errors import OhlcfillError
from ohlcfill.reading.formats.first_lines import likely_encodings
from ohlcfill.reading.formats.pieces import SAVE_AS_UTF8
from ohlcfill.reading.formats.source import MEGABYTE, Stream

MOST_BYTES = 500 * MEGABYTE  # Python's values take about six times as much
DEEPEST = 32  # levels of nesting; Yahoo's replies have eight

# Around a value there may be blanks, and lines that are comments or Markdown's fences.
_AROUND = r"(?:[\ufeff\s]|(?://|#|```)[^\r\n]*+)*+"
_START = re.compile(_AROUND + r'(\{\s*["}]|\[\s*([\[{\]"]|-?[\d.]+\s*[,\]]))')
_BLANKS = re.compile(_AROUND)


class TooDeep(OhlcfillError):
    def __init__(self) -> None:
        super().__init__(
            f"this JSON is nested over {DEEPEST} levels deep", "take the table out of it, with jq"
        )


def is_json(stream: Stream) -> bool:
    encoding = likely_encodings(stream.head)[0]
    return _START.match(stream.head.decode(encoding, errors="replace")) is not None


def parse(stream: Stream, encoding: str | None) -> Any:
    """Several values in a row, such as one on each line, are a list."""
    text = _text(stream, encoding or likely_encodings(stream.head)[0])
    decoder, values = json.JSONDecoder(), []
    position = _after_blanks(text, 0)
    try:
        while position < len(text):
            value, end = decoder.raw_decode(text, position)
            values.append(value)
            position = _after_blanks(text, end)
    except RecursionError:
        raise TooDeep from None
    except json.JSONDecodeError as error:
        raise OhlcfillError(
            f"line {error.lineno}, column {error.colno}: this is not valid JSON ({error.msg})",
            "mend it",
            "download it again if it was cut short",
        ) from None
    except ValueError:
        raise OhlcfillError("a number in this JSON has thousands of digits", "mend it") from None
    return values[0] if len(values) == 1 else values


def _text(stream: Stream, encoding: str) -> str:
    try:
        return stream.held(MOST_BYTES).getvalue().decode(encoding)
    except UnicodeError:
        raise OhlcfillError(
            f"this JSON is not {encoding} text", "name its `--encoding`", rewrite=SAVE_AS_UTF8
        ) from None


def _after_blanks(text: str, position: int) -> int:
    return next(_BLANKS.finditer(text, position)).end()
