"""What errors and notes say, and how they name options to each kind of user.

A message writes an option as a flag in backticks: "use `--scale linear`". The command line shows
--scale linear, and Python shows scale="linear".
"""

import re
from collections.abc import Collection
from typing import NamedTuple, SupportsInt

_OPTION = re.compile(r"`(--[a-z-]+)(?: ([^`]*))?`")
_FLAGS_BY_KEYWORD = {"start": "from", "end": "until"}  # Python reserves `from`
_SWITCHES = ("bars", "vwap", "extreme_times", "overnight", "joint", "independent")  # take True
# Stands in for a backtick in a user's text, which must not be taken for an option.
_USERS_BACKTICK = "\0"
_LONGEST_QUOTE = 40


class Message(NamedTuple):
    """A cause, and the remedies for it. `rewrite` is the remedy where none of them is on offer."""

    cause: str
    remedies: tuple[str, ...] = ()
    rewrite: str = ""

    def offering(self, keywords: Collection[str]) -> "Message":
        """The message for a user who has only these options."""
        usable = [remedy for remedy in self.remedies if keywords_in(remedy) <= set(keywords)]
        return self._replace(remedies=tuple(usable))

    def after(self, prefix: str) -> "Message":
        return self._replace(cause=prefix + self.cause)

    @property
    def text(self) -> str:
        advice = ", or ".join(self.remedies) or self.rewrite
        return f"{self.cause}; {advice}" if advice else self.cause

    def for_shell(self) -> str:
        text = _OPTION.sub(lambda option: option[0].strip("`"), self.text)
        return text.replace(_USERS_BACKTICK, "`")

    def for_python(self) -> str:
        text = _OPTION.sub(lambda option: _as_argument(option[1], option[2]), self.text)
        return text.replace(_USERS_BACKTICK, "`")


def flag(keyword: str) -> str:
    """The command line's name for a keyword."""
    return "--" + _FLAGS_BY_KEYWORD.get(keyword, keyword).replace("_", "-")


def option(keyword: str, value: object = None) -> str:
    """An option as a message writes it, for when its name is not known in advance."""
    return f"`{flag(keyword)}`" if value is None else f"`{flag(keyword)} {value}`"


def keywords_in(text: str) -> set[str]:
    """The options that a message names."""
    return {_keyword(found[1]) for found in _OPTION.finditer(text)}


def _keyword(flag: str) -> str:
    name = flag.removeprefix("--").replace("-", "_")
    return next((keyword for keyword, own in _FLAGS_BY_KEYWORD.items() if own == name), name)


def _as_argument(flag: str, value: str | None) -> str:
    keyword = _keyword(flag)
    if value is None:
        return f"{keyword}=True" if keyword in _SWITCHES else f"{keyword}="
    if keyword == "column" and (pair := re.fullmatch(r"'?(\w+)=(.*?)'?", value)):
        return f'column={{"{pair[1]}": "{pair[2]}"}}'
    is_literal = re.fullmatch(r"'.*'|-?\d+(\.\d+)?|N", value)
    return f"{keyword}={value}" if is_literal else f'{keyword}="{value}"'


def printable(text: str) -> str:
    """Text with its control characters spelled out, so that a terminal shows and not obeys them."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def verbatim(text: str) -> str:
    """A user's text, safe to put in a message."""
    return printable(text).replace("`", _USERS_BACKTICK)


def quoted(value: object) -> str:
    """A user's value for a message: in quotes, and cut if long."""
    text = str(value)
    ellipsis = "..." if len(text) > _LONGEST_QUOTE else ""
    return f"'{verbatim(text[:_LONGEST_QUOTE])}{ellipsis}'"


def did_you_mean(typed: str, names: Collection[str], nearness: float = 0.6) -> str:
    """A remedy that names the nearest of the names, or nothing if none is near."""
    import difflib

    by_letters = {name.lower(): name for name in names}
    nearest = difflib.get_close_matches(typed.lower(), by_letters, n=1, cutoff=nearness)
    return f"did you mean '{by_letters[nearest[0]]}'?" if nearest else ""


def counted(count: SupportsInt, noun: str) -> str:
    """'1 bar', '5,075 bars'."""
    return f"1 {noun}" if int(count) == 1 else f"{int(count):,} {noun}s"


def reason(error: BaseException) -> str:
    """The cause of another library's error, in one short line."""
    text = getattr(error, "strerror", None) or str(error).strip() or type(error).__name__
    return verbatim(text.splitlines()[0][:200].rstrip("."))
