"""Where the stamps belie the bar length that was guessed from them."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.base.arrays import Ints, Mask, groups
from ohlcfill.base.findings import Finding
from ohlcfill.base.messages import Message
from ohlcfill.base.notation import Length
from ohlcfill.base.zones import DAY
from ohlcfill.pipeline.findings import some_bars
from ohlcfill.pipeline.place import Run
from ohlcfill.timing.hours import Hours
from ohlcfill.timing.lengths import ONE_WEEK
from ohlcfill.timing.misfits import Misfit, in_runs_of_another_gap, misfit

_FEW_A_DAY = 5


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


def few_bars_findings(bars: Bars, run: Run, hours: Hours | None) -> Iterator[Finding]:
    """With stamps at the ends of a few long bars, every gap may be that of a bar cut short."""
    stamped = run.stamped
    if not (hours and stamped.at_end and stamped.length.unit == "us"):
        return
    stamps, starts = stamped.stamp, run.spans.start
    opens = hours.days(int(stamps.min()) // DAY - 2, int(stamps.max()) // DAY + 2).opens[:, 0]
    days = len(np.unique(np.searchsorted(opens, stamps)))
    are_few = len(np.unique(stamps)) <= _FEW_A_DAY * days
    if are_few and 2 * np.isin(opens, starts).sum() < days:
        cause = f"the stamps' gaps make each bar {stamped.length} long, so none starts at the open"
        note = Message(cause, ("if the bars are longer, give `--bar-length`",))
        yield Finding(among_all(len(bars), run, True), lambda _: note)


def among_all(count: int, run: Run, own: Mask | bool) -> Mask:
    """Some bars of a run, as a mask over so many bars."""
    rows = np.zeros(count, bool)
    rows[run.rows] = own
    return rows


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
