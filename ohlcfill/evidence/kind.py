"""What every kind of evidence is given, and what it gives back."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from ohlcfill.bars.bars import Bars
from ohlcfill.base.findings import Finding
from ohlcfill.base.messages import Message
from ohlcfill.model.given import Evidence
from ohlcfill.pipeline.place import Run
from ohlcfill.pipeline.resolved import Resolved

# Among the extras of bars that include the night before them: the price at which that began.
PREVIOUS_CLOSE = "previous_close"


class Case(NamedTuple):
    """Every bar of a run, by symbol and time. Those that the output leaves out still count."""

    bars: Bars
    runs: list[Run]
    resolved: Resolved
    series: Mapping[str, Any] | None = None  # a second input by name, if the caller keeps it
    hides_finer_bars: bool = False  # whether the bars were gathered from finer ones, to be scored


class Fitted(NamedTuple):
    evidence: Evidence
    findings: Sequence[Finding]
    bars: Bars  # with any prices and flags that the evidence changes


class Kind(NamedTuple):
    fit: Callable[[Case], Fitted]
    # How many bars a bar's result depends on, up to itself. A symbol's first so many go together.
    reach: int = 0
    check: Callable[[Case], None] = lambda case: None  # refuses an input that lacks its columns
    notes: Callable[[Resolved], list[Message]] = lambda resolved: []  # about the settings
    columns: str = ""  # what the other columns that it needs hold, for a message
    # If a symbol's whole history settles something by a vote: the choices that have any votes among
    # some bars of one symbol, with the winner first.
    votes: Callable[[Bars], list[int]] = lambda bars: []
