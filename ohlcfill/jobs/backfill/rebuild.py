"""Refill one symbol from its stored bars, under new settings."""

from dataclasses import replace

import numpy as np

from ohlcfill.bars.bars import NO_STAMP, TIMES, Bars
from ohlcfill.bars.repair import repair
from ohlcfill.bars.report import Report
from ohlcfill.base.errors import OhlcfillError, show
from ohlcfill.evidence.kinds import kinds_of
from ohlcfill.jobs.backfill.change import Change, Counts
from ohlcfill.jobs.backfill.finished import length_of
from ohlcfill.jobs.backfill.refill import Refiller
from ohlcfill.jobs.backfill.stored import Stored
from ohlcfill.pipeline.load import worth_a_note
from ohlcfill.reading.localise import from_wall
from ohlcfill.settings import PRICES, Model
from ohlcfill.store.history import usable_only
from ohlcfill.store.manifest import Manifest


def refuse_what_was_never_kept(old: Manifest, model: Model) -> None:
    for keyword, kind in kinds_of(model).items():
        if kind.columns and not old.settings[keyword]:
            cause = f"the folder never stored {kind.columns}"
            raise OhlcfillError(cause, "send the bars to a new folder")


def rebuild(stored: Stored, refiller: Refiller, rezone: bool) -> Change:
    """With `rezone`, stamps that came with no zone are read afresh."""
    resolved, model, window = refiller.resolved, stored.model, stored.intact("nothing was rebuilt")
    bars, policy = window.bars, resolved.settings.input.bad_bars
    if rezone and bars.kind == TIMES:
        bars = _rezoned(stored, bars, resolved.settings.time.input_tz or bars.zone)
    _refuse_if_never_stored(stored, bars)
    report = Report(bars, repair(bars, model, policy == "skip"), np.full(len(bars), True))
    if policy is None:
        report.refuse(None, model.log)
    refiller.notes.add(bars, report.notes(worth_a_note(report, model)))

    usable = usable_only(bars, model)
    entry = replace(stored.entry, length=str(length_of(usable, resolved, stored.entry.bar_length)))
    nothing_before = window._replace(bars=bars.take(slice(0)))
    change = refiller.compare(stored, nothing_before, bars, entry, bars.stamp, afresh=True)
    return replace(change, report=report, counts=Counts(revised=len(usable)))


def _refuse_if_never_stored(stored: Stored, bars: Bars) -> None:
    model = stored.model
    needed = {name: bars.prices[PRICES.index(name)] for name in model.required}
    if model.sigma == "column":
        needed["sigma"] = bars.extra("sigma")
    for name, values in needed.items():
        if len(bars) and np.isnan(values).all():
            raise OhlcfillError(
                f"the folder never stored the {name} of {stored.title}",
                "send the bars to a new folder",
            )


def _rezoned(stored: Stored, bars: Bars, zone: str | None) -> Bars:
    instants, notes = from_wall(bars, bars.wall, zone)
    show(*notes)
    stamp = np.where(bars.wall == NO_STAMP, bars.stamp, instants)
    if (stamp == NO_STAMP).any():
        raise OhlcfillError(f"{stored.title} has times that {zone} skipped", "check `--input-tz`")
    return replace(bars, stamp=stamp).take(np.argsort(stamp, kind="stable"))
