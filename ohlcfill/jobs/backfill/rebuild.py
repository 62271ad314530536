"""Refill every symbol from its stored bars, under new settings."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ohlcfill.bars.bars import NO_STAMP, TIMES, Bars
from ohlcfill.bars.repair import repair
from ohlcfill.bars.report import Report
from ohlcfill.base.errors import OhlcfillError, show
from ohlcfill.evidence.kinds import kinds_of
from ohlcfill.jobs.backfill.change import Change, dropping
from ohlcfill.jobs.backfill.guide_files import take_in
from ohlcfill.jobs.backfill.guides import Guides
from ohlcfill.jobs.backfill.lengths import length_of
from ohlcfill.jobs.backfill.notes import Notes
from ohlcfill.jobs.backfill.recorded import STORED_GUIDE
from ohlcfill.jobs.backfill.refill import refill
from ohlcfill.jobs.backfill.stored import Night, Stored
from ohlcfill.output.rows import Progress
from ohlcfill.pipeline.load import worth_a_note
from ohlcfill.reading.localise import from_wall
from ohlcfill.settings import PRICES
from ohlcfill.store.manifest import Manifest


def rebuilt(
    night: Night, old: Manifest, guides: Guides, notes: Notes, progress: Progress
) -> Iterator[Change]:
    """Guides that are given take the place of all the stored ones."""
    new, model = night.manifest, night.resolved.settings.model
    rezone = (new.zone, new.settings["input_tz"]) != (old.zone, old.settings["input_tz"])
    for keyword, kind in kinds_of(model).items():
        if kind.columns and not old.settings[keyword]:
            raise _never_stored(kind.columns)
    for guide in list(guides.values()):
        if model.guide != STORED_GUIDE:
            guides.drop(dropping(guide, cause=""))
        elif rezone:
            cause = "the guide must be read again in the new zone"
            raise OhlcfillError(cause, "give `--guide FILE`")
        else:
            guide.intact("nothing was rebuilt")
    take_in(guides, notes, are_vital=True)
    yield from guides.changes
    for done, stored in enumerate(map(night.symbol, old.symbols), 1):
        with notes.about(stored.bars()):
            change = _rebuilt_symbol(stored, guides, rezone)
        yield change
        progress(done, len(old.symbols))


def _rebuilt_symbol(stored: Stored, guides: Guides, rezone: bool) -> Change:
    """With `rezone`, stamps that came with no zone are read afresh."""
    settings, model = stored.resolved.settings, stored.model
    window = stored.intact("nothing was rebuilt")
    bars, policy = window.bars, settings.input.bad_bars
    if rezone and bars.kind == TIMES:
        bars = _rezoned(stored, bars, settings.time.input_tz or bars.zone)
    needed = {name: bars.prices[PRICES.index(name)] for name in model.required}
    if model.sigma == "column":
        needed["sigma"] = bars.extra("sigma")
    for name, values in needed.items():
        if len(bars) and np.isnan(values).all():
            raise _never_stored(f"the {name} of {stored.title}")

    change, usable = Change(stored), stored.usable(bars)
    change.report = Report(bars, repair(bars, model, policy == "skip"), np.full(len(bars), True))
    if policy is None:
        change.report.refuse(None, model.log)
    show(*change.report.notes(worth_a_note(change.report, model)))
    change.entry.length = str(length_of(usable, stored.resolved, stored.entry.bar_length))
    change.counts["revised"] = len(usable)
    refill(change, window._replace(bars=stored.bars()), bars, guides, noted=bars.stamp)
    return change


def _never_stored(what: str) -> OhlcfillError:
    return OhlcfillError(f"the folder never stored {what}", "send the bars to a new folder")


def _rezoned(stored: Stored, bars: Bars, zone: str | None) -> Bars:
    instants, notes = from_wall(bars, bars.wall, zone)
    show(*notes)
    stamp = np.where(bars.wall == NO_STAMP, bars.stamp, instants)
    if (stamp == NO_STAMP).any():
        raise OhlcfillError(f"{stored.title} has times that {zone} skipped", "check `--input-tz`")
    return replace(bars, stamp=stamp).take(np.argsort(stamp, kind="stable"))
