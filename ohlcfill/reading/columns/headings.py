"""A column's heading, and the ways to cut it into a qualifier and a field: SPY and Open."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ohlcfill.base.messages import quoted

Heading = tuple[str, ...]  # one part for each row of the header

_LONGEST_HEADING = 100  # characters that are searched for a qualifier
_HEADINGS_SHOWN = 12
_GAP = re.compile(r"[\s._:/-]+|(?<=[a-z])(?=[A-Z])|(?i:(?<=^bid)|(?<=^ask))")


class Cut(NamedTuple):
    qualifier: str  # a symbol, a word such as Bid, or nothing
    field: str
    place: int  # which part of the heading the field is


def shown(heading: Heading) -> str:
    return " ".join(filter(None, heading))


def listing(headings: Sequence[Heading]) -> str:
    """The first few headings, for a message."""
    listed = [quoted(shown(heading)) for heading in headings[:_HEADINGS_SHOWN]]
    if len(headings) > _HEADINGS_SHOWN:
        listed.append("...")
    return ", ".join(listed)


def cuts(heading: Heading) -> list[Cut]:
    """Each way to cut a heading. For one of a single part, the first way leaves it whole."""
    parts = [part for part in heading if part]
    if len(parts) > 1:
        return [Cut(" ".join(parts[:i] + parts[i + 1 :]), part, i) for i, part in enumerate(parts)]
    text = shown(heading)[:_LONGEST_HEADING]
    found = [Cut("", text, 0)]
    for gap in _GAP.finditer(text):
        before, after = text[: gap.start()], text[gap.end() :]
        if before and after:
            found += [Cut(before, after, 1), Cut(after, before, 0)]
    return found
