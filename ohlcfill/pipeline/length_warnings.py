"""Where the stamps belie the bar length that was guessed from them."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.base.arrays import Ints, Mask, groups
from ohlcfill.base.findings import Finding
from ohlcfill.base.messages import Message, counted
from ohlcfill.base.notation import Length
from ohlcfill.pipeline.place import Run
from ohlcfill.timing.lengths import ONE_WEEK
from ohlcfill.timing.misfits import Misfit, in_runs_of_another_gap, misfit


def length_findings(bars: Bars, run: Run) -> Iterator[Finding]:
    stamped, length = run.stamped, run.stamped.length
    is_flat = (bars.high == bars.low)[run.rows]
    mixed, irregular, thin = np.zeros((3, len(stamped.stamp)), bool)
    for _, own in groups(stamped.symbol):
        mixed[own] = in_runs_of_another_gap(stamped.stamp[own], length)
        if not mixed[own].any():
            found = misfit(stamped.stamp[own], length, is_flat[own])
            irregular[own] = found == Misfit.IRREGULAR
            thin[own] = found == Misfit.WEEKS_OR_THIN
    for rows, note in ((mixed, _mixed), (irregular, _irregular), (thin, _weeks_or_thin)):
        if rows.any():
            yield Finding(among_all(len(bars), run, rows), partial(note, bars, length))


def among_all(count: int, run: Run, own: Mask | bool) -> Mask:
    """Some bars of a run, as a mask over so many bars."""
    rows = np.zeros(count, bool)
    rows[run.rows] = own
    return rows


def some_bars(bars: Bars, rows: Ints) -> str:
    """'3 bars, first 2024-03-15 at daily.csv, line 12'."""
    first = int(rows[0])
    return f"{counted(len(rows), 'bar')}, first {bars.label(first)} at {bars.place(first)}"


def _mixed(bars: Bars, length: Length, rows: Ints) -> Message:
    return Message(
        f"every bar is taken to be {length} long, but a long run has another gap: "
        f"{some_bars(bars, rows)}",
        ("if lengths differ, run each part with its own `--from`, `--until` and `--bar-length`",),
    )


def _irregular(bars: Bars, length: Length, rows: Ints) -> Message:
    return Message(
        f"the gaps between stamps show no one length, so {length} is taken: "
        f"{some_bars(bars, rows)}",
        (
            "if each bar runs to the next stamp, give `--bar-length next`",
            "give their length, like `--bar-length 1min`",
        ),
    )


def _weeks_or_thin(bars: Bars, length: Length, rows: Ints) -> Message:
    if length == ONE_WEEK:
        taken, remedy = "a week", "if they are days, give `--bar-length 1d`"
    else:
        taken, remedy = "one session", "if they are weeks, give `--bar-length 1w`"
    return Message(
        f"stamps about a week apart keep to no weekday, and each bar is taken as {taken}: "
        f"{some_bars(bars, rows)}",
        (remedy,),
    )
