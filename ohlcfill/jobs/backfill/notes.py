"""What a run has to say, gathered so that each thing takes one line for all its symbols."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.base.arrays import Ints, Mask
from ohlcfill.base.errors import OhlcfillError, OhlcfillWarning, UsageError, show
from ohlcfill.base.findings import Finding, notes_of
from ohlcfill.base.messages import Message, quoted, verbatim
from ohlcfill.store.history import checksums_of

Fail = Callable[[Message], None]

_MOST_NAMED = 20  # symbols in a line
_BARS_REMEMBERED = 20  # since a state such as stale opens skips a day now and then
_ROWS_REMEMBERED = 1000  # of those that cannot be stored
_NUMBER_AND_NOUN = re.compile(r"\d[\d,]*( \w+)?")


class Notes:
    def __init__(self) -> None:
        self._lines: dict[Message, tuple[Message, dict[str, None]]] = {}  # by gist
        self.failures: list[Message] = []

    def add(self, notes: Iterable[Message], *bars: Bars) -> None:
        """Notes on one symbol's bars. Those on a file of several name no symbol."""
        if len(bars[0].symbols) != 1:
            show(*notes)
            return
        for note in notes:
            _, symbols = self._lines.setdefault(_gist(note, *bars), (note, {}))
            symbols[bars[0].symbols[0]] = None

    @contextmanager
    def about(self, *bars: Bars) -> Iterator[None]:
        """Add whatever is warned of meanwhile, as notes on these bars."""
        try:
            with warnings.catch_warnings(record=True) as caught:
                yield
        finally:
            for warning in (own.message for own in caught):
                if isinstance(warning, OhlcfillWarning):
                    self.add([warning.message], *bars)
                else:
                    warnings.warn(warning, stacklevel=1)

    @contextmanager
    def going_on(self) -> Iterator[None]:
        """A refusal of the data is told at the end, and the run goes on."""
        try:
            yield
        except UsageError:
            raise
        except OhlcfillError as error:
            self.failures.append(error.message)

    def tell(self, fail: Fail) -> None:
        show(*(_naming(note, *symbols) for note, symbols in self._lines.values()))
        for message in dict.fromkeys(self.failures):
            fail(message)


def news(
    bars: Bars, findings: list[Finding], noted: Ints, old_bars: Bars, old_findings: list[Finding]
) -> list[Message]:
    """Notes on the bars with the stamps `noted`, less those that held shortly before them."""
    among = np.isin(bars.stamp, noted)
    notes = notes_of((finding for finding in findings if finding.recurs), among)
    lasting = notes_of((finding for finding in findings if not finding.recurs), among)
    if not lasting:
        return notes
    stop = max(int(np.searchsorted(old_bars.stamp, noted.min())), 1)
    is_recent = np.zeros(len(old_bars), bool)
    is_recent[max(stop - _BARS_REMEMBERED, 0) : stop] = True
    said = notes_of(old_findings, among=is_recent)
    gists = {_gist(note, old_bars) for note in said}
    return notes + [note for note in lasting if _gist(note, bars) not in gists]


def _gist(note: Message, *bars: Bars) -> Message:
    """Two notes say the same thing if they differ only in their files and their numbers."""
    cause = note.cause
    for origin in (origin for own in bars for origin in own.origins):
        name = verbatim(origin.name)
        cause = cause.replace(f"{name}, {origin.unit}", "").replace(f"{name}:", "")
    return note._replace(cause=_NUMBER_AND_NOUN.sub("", cause))


def _naming(note: Message, first: str, *others: str) -> Message:
    """The note is worded for the first symbol."""
    names = ", ".join(map(quoted, others[: _MOST_NAMED - 1]))
    if len(others) >= _MOST_NAMED:
        names += f" and {len(others) - _MOST_NAMED + 1:,} more"
    return note.after(
        f"{quoted(first)} (and likewise {names}): " if others else f"{quoted(first)}: "
    )


def unseen(rows: Bars, seen: list[int]) -> tuple[Mask, list[int]]:
    """For rows that cannot be stored: which are not among the checksums, and those to keep."""
    if not len(rows):
        return np.zeros(0, bool), seen
    sums, known = checksums_of(rows).tolist(), set(seen)
    fresh = np.array([value not in known for value in sums], bool)
    return fresh, list(dict.fromkeys(seen + sums))[-max(_ROWS_REMEMBERED, len(sums)) :]
