"""Refill one symbol from its stored bars, under new settings."""

from dataclasses import replace

import numpy as np

from ohlcfill.bars.bars import NO_STAMP, TIMES, Bars
from ohlcfill.bars.repair import repair
from ohlcfill.bars.report import Report
from ohlcfill.base.errors import OhlcfillError, show
from ohlcfill.base.messages import quoted
from ohlcfill.jobs.backfill.change import Change, Counts, compare
from ohlcfill.jobs.backfill.finished import length_of
from ohlcfill.jobs.backfill.merge import usable_only
from ohlcfill.jobs.backfill.stored import Stored
from ohlcfill.reading.localise import from_wall
from ohlcfill.settings import PRICES


def rebuild(stored: Stored, rezone: bool) -> Change:
    """With `rezone`, stamps that came with no zone are read afresh."""
    resolved, bars = stored.resolved, stored.whole()
    model, policy = resolved.settings.model, resolved.settings.input.bad_bars
    if rezone and bars.kind == TIMES:
        bars = _rezoned(bars, resolved.settings.time.input_tz or bars.zone)
    needed = {name: bars.prices[PRICES.index(name)] for name in model.required}
    for name, values in (needed | bars.extras).items():
        if len(bars) and np.isnan(values).all():
            raise OhlcfillError(
                f"the folder never stored the {name} of {quoted(stored.name)}; "
                "send the bars to a new folder"
            )
    report = Report(bars, repair(bars, model, policy == "skip"), np.ones(len(bars), bool))
    if policy is None:
        report.refuse(None, model.scale == "log")
    show(*report.notes())
    usable = usable_only(bars, model)
    entry = replace(stored.entry, length=str(length_of(usable, resolved, stored.entry.bar_length)))
    change = compare(stored, bars.take(slice(0)), bars, entry, bars.stamp, None)
    return change._replace(report=report, counts=Counts(revised=len(usable)))


def _rezoned(bars: Bars, zone: str | None) -> Bars:
    instants, notes = from_wall(bars, bars.wall, zone)
    show(*notes)
    stamp = np.where(bars.wall == NO_STAMP, bars.stamp, instants)
    if (stamp == NO_STAMP).any():
        raise OhlcfillError(
            f"{quoted(bars.symbols[0])} has times that {zone} skipped; check --input-tz"
        )
    return replace(bars, stamp=stamp).take(np.argsort(stamp, kind="stable"))
