"""What the library raises and how it warns. It never prints or exits."""

import sys
import warnings
from types import FrameType

_QUOTED_LENGTH = 40


class OhlcfillError(Exception):
    """Bad data, a bad option, or a failed read or write. The message says what to try."""


class UsageError(OhlcfillError):
    """The options are at fault, not the data. The command line exits 2."""


class OhlcfillWarning(UserWarning):
    """Something was repaired, skipped or assumed."""


def warn(message: str) -> None:
    """Warn, pointing at the first caller outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "ohlcfill":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, OhlcfillWarning, stacklevel=level)


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that a terminal shows and not obeys them."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def quoted(value: object) -> str:
    """A user's value for a message: in quotes, and cut if long."""
    text = str(value)
    return f"'{printable(text[:_QUOTED_LENGTH])}{'...' * (len(text) > _QUOTED_LENGTH)}'"


def counted(count: int, noun: str) -> str:
    """'1 bar', '5,075 bars'."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def reason(error: BaseException) -> str:
    """The cause of another library's error, in one short line."""
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return printable(text.strip().splitlines()[0][:200].rstrip("."))
